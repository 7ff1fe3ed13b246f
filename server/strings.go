package server

import "github.com/zcamp/zcamp/engine"

// A command that returns a value's bytes reads it with Get, which counts as a
// use and lets a miss start the clock of a learned cost. One that describes a
// key, or is about to write it, uses Peek: a miss there would teach the engine
// that the value took no time to compute.

var stringCommands = []command{
	{
		name: "get", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: getCommand,
		since: "1.0.0", summary: "Read a string", syntax: "key",
	},
	{
		name: "mget", arity: -2, flags: flagReadOnly | flagFast, keys: allKeys, run: mgetCommand,
		since: "1.0.0", summary: "Read several strings at one instant", syntax: "key [key ...]",
	},
	{
		name: "getdel", arity: 2, flags: flagWrite | flagFast, keys: oneKey, run: getdelCommand,
		since: "6.2.0", summary: "Read a string and remove it", syntax: "key",
	},
	{
		name: "getex", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: getexCommand,
		since: "6.2.0", summary: "Read a string and change when it expires",
		syntax: "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST]",
	},
	{
		name: "strlen", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: strlenCommand,
		since: "2.2.0", summary: "Count the bytes of a string", syntax: "key",
	},
	{
		name: "getrange", arity: 4, flags: flagReadOnly, keys: oneKey, run: getrangeCommand,
		since: "2.4.0", summary: "Read part of a string", syntax: "key start end",
	},
	{
		name: "substr", arity: 4, flags: flagReadOnly, keys: oneKey, run: getrangeCommand,
		since: "1.0.0", summary: "The old name of GETRANGE", syntax: "key start end",
	},
	{
		name: "setrange", arity: 4, flags: flagWrite | flagDenyOOM, keys: oneKey, run: setrangeCommand,
		since: "2.2.0", summary: "Write bytes at an offset, padding with zeros", syntax: "key offset value",
	},
	{
		name: "append", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: appendCommand,
		since: "2.0.0", summary: "Add bytes to the end of a string", syntax: "key value",
	},
}

// isString reports whether it is a string or missing, or replies with the error.
func (c *client) isString(it *engine.Item) bool {
	if it != nil && it.Type != engine.TypeString {
		c.replyError(errWrongType)
		return false
	}
	return true
}

// stringLen treats a missing key as an empty string.
func stringLen(it *engine.Item) int {
	if it == nil {
		return 0
	}
	return it.Len
}

func getCommand(c *client, _ [][]byte, keys []engine.Key) {
	if it := c.session.Get(keys[0]); c.isString(it) {
		c.replyItem(it)
	}
}

func mgetCommand(c *client, _ [][]byte, keys []engine.Key) {
	c.replyArray(len(keys))
	for _, key := range keys {
		if it := c.session.Get(key); it != nil && it.Type == engine.TypeString {
			c.replyItem(it)
		} else {
			c.replyNull()
		}
	}
}

func getdelCommand(c *client, _ [][]byte, keys []engine.Key) {
	if it := c.session.Get(keys[0]); c.isString(it) {
		c.replyItem(it)
		if it != nil {
			c.session.Delete(keys[0])
		}
	}
}

func getexCommand(c *client, args [][]byte, keys []engine.Key) {
	var expiry expiryOption
	for rest := args[2:]; len(rest) > 0; {
		used := expiry.parse(rest, "persist")
		if used == 0 {
			c.replyError(errSyntax)
			return
		}
		rest = rest[used:]
	}
	it := c.session.Get(keys[0])
	if it == nil {
		c.replyNull()
		return
	}
	if !c.isString(it) {
		return
	}
	if at, ok := c.expiryOf(expiry); ok {
		start := c.deferLen()
		c.replyItem(it)
		if at == 0 && (!expiry.flagged || it.ExpireAt == 0) {
			return
		}
		if _, err := c.session.Expire(keys[0], at); err != nil {
			c.discardSince(start)
			c.replyEngineError(err)
		}
	}
}

func strlenCommand(c *client, _ [][]byte, keys []engine.Key) {
	if it := c.session.Peek(keys[0]); c.isString(it) {
		c.replyInt(int64(stringLen(it)))
	}
}

// span is a pair of inclusive indexes, which count from the end when negative.
type span struct{ start, end int64 }

func (c *client) spanArgs(start, end []byte) (s span, ok bool) {
	s.start, s.end, ok = c.intArgs(start, end)
	return s, ok
}

func (s span) reversed() bool { return s.end < s.start && s.start < 0 }

// within returns the half-open range that s covers. As in Redis, an end that
// lies before the string still takes in the first element.
func (s span) within(length int64) (from, to int64) {
	if s.reversed() {
		return 0, 0
	}
	if s.start < 0 {
		s.start = max(s.start+length, 0)
	}
	if s.end < 0 {
		s.end = max(s.end+length, 0)
	}
	to = min(s.end, length-1) + 1
	return min(s.start, to), to
}

func getrangeCommand(c *client, args [][]byte, keys []engine.Key) {
	indexes, ok := c.spanArgs(args[2], args[3])
	if !ok {
		return
	}
	if it := c.session.Get(keys[0]); c.isString(it) {
		if from, to := indexes.within(int64(stringLen(it))); from < to {
			c.replyItemRange(it, int(from), int(to))
		} else {
			c.replyBulk(nil)
		}
	}
}

func setrangeCommand(c *client, args [][]byte, keys []engine.Key) {
	offset, ok := c.intArg(args[2])
	if !ok {
		return
	}
	if offset < 0 {
		c.replyError("ERR offset is out of range")
		return
	}
	switch it := c.session.Peek(keys[0]); {
	case !c.isString(it):
	case len(args[3]) == 0:
		c.replyInt(int64(stringLen(it)))
	default:
		c.writeRange(keys[0], offset, args[3])
	}
}

func appendCommand(c *client, args [][]byte, keys []engine.Key) {
	if it := c.session.Peek(keys[0]); c.isString(it) {
		c.writeRange(keys[0], int64(stringLen(it)), args[2])
	}
}

// writeRange writes into a string and replies with its new length.
func (c *client) writeRange(key engine.Key, offset int64, data []byte) {
	if offset > c.server.options.Load().MaxBulkLen-int64(len(data)) {
		c.replyError("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	} else if length, err := c.session.SetRange(key, int(offset), data); c.succeeded(err) {
		c.replyInt(int64(length))
	}
}
