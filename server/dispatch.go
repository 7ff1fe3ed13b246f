package server

import (
	"strings"

	"github.com/zcamp/zcamp/engine"
)

// replyMode is the state of CLIENT REPLY.
type replyMode uint8

const (
	replyOn replyMode = iota
	replyOff
	replySkipNext
	replySkip
)

// execute runs, queues or refuses one command from the network. keys is nil
// unless they are hashed already.
func (c *client) execute(cmd *command, args [][]byte, keys []engine.Key) {
	c.deliverPushes()
	c.replyStart, c.lastCommand = c.deferLen(), cmd
	switch refusal := c.refusal(cmd, args); {
	case refusal != "":
		c.refuse(cmd, refusal)
	case c.transaction.open && !cmd.is(flagImmediate):
		c.queue(cmd, args)
	default:
		if keys == nil {
			keys = c.hashKeys(cmd, args)
		}
		if cmd.is(channelFlags) || c.transaction.usesChannels {
			c.lockChannels()
			c.invoke(cmd, args, keys)
			c.unlockChannels()
		} else {
			c.invoke(cmd, args, keys)
		}
		c.commandDone(cmd)
	}
	if c.replyMode != replyOn {
		c.silence()
	}
}

// refusal returns the error for a command that must not run, in Redis's order of checks.
func (c *client) refusal(cmd *command, args [][]byte) string {
	switch {
	case cmd == nil:
		c.closeIfHTTP(args[0])
		return c.server.commands.unknownCommand(args)
	case !cmd.accepts(len(args)):
		return errArity(cmd.fullName)
	case c.needsAuth() && !cmd.is(flagNoAuth):
		return "NOAUTH Authentication required."
	case c.transaction.open && cmd.is(flagNoMulti):
		return "ERR Command not allowed inside a transaction"
	case c.inSubscriberMode() && !cmd.is(flagSubscribed):
		return "ERR Can't execute '" + cmd.fullName +
			"': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context"
	}
	return ""
}

func (c *client) refuse(cmd *command, message string) {
	c.transaction.refused = c.transaction.open
	if cmd != nil {
		c.work.counters.addRejection(cmd)
		if cmd.fullName == "exec" {
			c.discardTransaction()
			message = "EXECABORT Transaction discarded because of: " + strings.TrimPrefix(message, "ERR ")
		}
	}
	c.replyError(message)
	c.commandDone(cmd)
}

// refuseOversized answers a command as soon as it declares a value that cannot
// be stored, which is then read but not kept.
func (c *client) refuseOversized() {
	c.replyStart = c.deferLen()
	c.refuse(nil, "ERR "+engine.ErrTooLarge.Error())
	if c.replyMode != replyOn {
		c.silence()
	}
}

func (c *client) silence() {
	c.discardSince(c.replyStart)
	switch c.replyMode {
	case replySkipNext:
		c.replyMode = replySkip
	case replySkip:
		c.replyMode = replyOn
	case replyOn, replyOff:
	}
}

// inSubscriberMode reports whether replies could be mistaken for messages.
func (c *client) inSubscriberMode() bool {
	return c.subscriptions.count.Load() > 0 && !c.resp3()
}

// closeIfHTTP stops a web page from sending commands in the body of a request.
func (c *client) closeIfHTTP(name []byte) {
	if isWord(name, "post") || isWord(name, "host:") {
		c.server.warn("closing a client that speaks HTTP", "client", c.conn.address())
		c.kill()
	}
}

func (c *client) hashKeys(cmd *command, args [][]byte) []engine.Key {
	c.keys, c.keyAt = c.keys[:0], cmd.keyPositions(c.keyAt[:0], args)
	for _, at := range c.keyAt {
		c.keys = append(c.keys, c.session.Key(args[at]))
	}
	return c.keys
}

// invoke runs a command under its locks, and accounts for it.
func (c *client) invoke(cmd *command, args [][]byte, keys []engine.Key) {
	origin := c.origin
	timed := c.needsTiming(cmd, args)
	if timed {
		origin.lap()
	}
	started, depth, outer, outerFailed := origin.work.mark, origin.locks, c.command, c.failed
	c.command, c.failed = cmd, false
	switch {
	case cmd.is(flagLockAll):
		c.lockAll()
	case len(keys) > 0 && !cmd.is(flagNoLock):
		c.lock(keys...)
	}
	cmd.run(c, args, keys)
	if c.retry {
		c.retry = false
		c.discardSince(c.replyStart)
		cmd.run(c, args, keys)
	}
	if cmd.is(flagWrite) && !cmd.is(flagNoLock) {
		c.session.Keep(keys)
	}
	if cmd.is(flagReadOnly) {
		origin.trackRead(cmd, args)
	}
	c.unlockTo(depth)
	if c.scratch != 0 {
		c.releaseScratch()
	}
	if c.failed {
		origin.work.counters.addFailure(cmd)
	}
	c.command, c.failed = outer, outerFailed
	if timed {
		c.recordTimed(cmd, args, started)
	} else {
		origin.work.recordUntimed(cmd, args)
	}
}
