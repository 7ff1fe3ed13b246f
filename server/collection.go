package server

import (
	"iter"

	"github.com/zcamp/zcamp/engine"
)

// view reads a collection, or replies with the error and returns nil.
func (c *client) view(k engine.Key, t engine.Type) *engine.Collection {
	collection, err := c.session.View(k, t)
	c.succeeded(err)
	return collection
}

// edit is view for a write.
func (c *client) edit(k engine.Key, t engine.Type) *engine.Collection {
	collection, err := c.session.Edit(k, t)
	c.succeeded(err)
	return collection
}

// reserve makes room for elements made of the given words, or replies with the error.
func (c *client) reserve(collection *engine.Collection, elements int, words ...[]byte) bool {
	return c.succeeded(collection.Reserve(elements, totalLen(words)))
}

// reserveReplacing is reserve for elements that may take the place of others.
// Their net growth means reading those, which is worth it only for many bytes.
func (c *client) reserveReplacing(collection *engine.Collection, elements int, growth func() int, words ...[]byte) bool {
	const worthReading = 16 << 10
	size := totalLen(words)
	if size > worthReading {
		size = growth()
	}
	return c.succeeded(collection.Reserve(elements, size))
}

// reserveMembers is reserveReplacing for the members of a set or sorted set: one word in every stride.
func (c *client) reserveMembers(collection *engine.Collection, words [][]byte, stride int) bool {
	growth := func() (size int) {
		for i := 0; i < len(words); i += stride {
			if _, found := collection.Find(words[i]); !found {
				size += len(words[i])
			}
		}
		return size
	}
	return c.reserveReplacing(collection, (len(words)+stride-1)/stride, growth, words...)
}

func totalLen(words [][]byte) (size int) {
	for _, word := range words {
		size += len(word)
	}
	return size
}

// storeElements replaces a key with elements drawn from the sources, and replies with their number.
func (c *client) storeElements(k engine.Key, t engine.Type, elements iter.Seq[engine.Element], sources []engine.Key) {
	if n, err := c.session.StoreElements(k, t, elements, sources...); c.succeeded(err) {
		c.replyInt(int64(n))
	}
}

// lengthCommand is HLEN, SCARD, ZCARD and LLEN.
func lengthCommand(t engine.Type) handler {
	return func(c *client, _ [][]byte, keys []engine.Key) {
		if collection := c.view(keys[0], t); collection != nil {
			c.replyInt(int64(collection.Len()))
		}
	}
}

// containsCommand is HEXISTS and SISMEMBER.
func containsCommand(t engine.Type) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		if collection := c.view(keys[0], t); collection != nil {
			_, found := collection.Find(args[2])
			c.replyFlag(found)
		}
	}
}

// removeCommand is HDEL, SREM and ZREM.
func removeCommand(t engine.Type) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		collection := c.edit(keys[0], t)
		if collection == nil {
			return
		}
		before := collection.Len()
		for _, name := range args[2:] {
			collection.Remove(name)
		}
		c.replyInt(int64(before - collection.Len()))
		collection.Commit()
	}
}

// multiPopCommand is LMPOP and ZMPOP: it pops from the first key that exists.
// The words name the collection's two ends.
func multiPopCommand(t engine.Type, low, high string) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		keyCount, ok := c.atLeastArg(args[1], 1, errNoKeys)
		if !ok {
			return
		}
		if keyCount >= len(args)-2 {
			c.replyError(errSyntax)
			return
		}
		options := args[2+keyCount:]
		fromHigh, ok := c.eitherArg(options[0], low, high)
		count := 1
		if options = options[1:]; ok && len(options) >= 2 && isWord(options[0], "count") {
			count, ok = c.atLeastArg(options[1], 1, "ERR count should be greater than 0")
			options = options[2:]
		}
		if !ok {
			return
		}
		if len(options) > 0 {
			c.replyError(errSyntax)
			return
		}
		for i, k := range keys {
			collection := c.edit(k, t)
			if collection == nil {
				return
			}
			if collection.Len() > 0 {
				c.replyArray(2)
				c.replyBulk(args[2+i])
				c.pop(collection, count, fromHigh, shape{paired: t == engine.TypeSortedSet, nested: true})
				return
			}
		}
		c.replyNullArray()
	}
}

// pop replies with an array of up to count elements from one end, and removes them.
func (c *client) pop(collection *engine.Collection, count int, fromHigh bool, s shape) {
	taken := rankSpan{0, min(count, collection.Len())}
	if fromHigh {
		taken = taken.mirrored(collection.Len())
	}
	c.replyRange(collection, taken, fromHigh, s)
	removeSpan(collection, taken)
}

func removeSpan(collection *engine.Collection, s rankSpan) {
	if s.len() > 0 {
		collection.RemoveRange(s.from, s.to)
		collection.Commit()
	}
}

// shape says how the elements in an array are laid out.
type shape struct {
	paired bool // each name is followed by its value or score
	nested bool // each such pair is an array of its own
}

// pairShape is the usual shape: only RESP3 nests.
func (c *client) pairShape(paired bool) shape { return shape{paired: paired, nested: c.resp3()} }

// replyElements starts an array of n elements.
func (c *client) replyElements(n int, s shape) {
	if s.paired && !s.nested {
		n *= 2
	}
	c.replyArray(n)
}

func (c *client) replyElement(e engine.Element, t engine.Type, s shape) {
	if s.paired && s.nested {
		c.replyArray(2)
	}
	c.replyBulk(e.Name)
	switch {
	case !s.paired:
	case t == engine.TypeHash:
		c.replyBulk(e.Value)
	default:
		c.replyDouble(e.Score)
	}
}

func (c *client) replyRange(collection *engine.Collection, ranks rankSpan, reverse bool, s shape) {
	c.replyElements(ranks.len(), s)
	for e := range collection.Range(ranks.from, ranks.to, reverse) {
		c.replyElement(e, collection.Type(), s)
	}
}
