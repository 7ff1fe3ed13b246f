package server

import "github.com/zcamp/zcamp/engine"

// subcommandKey is the place of the key in OBJECT and MEMORY.
var subcommandKey = keyRange{2, 2, 1}

var objectCommands = []command{{
	name: "object", arity: -2, since: "2.2.3", summary: "Look at a key without using it",
	subcommands: []command{
		{
			name: "encoding", arity: 3, flags: flagReadOnly, keys: subcommandKey, run: describeKey(replyEncoding),
			since: "2.2.3", summary: "Name the encoding that Redis would give the value", syntax: "key",
		},
		{
			name: "cost", arity: 3, flags: flagReadOnly, keys: subcommandKey, run: describeKey(replyCost),
			since: "7.0.0", summary: "Show the cost of recomputing the value, as given or learned", syntax: "key",
		},
		{
			name: "zone", arity: 3, flags: flagReadOnly, keys: subcommandKey, run: describeKey(replyZone),
			since: "7.0.0", summary: "Show where the value is: N, the plain zone, or Z, the compressed one", syntax: "key",
		},
	},
}}

var memoryCommands = []command{{
	name: "memory", arity: -2, since: "4.0.0", summary: "Ask about memory",
	subcommands: []command{{
		name: "usage", arity: -3, flags: flagReadOnly, keys: subcommandKey, run: memoryUsageCommand,
		since: "4.0.0", summary: "Show the bytes a key takes in its zone", syntax: "key [SAMPLES count]",
	}},
}}

// describeKey makes a handler that answers null for a missing key.
func describeKey(reply func(*client, *engine.Item)) handler {
	return func(c *client, _ [][]byte, keys []engine.Key) {
		if it := c.session.Peek(keys[0]); it != nil {
			reply(c, it)
		} else {
			c.replyNull()
		}
	}
}

func replyCost(c *client, it *engine.Item) { c.replyInt(it.Cost) }

func replyZone(c *client, it *engine.Item) {
	if it.Compressed {
		c.replyBulkString("Z")
	} else {
		c.replyBulkString("N")
	}
}

func replyEncoding(c *client, it *engine.Item) {
	const maxEmbedded = 44 // the longest string that Redis calls embstr
	if it.Type != engine.TypeString {
		c.replyBulkString(c.session.Open(it).Encoding())
	} else if _, isInteger := integerValue(it); isInteger {
		c.replyBulkString("int")
	} else if it.Len <= maxEmbedded {
		c.replyBulkString("embstr")
	} else {
		c.replyBulkString("raw")
	}
}

// memoryUsageCommand checks SAMPLES but needs none: every value's size is known.
func memoryUsageCommand(c *client, args [][]byte, keys []engine.Key) {
	for rest := args[3:]; len(rest) > 0; rest = rest[2:] {
		if len(rest) < 2 || !isWord(rest[0], "samples") {
			c.replyError(errSyntax)
			return
		}
		samples, ok := c.intArg(rest[1])
		if !ok {
			return
		}
		if samples < 0 {
			c.replyError(errSyntax)
			return
		}
	}
	if it := c.session.Peek(keys[0]); it != nil {
		c.replyInt(int64(it.Memory))
	} else {
		c.replyNull()
	}
}
