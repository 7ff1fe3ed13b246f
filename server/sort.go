package server

import (
	"bytes"
	"cmp"
	"slices"
	"unsafe"

	"github.com/zcamp/zcamp/engine"
)

const sortSyntax = "key [BY pattern] " + limitSyntax + " [GET pattern ...] [ASC|DESC] [ALPHA]"

// BY and GET may reach any key, so both commands hold every shard.
var sortCommands = []command{
	{name: "sort", arity: -2, flags: flagWrite | flagDenyOOM | flagLockAll, keys: oneKey, findKeys: sortKeys, run: sortCommand(true),
		since: "1.0.0", summary: "Order the elements of a list, set or sorted set, and reply with them or store them",
		syntax: sortSyntax + " [STORE destination]"},
	{name: "sort_ro", arity: -2, flags: flagReadOnly | flagLockAll, keys: oneKey, run: sortCommand(false),
		since: "7.0.0", summary: "Order the elements of a list, set or sorted set", syntax: sortSyntax},
}

// sortKeys finds the source and the last destination.
func sortKeys(dst []int, args [][]byte) []int {
	dst = append(dst, 1)
	sourceOnly := len(dst)
	for i := 2; i < len(args)-1; i++ {
		switch {
		case isWord(args[i], "limit"):
			i += 2
		case isWord(args[i], "by"), isWord(args[i], "get"):
			i++
		case isWord(args[i], "store"):
			i++
			dst = append(dst[:sourceOnly], i)
		}
	}
	return dst
}

// sorting holds the options of SORT.
type sorting struct {
	by                []byte // nil sorts by the elements themselves
	gets              [][]byte
	offset, count     int64
	descending, alpha bool
	unsorted, store   bool
}

// sortRow is an element and what it is sorted by.
type sortRow struct {
	element, text []byte // text is nil if BY found nothing
	score         float64
}

func (c *client) sortArgs(options [][]byte, mayStore bool) (s sorting, ok bool) {
	s.count = -1
	for ok = true; ok && len(options) > 0; options = options[1:] {
		switch word, rest := options[0], len(options)-1; {
		case isWord(word, "asc"), isWord(word, "desc"):
			s.descending = isWord(word, "desc")
		case isWord(word, "alpha"):
			s.alpha = true
		case rest >= 2 && isWord(word, "limit"):
			s.offset, s.count, ok = c.intArgs(options[1], options[2])
			options = options[2:]
		case rest >= 1 && isWord(word, "store") && mayStore:
			s.store, options = true, options[1:]
		case rest >= 1 && isWord(word, "by"):
			s.by, options = options[1], options[1:]
			s.unsorted = s.unsorted || bytes.IndexByte(s.by, '*') < 0
		case rest >= 1 && isWord(word, "get"):
			s.gets, options = append(s.gets, options[1]), options[1:]
		default:
			c.replyError(errSyntax)
			ok = false
		}
	}
	if s.gets == nil {
		s.gets = [][]byte{[]byte("#")}
	}
	return s, ok
}

func sortCommand(mayStore bool) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		s, ok := c.sortArgs(args[2:], mayStore)
		if !ok {
			return
		}
		views, err := c.session.ViewAll(keys[:1], engine.TypeList, engine.TypeSet, engine.TypeSortedSet)
		if !c.succeeded(err) {
			return
		}
		rows, ok := c.sortedRows(views[0], s)
		if !ok {
			return
		}
		if s.store {
			c.storeRows(keys[1], rows, s.gets)
			return
		}
		c.replyArray(len(rows) * len(s.gets))
		for i := 0; i < len(rows)*len(s.gets) && c.room(0); i++ {
			if value := c.lookUpPattern(s.gets[i%len(s.gets)], rows[i/len(s.gets)].element); value != nil {
				c.replyBulk(value)
			} else {
				c.replyNull()
			}
		}
	}
}

