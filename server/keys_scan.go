package server

import (
	"bytes"
	"math"
	"strconv"

	"github.com/tidwall/redcon"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/glob"
)

var scanCommands = []command{
	{
		name: "scan", arity: -2, flags: flagReadOnly, run: scanCommand,
		since: "2.8.0", summary: "Walk the database a few keys at a time",
		syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type]",
	},
	{
		name: "keys", arity: 2, flags: flagReadOnly | flagLockAll, run: keysCommand,
		since: "1.0.0", summary: "List the keys that match a pattern, while all else waits", syntax: "pattern",
	},
	{
		name: "randomkey", arity: 1, flags: flagReadOnly, run: randomkeyCommand,
		since: "1.0.0", summary: "Pick a key by chance",
	},
}

// scanOptions holds the options that the SCAN family shares.
type scanOptions struct {
	pattern  []byte
	count    int
	typeName []byte
	typed    bool
}

func (o *scanOptions) matches(name []byte) bool { return glob.MatchKey(o.pattern, name) }

// cursorArg parses a cursor as C's strtoul does, or replies with the error.
func (c *client) cursorArg(arg []byte) (uint64, bool) {
	if len(arg) == 0 {
		return 0, true
	}
	digits, negative := bytes.CutPrefix(arg, []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(arg, []byte("+"))
	}
	cursor, err := strconv.ParseUint(string(digits), 10, 64)
	if err != nil {
		c.replyError("ERR invalid cursor")
		return 0, false
	}
	if negative {
		cursor = -cursor
	}
	return cursor, true
}

// scanOptionArgs parses what follows a cursor, or replies with the error.
func (c *client) scanOptionArgs(args [][]byte, allowType bool) (scanOptions, bool) {
	o := scanOptions{pattern: []byte("*"), count: 10}
	for ; len(args) >= 2 && o.count > 0; args = args[2:] {
		switch name, value := args[0], args[1]; {
		case isWord(name, "match"):
			o.pattern = value
		case isWord(name, "type") && allowType:
			o.typeName, o.typed = value, true
		case isWord(name, "count"):
			count, ok := c.intArg(value)
			if !ok {
				return o, false
			}
			o.count = int(min(count, math.MaxInt32))
		default:
			c.replyError(errSyntax)
			return o, false
		}
	}
	if len(args) > 0 || o.count < 1 {
		c.replyError(errSyntax)
		return o, false
	}
	return o, true
}

// finishScan makes a scan's reply of the n elements that were sent after at.
func (c *client) finishScan(at deferredLen, n int, next uint64) {
	var buf [2 * frameOverhead]byte
	head := redcon.AppendArray(redcon.AppendBulkUint(redcon.AppendArray(buf[:0], 2), next), n)
	if c.room(len(head)) {
		c.insertOutput(int(at), head)
	}
}

func scanCommand(c *client, args [][]byte, _ []engine.Key) {
	cursor, ok := c.cursorArg(args[1])
	if !ok {
		return
	}
	if options, ok := c.scanOptionArgs(args[2:], true); ok {
		at := c.deferLen()
		n, next := c.replyKeysFrom(cursor, &options)
		c.finishScan(at, n, next)
	}
}

func keysCommand(c *client, args [][]byte, _ []engine.Key) {
	options := scanOptions{pattern: args[1], count: 1024}
	at, total := c.deferLen(), 0
	for cursor := uint64(0); c.room(0); {
		n, next := c.replyKeysFrom(cursor, &options)
		total += n
		if cursor = next; cursor == 0 {
			break
		}
	}
	c.setArrayLen(at, total)
}

// replyKeysFrom sends the wanted keys among the next few, with no header.
func (c *client) replyKeysFrom(cursor uint64, o *scanOptions) (sent int, next uint64) {
	next = c.session.Scan(cursor, o.count, func(key []byte, it *engine.Item) {
		if (!o.typed || isWord(o.typeName, it.Type.String())) && o.matches(key) {
			c.replyBulk(key)
			sent++
		}
	})
	return sent, next
}

func randomkeyCommand(c *client, _ [][]byte, _ []engine.Key) {
	if key, found := c.session.RandomKey(nil); found {
		c.replyBulk(key)
	} else {
		c.replyNull()
	}
}
