package server

import (
	"sync"
	"sync/atomic"
)

// maxPushBacklog is Redis's default limit for a subscriber that falls behind.
const maxPushBacklog = 32 << 20

// mailbox holds messages from other goroutines. The client itself puts
// them between its replies, so an invalidation never overtakes the value it is about.
type mailbox struct {
	hasMail atomic.Bool
	// Messages mix with replies on their way out, but only they count toward maxPushBacklog.
	unflushed int64        // bytes of them in the client's output; the client's own
	flushed   atomic.Int64 // at most this many bytes of them are in the outbox

	mu     sync.Mutex
	frames []byte
	closed bool
}

// push sends the client a copy of an encoded frame. It may be called from any
// goroutine and never waits; a client that is too far behind is closed instead.
func (c *client) push(frame []byte) {
	c = c.origin
	conn, m := c.conn, &c.conn.mailbox
	m.mu.Lock()
	if m.closed || conn.killed.Load() {
		m.mu.Unlock()
		return
	}
	waiting := len(m.frames)
	m.frames = append(m.frames, frame...)
	m.hasMail.Store(true)
	c.count(len(frame))
	m.mu.Unlock()

	if int64(waiting)+conn.messagesInOutbox() > maxPushBacklog {
		c.evict("its unread messages exceed 32mb")
	}
	c.server.enforceClientMemory()
	if waiting == 0 {
		conn.driver.wake()
	}
}

// deliverPushes appends the waiting messages to the replies, unless that would
// put them inside one.
func (c *client) deliverPushes() {
	if c.origin.conn.mailbox.hasMail.Load() && !c.nested() {
		frames := c.takeMail(false)
		c.conn.mailbox.unflushed += int64(len(frames))
		c.replyRaw(frames)
	}
}

// messagesInOutbox is an upper bound, in bytes.
func (conn *connection) messagesInOutbox() int64 {
	return min(conn.mailbox.flushed.Load(), conn.outbox.backlog.Load())
}

// countFlushedMessages comes before the output joins the outbox, so that a long reply
// does not stand in for messages that have been read.
func (conn *connection) countFlushedMessages() {
	if m := &conn.mailbox; m.unflushed != 0 || m.flushed.Load() != 0 {
		m.flushed.Store(conn.messagesInOutbox() + m.unflushed)
		m.unflushed = 0
	}
}

func (c *client) closeMailbox() { c.takeMail(true) }

func (c *client) takeMail(closing bool) []byte {
	m := &c.conn.mailbox
	m.mu.Lock()
	defer m.mu.Unlock()
	frames := m.frames
	m.frames, m.closed = nil, closing
	m.hasMail.Store(false)
	c.count(-len(frames))
	return frames
}
