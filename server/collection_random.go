package server

import (
	"math"
	"math/rand/v2"

	"github.com/zcamp/zcamp/engine"
)

// maxRandomRepeats bounds a negative count, the one way to ask a collection for
// more than it holds.
const maxRandomRepeats = 1 << 20

// randomCommand is HRANDFIELD, SRANDMEMBER and ZRANDMEMBER. pairWord is the option
// that adds values or scores, if the type has any.
func randomCommand(t engine.Type, pairWord string) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		if len(args) == 2 {
			c.replyRandomName(keys[0], t)
			return
		}
		paired := len(args) > 3
		if paired && pairWord == "" {
			c.replyError(errSyntax)
			return
		}
		count, ok := c.negatableArg(args[2])
		switch {
		case !ok:
		case len(args) > 4 || paired && !isWord(args[3], pairWord):
			c.replyError(errSyntax)
		case paired && max(count, -count) > math.MaxInt64/2:
			c.replyError("ERR value is out of range")
		default:
			if collection := c.view(keys[0], t); collection != nil {
				c.replyRandomElements(collection, count, c.pairShape(paired))
			}
		}
	}
}

func (c *client) replyRandomName(k engine.Key, t engine.Type) {
	switch collection := c.view(k, t); {
	case collection == nil:
	case collection.Len() == 0:
		c.replyNull()
	default:
		c.replyBulk(collection.At(rand.IntN(collection.Len())).Name)
	}
}

func (c *client) replyRandomElements(collection *engine.Collection, count int, s shape) {
	length := collection.Len()
	switch {
	case length == 0 || count >= length:
		c.replyRange(collection, rankSpan{0, length}, false, s)
	case count < -maxRandomRepeats:
		c.replyErrorf("ERR count is out of range: at most %d elements may be drawn with repeats", maxRandomRepeats)
	case count < 0:
		c.replyElements(-count, s)
		for ; count < 0 && c.room(0); count++ {
			c.replyElement(collection.At(rand.IntN(length)), collection.Type(), s)
		}
	case count > length/16:
		// One pass is now cheaper than a lookup for each, and needs no memory.
		c.replyElements(count, s)
		for e := range collection.All() {
			if rand.IntN(length) < count {
				c.replyElement(e, collection.Type(), s)
				count--
			}
			length--
		}
	default:
		c.replyElements(count, s)
		for drawn := make(map[int]bool, count); len(drawn) < count; {
			if rank := rand.IntN(length); !drawn[rank] {
				drawn[rank] = true
				c.replyElement(collection.At(rank), collection.Type(), s)
			}
		}
	}
}