// sortedRows returns the rows within LIMIT, or replies with the error.
func (c *client) sortedRows(source *engine.Collection, s sorting) (rows []sortRow, ok bool) {
	if s.unsorted && source.Type() == engine.TypeSet {
		if s.store || c.origin != c {
			// What is stored, or seen by a script, must not depend on the order of a set.
			s.unsorted, s.alpha, s.by = false, true, nil
		} else {
			s.descending = false
		}
	}
	ranks := rankSpan{0, source.Len()}
	limited := ranks.limited(max(s.offset, 0), s.count, s.unsorted && s.descending)
	if s.unsorted {
		ranks = limited
	}
	if !c.takeScratch(ranks.len() * int(unsafe.Sizeof(sortRow{}))) {
		return nil, false
	}
	rows = make([]sortRow, 0, ranks.len())
	for e := range source.Range(ranks.from, ranks.to, s.unsorted && s.descending) {
		if !c.takeScratch(len(e.Name)) {
			return nil, false
		}
		rows = append(rows, sortRow{element: append([]byte{}, e.Name...)})
	}
	if s.unsorted {
		return rows, true
	}
	for i := range rows {
		if !c.weighRow(&rows[i], s) {
			return nil, false
		}
	}
	slices.SortStableFunc(rows, s.compare)
	return rows[limited.from:limited.to], true
}

// weighRow finds what a row is sorted by, or replies with the error.
func (c *client) weighRow(row *sortRow, s sorting) (ok bool) {
	text := row.element
	if s.by != nil {
		text = c.lookUpPattern(s.by, row.element)
	}
	if s.alpha {
		row.text = text
		return s.by == nil || c.takeScratch(len(text))
	}
	if row.score, ok, _ = parseLooseFloat(text); !ok {
		c.replyError("ERR One or more scores can't be converted into double")
	}
	return ok
}

func (s sorting) compare(a, b sortRow) int {
	if s.descending {
		a, b = b, a
	}
	switch {
	case !s.alpha:
		return cmp.Or(cmp.Compare(a.score, b.score), bytes.Compare(a.element, b.element))
	case a.text == nil && b.text != nil:
		return -1
	case a.text != nil && b.text == nil:
		return +1
	}
	return bytes.Compare(a.text, b.text)
}

// storeRows copies the values out first, since making room for the list may evict
// the keys they come from.
func (c *client) storeRows(k engine.Key, rows []sortRow, gets [][]byte) {
	const elementOverhead = 16
	var values [][]byte
	room := c.server.engine.MaxValueSize()
	for _, row := range rows {
		for _, pattern := range gets {
			value := c.lookUpPattern(pattern, row.element)
			if room -= int64(len(value) + elementOverhead); room < 0 {
				c.replyEngineError(engine.ErrTooLarge)
				return
			}
			if !c.takeScratch(len(value) + 2*int(unsafe.Sizeof(value))) { // the slice grows in steps
				return
			}
			values = append(values, value)
		}
	}
	c.storeElements(k, engine.TypeList, func(yield func(engine.Element) bool) {
		for _, value := range values {
			if !yield(engine.Element{Name: value}) {
				return
			}
		}
	}, nil)
}

// lookUpPattern puts element in place of the pattern's first star, and returns a copy
// of the string at that key, or of the hash field named after "->". It is nil if
// there is none. The pattern "#" is the element itself.
func (c *client) lookUpPattern(pattern, element []byte) []byte {
	if string(pattern) == "#" {
		return element
	}
	prefix, suffix, starred := bytes.Cut(pattern, []byte("*"))
	if !starred {
		return nil
	}
	keySuffix, field, _ := bytes.Cut(suffix, []byte("->"))
	if len(field) == 0 {
		keySuffix = suffix
	}
	switch it := c.session.Get(c.session.Key(slices.Concat(prefix, element, keySuffix))); {
	case it == nil:
	case len(field) == 0 && it.Type == engine.TypeString:
		return it.AppendValue([]byte{})
	case len(field) > 0 && it.Type == engine.TypeHash:
		if e, found := c.session.Open(it).Find(field); found {
			return append([]byte{}, e.Value...)
		}
	}
	return nil
}
