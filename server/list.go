package server

import "github.com/zcamp/zcamp/engine"

var listCommands = []command{
	{name: "lindex", arity: 3, flags: flagReadOnly, keys: oneKey, run: lindexCommand,
		since: "1.0.0", summary: "Read the element at an index of a list", syntax: "key index"},
	{name: "linsert", arity: 5, flags: flagWrite | flagDenyOOM, keys: oneKey, run: linsertCommand,
		since: "2.2.0", summary: "Put an element next to another in a list", syntax: "key <BEFORE|AFTER> pivot element"},
	{name: "llen", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: lengthCommand(engine.TypeList),
		since: "1.0.0", summary: "Count a list's elements", syntax: "key"},
	{name: "lmove", arity: 5, flags: flagWrite | flagDenyOOM, keys: twoKeys, run: lmoveCommand,
		since: "6.2.0", summary: "Move an element from an end of one list to an end of another",
		syntax: "source destination <LEFT|RIGHT> <LEFT|RIGHT>"},
	{name: "lmpop", arity: -4, flags: flagWrite, findKeys: countedKeys(1), run: multiPopCommand(engine.TypeList, "left", "right"),
		since: "7.0.0", summary: "Take elements from an end of the first list that exists",
		syntax: "numkeys key ... <LEFT|RIGHT> [COUNT count]"},
	{name: "lpop", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: popListCommand(atHead),
		since: "1.0.0", summary: "Take elements from the head of a list", syntax: "key [count]"},
	{name: "lpos", arity: -3, flags: flagReadOnly, keys: oneKey, run: lposCommand,
		since: "6.0.6", summary: "Find where an element is in a list", syntax: "key element [RANK rank] [COUNT count] [MAXLEN len]"},
	{name: "lpush", arity: -3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: pushCommand(atHead, true),
		since: "1.0.0", summary: "Put elements at the head of a list", syntax: "key element ..."},
	{name: "lpushx", arity: -3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: pushCommand(atHead, false),
		since: "2.2.0", summary: "Put elements at the head of a list that exists", syntax: "key element ..."},
	{name: "lrange", arity: 4, flags: flagReadOnly, keys: oneKey, run: lrangeCommand,
		since: "1.0.0", summary: "Read a list between two indexes", syntax: "key start stop"},
	{name: "lrem", arity: 4, flags: flagWrite, keys: oneKey, run: lremCommand,
		since: "1.0.0", summary: "Take copies of an element out of a list", syntax: "key count element"},
	{name: "lset", arity: 4, flags: flagWrite | flagDenyOOM, keys: oneKey, run: lsetCommand,
		since: "1.0.0", summary: "Replace the element at an index of a list", syntax: "key index element"},
	{name: "ltrim", arity: 4, flags: flagWrite, keys: oneKey, run: ltrimCommand,
		since: "1.0.0", summary: "Keep only the part of a list between two indexes", syntax: "key start stop"},
	{name: "rpop", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: popListCommand(atTail),
		since: "1.0.0", summary: "Take elements from the tail of a list", syntax: "key [count]"},
	{name: "rpoplpush", arity: 3, flags: flagWrite | flagDenyOOM, keys: twoKeys, run: rpoplpushCommand,
		since: "1.2.0", summary: "Move the tail of one list to the head of another", syntax: "source destination"},
	{name: "rpush", arity: -3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: pushCommand(atTail, true),
		since: "1.0.0", summary: "Put elements at the tail of a list", syntax: "key element ..."},
	{name: "rpushx", arity: -3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: pushCommand(atTail, false),
		since: "2.2.0", summary: "Put elements at the tail of a list that exists", syntax: "key element ..."},
}

// The ends of a list, or of a sorted set.
const (
	atHead = false
	atTail = true
)

func pushAt(list *engine.Collection, tail bool, element []byte) {
	if tail {
		list.Insert(list.Len(), element)
	} else {
		list.Insert(0, element)
	}
}

// endRank is the rank of one end of a list that is not empty.
func endRank(list *engine.Collection, tail bool) int {
	if tail {
		return list.Len() - 1
	}
	return 0
}

func pushCommand(tail, create bool) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		list, elements := c.edit(keys[0], engine.TypeList), args[2:]
		switch {
		case list == nil:
		case list.Len() == 0 && !create:
			c.replyInt(0)
		case c.reserve(list, len(elements), elements...):
			for _, element := range elements {
				pushAt(list, tail, element)
			}
			list.Commit()
			c.replyInt(int64(list.Len()))
		}
	}
}

