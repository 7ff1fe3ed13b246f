package server

import (
	"sync/atomic"

	"github.com/zcamp/zcamp/engine"
)

const transactionFlags = flagNoScript | anyTime | flagAllowBusy | flagFast

var transactionCommands = []command{
	{
		name: "multi", arity: 1, flags: transactionFlags | flagImmediate, run: multiCommand,
		since: "1.2.0", summary: "Queue the commands that follow, to run them as one",
	},
	{
		name: "exec", arity: 1, flags: flagNoScript | anyTime | flagImmediate | flagLockAll, run: execCommand,
		since: "1.2.0", summary: "Run the queued commands, with no other client's in between",
	},
	{
		name: "discard", arity: 1, flags: transactionFlags | flagImmediate, run: discardCommand,
		since: "2.0.0", summary: "Drop the queued commands",
	},
	{
		name: "watch", arity: -2, flags: transactionFlags | flagImmediate, keys: allKeys, run: watchCommand,
		since: "2.2.0", summary: "Make the next EXEC fail if any of these keys changes first", syntax: "key [key ...]",
	},
	{
		name: "unwatch", arity: 1, flags: transactionFlags, run: unwatchCommand,
		since: "2.2.0", summary: "Stop watching all keys",
	},
}

// queuedOverhead is the memory of a queued command beyond its words.
const queuedOverhead = 64

// transaction is a client's state between WATCH or MULTI, and EXEC.
type transaction struct {
	open    bool
	running bool // inside EXEC
	refused bool // a command could not be queued
	queue   []queuedCommand
	bytes   int
	// usesChannels is set if a queued command has one of channelFlags.
	usesChannels bool

	watched []*watch
	spoiled atomic.Bool // a watched key has changed
}

type queuedCommand struct {
	cmd  *command
	args [][]byte
}

func multiCommand(c *client, _ [][]byte, _ []engine.Key) {
	if c.transaction.open {
		c.replyError("ERR MULTI calls can not be nested")
		return
	}
	c.transaction.open = true
	c.replyOK()
}

func (c *client) queue(cmd *command, args [][]byte) {
	t := &c.transaction
	size := 0
	for _, arg := range args {
		size += len(arg)
		c.conn.account.allowValueOut(len(arg))
	}
	cost := size + queuedOverhead + wordOverhead*len(args)
	t.bytes += cost
	if !c.charge(cost) {
		return
	}
	text, copies := make([]byte, 0, size), make([][]byte, len(args))
	for i, arg := range args {
		text = append(text, arg...)
		copies[i] = text[len(text)-len(arg) : len(text) : len(text)]
	}
	t.queue = append(t.queue, queuedCommand{cmd, copies})
	t.usesChannels = t.usesChannels || cmd.is(channelFlags)
	c.replyStatus("QUEUED")
}

func execCommand(c *client, _ [][]byte, _ []engine.Key) {
	t := &c.transaction
	if !t.open {
		c.replyError("ERR EXEC without MULTI")
		return
	}
	c.session.Tick() // the locks may have been long in coming
	switch {
	case t.refused:
		c.replyError("EXECABORT Transaction discarded because of previous errors.")
	case c.watchedKeyChanged():
		c.replyNullArray()
	default:
		c.unwatchAll()
		c.work.sawLarge = true
		t.running = true
		c.replyArray(len(t.queue))
		for _, next := range t.queue {
			c.invoke(next.cmd, next.args, c.hashKeys(next.cmd, next.args))
		}
		t.running = false
	}
	c.discardTransaction()
}

func discardCommand(c *client, _ [][]byte, _ []engine.Key) {
	if !c.transaction.open {
		c.replyError("ERR DISCARD without MULTI")
		return
	}
	c.discardTransaction()
	c.replyOK()
}

func (c *client) discardTransaction() {
	t := &c.transaction
	if t.bytes > 0 {
		c.charge(-t.bytes)
	}
	t.open, t.refused, t.queue, t.bytes = false, false, nil, 0
	t.usesChannels = false
	c.unwatchAll()
}
