package server

import (
	"bytes"

	"github.com/zcamp/zcamp/engine"
)

// findElement returns the first rank in a span, or the last, that holds element.
func findElement(list *engine.Collection, within rankSpan, reverse bool, element []byte) (rank int, found bool) {
	rank, step := within.from, 1
	if reverse {
		rank, step = within.to-1, -1
	}
	for e := range list.Range(within.from, within.to, reverse) {
		if bytes.Equal(e.Name, element) {
			return rank, true
		}
		rank += step
	}
	return 0, false
}

func linsertCommand(c *client, args [][]byte, keys []engine.Key) {
	after, ok := c.eitherArg(args[2], "before", "after")
	if !ok {
		return
	}
	list := c.edit(keys[0], engine.TypeList)
	if list == nil {
		return
	}
	switch rank, found := findElement(list, rankSpan{0, list.Len()}, false, args[3]); {
	case list.Len() == 0:
		c.replyInt(0)
	case !found:
		c.replyInt(-1)
	case c.reserve(list, 1, args[4]):
		if after {
			rank++
		}
		list.Insert(rank, args[4])
		list.Commit()
		c.replyInt(int64(list.Len()))
	}
}

func lremCommand(c *client, args [][]byte, keys []engine.Key) {
	count, ok := c.intArg(args[2])
	if !ok {
		return
	}
	list := c.edit(keys[0], engine.TypeList)
	if list == nil {
		return
	}
	var removed int64
	for rest := (rankSpan{0, list.Len()}); count == 0 || removed != count && removed != -count; removed++ {
		rank, found := findElement(list, rest, count < 0, args[3])
		if !found {
			break
		}
		list.RemoveRange(rank, rank+1)
		if rest = (rankSpan{rank, list.Len()}); count < 0 {
			rest = rankSpan{0, rank}
		}
	}
	list.Commit()
	c.replyInt(removed)
}

// listSearch holds the options of LPOS.
type listSearch struct {
	rank    int // the first match to report; negative ones count from the tail
	count   int // 0 is all
	counted bool
	maxLen  int // 0 is no bound
}

func (c *client) listSearchArgs(options [][]byte) (search listSearch, ok bool) {
	search = listSearch{rank: 1, count: 1}
	for ok = true; ok && len(options) > 0; options = options[2:] {
		switch paired := len(options) > 1; {
		case paired && isWord(options[0], "rank"):
			if search.rank, ok = c.negatableArg(options[1]); ok && search.rank == 0 {
				c.replyError("ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
					"or use negative to start from the end of the list")
				return search, false
			}
		case paired && isWord(options[0], "count"):
			search.count, ok = c.atLeastArg(options[1], 0, "ERR COUNT can't be negative")
			search.counted = true
		case paired && isWord(options[0], "maxlen"):
			search.maxLen, ok = c.atLeastArg(options[1], 0, "ERR MAXLEN can't be negative")
		default:
			c.replyError(errSyntax)
			return search, false
		}
	}
	return search, ok
}

func lposCommand(c *client, args [][]byte, keys []engine.Key) {
	search, ok := c.listSearchArgs(args[3:])
	if !ok {
		return
	}
	list := c.view(keys[0], engine.TypeList)
	if list == nil {
		return
	}
	rest, reverse := rankSpan{0, list.Len()}, search.rank < 0
	if search.maxLen > 0 {
		rest = rest.limited(0, int64(search.maxLen), reverse)
	}
	at, reported := c.deferLen(), 0
	for skip := max(search.rank, -search.rank) - 1; search.count == 0 || reported < search.count; skip-- {
		rank, found := findElement(list, rest, reverse, args[2])
		if !found {
			break
		}
		if skip <= 0 {
			c.replyInt(int64(rank))
			reported++
		}
		if reverse {
			rest.to = rank
		} else {
			rest.from = rank + 1
		}
	}
	if search.counted {
		c.setArrayLen(at, reported)
	} else if reported == 0 {
		c.replyNull()
	}
}
