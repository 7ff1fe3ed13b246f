package server

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"unsafe"

	"github.com/zcamp/zcamp/engine"
)

// combineOptions is the set of options that a command on several sorted sets takes.
type combineOptions uint8

const (
	allowWeights combineOptions = 1 << iota // and AGGREGATE
	allowWithScores
	allowLimit
)

// sortedCombination is a combination with its options.
type sortedCombination struct {
	combination
	withScores bool
	limit      int
}

// combineArgs reads the count of keys, the keys and the options, or replies with the error.
func (c *client) combineArgs(args [][]byte, keys []engine.Key, allowed combineOptions) (cb sortedCombination, ok bool) {
	keyCount, ok := c.intArg(args[0])
	switch {
	case !ok:
		return cb, false
	case keyCount < 1:
		c.replyErrorf("ERR at least 1 input key is needed for '%s' command", c.command.name)
		return cb, false
	case keyCount >= int64(len(args)):
		c.replyError(errSyntax)
		return cb, false
	}
	keys = keys[len(keys)-int(keyCount):] // without any destination
	cb.combination, ok = c.combine(keys, engine.TypeSortedSet, engine.TypeSet)
	for options := args[1+len(keys):]; ok && len(options) > 0; {
		word, rest := options[0], options[1:]
		switch {
		case allowed&allowWeights != 0 && len(rest) >= len(keys) && isWord(word, "weights"):
			ok, options = c.weightArgs(cb.operands, rest), rest[len(keys):]
		case allowed&allowWeights != 0 && len(rest) > 0 && isWord(word, "aggregate"):
			cb.aggregate, ok = c.aggregateArg(rest[0])
			options = rest[1:]
		case allowed&allowWithScores != 0 && isWord(word, "withscores"):
			cb.withScores, options = true, rest
		case allowed&allowLimit != 0 && len(rest) > 0 && isWord(word, "limit"):
			cb.limit, ok = c.atLeastArg(rest[0], 0, errNegativeLimit)
			options = rest[1:]
		default:
			c.replyError(errSyntax)
			ok = false
		}
	}
	return cb, ok
}

func (c *client) weightArgs(operands []operand, weights [][]byte) (ok bool) {
	for i := range operands {
		if operands[i].weight, ok = parseFloat(weights[i]); !ok {
			c.replyError("ERR weight value is not a float")
			return false
		}
	}
	return true
}

func (c *client) aggregateArg(word []byte) (aggregate func(total, score float64) float64, ok bool) {
	switch {
	case isWord(word, "sum"):
		return sumScores, true
	case isWord(word, "min"):
		return lowestScore, true
	case isWord(word, "max"):
		return highestScore, true
	}
	c.replyError(errSyntax)
	return nil, false
}

// combineSortedCommand is ZUNION, ZINTER and ZDIFF.
func combineSortedCommand(op operation, allowed combineOptions) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		cb, ok := c.combineArgs(args[1:], keys, allowed|allowWithScores)
		if !ok {
			return
		}
		if members := op(cb.combination); members != nil {
			c.replyByScore(members, c.pairShape(cb.withScores))
		}
	}
}

// replyByScore sends members in the order of a sorted set.
func (c *client) replyByScore(members iter.Seq[engine.Element], s shape) {
	type member struct {
		name  []byte
		score float64
	}
	var sorted []member
	for e := range members {
		if !c.takeScratch(len(e.Name) + 2*int(unsafe.Sizeof(member{}))) { // the slice grows in steps
			return
		}
		sorted = append(sorted, member{bytes.Clone(e.Name), e.Score})
	}
	slices.SortFunc(sorted, func(a, b member) int {
		return cmp.Or(cmp.Compare(a.score, b.score), bytes.Compare(a.name, b.name))
	})
	c.replyElements(len(sorted), s)
	for _, m := range sorted {
		c.replyElement(engine.Element{Name: m.name, Score: m.score}, engine.TypeSortedSet, s)
	}
}

// storeSortedCommand is ZUNIONSTORE, ZINTERSTORE and ZDIFFSTORE.
func storeSortedCommand(op operation, allowed combineOptions) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		cb, ok := c.combineArgs(args[2:], keys, allowed)
		if !ok {
			return
		}
		if members := op(cb.combination); members != nil {
			c.storeElements(keys[0], engine.TypeSortedSet, members, keys[1:])
		}
	}
}

func zintercardCommand(c *client, args [][]byte, keys []engine.Key) {
	if cb, ok := c.combineArgs(args[1:], keys, allowLimit); ok {
		c.replyIntersectionSize(cb.combination, cb.limit)
	}
}