func popListCommand(tail bool) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		if len(args) > 3 {
			c.replyError(errArity(c.command.name))
			return
		}
		count, ok := c.popCountArg(args)
		if !ok {
			return
		}
		switch list, counted := c.edit(keys[0], engine.TypeList), len(args) == 3; {
		case list == nil:
		case list.Len() == 0 && counted:
			c.replyNullArray()
		case list.Len() == 0:
			c.replyNull()
		case counted:
			c.pop(list, count, tail, shape{})
		default:
			rank := endRank(list, tail)
			c.replyBulk(list.At(rank).Name)
			removeSpan(list, rankSpan{rank, rank + 1})
		}
	}
}

func lmoveCommand(c *client, args [][]byte, keys []engine.Key) {
	fromTail, ok := c.eitherArg(args[3], "left", "right")
	if !ok {
		return
	}
	if toTail, ok := c.eitherArg(args[4], "left", "right"); ok {
		c.moveElement(keys[0], keys[1], fromTail, toTail)
	}
}

func rpoplpushCommand(c *client, _ [][]byte, keys []engine.Key) {
	c.moveElement(keys[0], keys[1], atTail, atHead)
}

// moveElement pushes before it pops: only the push can fail, and a list that is
// rotated is never empty, so it keeps its expiry.
func (c *client) moveElement(from, to engine.Key, fromTail, toTail bool) {
	source := c.edit(from, engine.TypeList)
	if source == nil {
		return
	}
	if source.Len() == 0 {
		c.replyNull()
		return
	}
	element := append(make([]byte, 0, 128), source.At(endRank(source, fromTail)).Name...)
	destination := c.edit(to, engine.TypeList)
	if destination == nil || !c.succeeded(destination.Reserve(1, len(element), from)) {
		return
	}
	pushAt(destination, toTail, element)
	destination.Commit()
	source = c.edit(from, engine.TypeList)
	rank := endRank(source, fromTail)
	removeSpan(source, rankSpan{rank, rank + 1})
	c.replyBulk(element)
}

// indexArg resolves an index to a span of one rank, or none if it is out of range.
func (c *client) indexArg(arg []byte, list *engine.Collection) (rankSpan, bool) {
	index, ok := c.intArg(arg)
	return indexSpan(index, index, list.Len()), ok
}

func lindexCommand(c *client, args [][]byte, keys []engine.Key) {
	switch list := c.view(keys[0], engine.TypeList); {
	case list == nil:
	case list.Len() == 0:
		c.replyNull()
	default:
		if at, ok := c.indexArg(args[2], list); ok && at.len() == 0 {
			c.replyNull()
		} else if ok {
			c.replyBulk(list.At(at.from).Name)
		}
	}
}

func lsetCommand(c *client, args [][]byte, keys []engine.Key) {
	list := c.edit(keys[0], engine.TypeList)
	if list == nil {
		return
	}
	if list.Len() == 0 {
		c.replyError(errNoSuchKey)
		return
	}
	switch at, ok := c.indexArg(args[2], list); {
	case !ok:
	case at.len() == 0:
		c.replyError("ERR index out of range")
	case c.reserveReplacing(list, 1, func() int { return max(len(args[3])-len(list.At(at.from).Name), 0) }, args[3]):
		list.RemoveRange(at.from, at.to)
		list.Insert(at.from, args[3])
		list.Commit()
		c.replyOK()
	}
}

func lrangeCommand(c *client, args [][]byte, keys []engine.Key) {
	start, stop, ok := c.intArgs(args[2], args[3])
	if !ok {
		return
	}
	if list := c.view(keys[0], engine.TypeList); list != nil {
		c.replyRange(list, indexSpan(start, stop, list.Len()), false, shape{})
	}
}

func ltrimCommand(c *client, args [][]byte, keys []engine.Key) {
	start, stop, ok := c.intArgs(args[2], args[3])
	if !ok {
		return
	}
	if list := c.edit(keys[0], engine.TypeList); list != nil {
		// As in Redis, a trim that removes nothing still counts as a write.
		kept := indexSpan(start, stop, list.Len())
		list.RemoveRange(kept.to, list.Len())
		list.RemoveRange(0, kept.from)
		list.Commit()
		c.replyOK()
	}
}
