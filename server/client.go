package server

import (
	"sync/atomic"

	"github.com/zcamp/zcamp/engine"
)

// client is the state behind one connection, or behind a script's calls. Its
// fields belong to the goroutine that serves it. Other goroutines may use only id,
// the identity of session, and the methods resp3, push, kill and describe.
type client struct {
	server  *Server
	session *engine.Session
	id      int64
	conn    *connection // nil for a script's client
	// origin is the client itself, or the one whose script it serves.
	origin *client

	work    *workspace // nil between batches
	isResp3 atomic.Bool

	// Replies since the last flush are those in full, then out (see output.go).
	out        []byte
	ownsOut    bool // out is charged to the client, not borrowed
	full       [][]byte
	fullLen    int
	replyStart deferredLen // of the command that is being served

	command     *command // the one that is running
	lastCommand *command
	failed      bool // the running command has replied with an error
	retry       bool // it must run again, with every shard locked
	keys        []engine.Key
	keyAt       []int
	locks       int // calls to lock and lockAll that are not yet undone
	scratch     int // bytes that the running command works in

	authenticated bool
	replyMode     replyMode
	transaction   transaction

	// State of pub/sub, tracking and scripts.
	subscriptions subscriptions
	tracking      tracking
}

func (c *client) resp3() bool { return c.isResp3.Load() }

// nested reports whether the command runs inside EXEC or a script, and thus
// with every shard locked.
func (c *client) nested() bool { return c.origin != c || c.transaction.running }

// lock takes the shards of keys, for a handler marked flagNoLock. The
// dispatcher undoes it when the handler returns.
func (c *client) lock(keys ...engine.Key) {
	c.session.Lock(keys...)
	c.origin.locks++
}

// lockAll is lock for every shard.
func (c *client) lockAll() {
	c.session.LockAll()
	c.origin.locks++
}

// unlock undoes the last lock or lockAll.
func (c *client) unlock() {
	c.origin.locks--
	c.session.Unlock()
}

func (c *client) unlockTo(depth int) {
	for c.origin.locks > depth {
		c.unlock()
	}
}

// release gives up all that the client holds in shared tables, on RESET and
// when the connection ends. No lock is held.
func (c *client) release() {
	c.discardTransaction()
	c.leavePubSub()
	c.stopTracking()
}

// newScriptClient returns a RESP2 client without a connection, for the calls
// of a script that c runs. It shares c's session, so the script must restore the
// selected database. Call closeScriptClient when the script ends.
func (c *client) newScriptClient() *client {
	return &client{server: c.server, session: c.session, id: c.id, origin: c, authenticated: true}
}

// closeScriptClient returns the memory of a script's replies.
func (c *client) closeScriptClient() { c.dropOutput() }

// call runs a command for a script, which has checked its arity and flags. The
// reply is valid until the next call. It is nil once the calling client has been
// killed for a reply beyond the bound on client memory.
func (c *client) call(cmd *command, args [][]byte) []byte {
	c.discardSince(0)
	c.invoke(cmd, args, c.hashKeys(cmd, args))
	c.joinOutput()
	if c.repliesDropped() {
		return nil
	}
	return c.out
}
