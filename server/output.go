package server

import (
	"slices"

	"github.com/zcamp/zcamp/server/internal/buffer"
)

// Replies start in the workspace's buffer. When c.out is full it joins c.full
// and a buffer charged to the client takes its place, so that a long reply is
// never copied to grow.

const (
	minOutputBuffer = 1 << 10
	maxOutputStep   = 1 << 20
)

// outputLen is the bytes replied since the last flush.
func (c *client) outputLen() int { return c.fullLen + len(c.out) }

// repliesDropped reports whether replies go nowhere. A script that has begun
// gets its replies even if its client is killed, unless that was for memory.
func (c *client) repliesDropped() bool {
	conn := c.origin.conn
	return conn.killed.Load() && (c == c.origin || conn.farewell.Load() != nil)
}

// growOutput makes c.out a buffer with room for n bytes.
func (c *client) growOutput(n int) bool {
	if c.repliesDropped() {
		c.dropOutput()
		return false
	}
	size := buffer.Size(max(n, min(c.outputLen(), maxOutputStep), minOutputBuffer))
	c.origin.conn.account.allowValueOut(buffer.Size(n))
	if c.retireOutput() {
		c.out = c.newBuffer(size)
	}
	if c.ownsOut = c.out != nil; !c.ownsOut {
		c.dropOutput()
	}
	return c.ownsOut
}

// retireOutput moves c.out to c.full, leaving it nil.
func (c *client) retireOutput() bool {
	out, owned := c.out, c.ownsOut
	c.out, c.ownsOut = nil, false
	if !owned {
		if len(out) == 0 {
			return true
		}
		if out = c.copyToBuffer(out); out == nil {
			return false
		}
	}
	c.full = append(c.full, out)
	c.fullLen += len(out)
	return true
}

// dropOutput forgets all replies since the last flush, and leaves c.out nil.
func (c *client) dropOutput() {
	for _, buf := range c.full {
		c.freeBuffer(buf)
	}
	if c.ownsOut {
		c.freeBuffer(c.out)
	}
	c.out, c.ownsOut, c.full, c.fullLen = nil, false, nil, 0
}

// discardSince takes back what was replied after at.
func (c *client) discardSince(at deferredLen) {
	for int(at) < c.fullLen {
		if c.ownsOut {
			c.freeBuffer(c.out)
		}
		last := len(c.full) - 1
		c.out, c.ownsOut, c.full = c.full[last], true, c.full[:last]
		c.fullLen -= len(c.out)
	}
	c.out = c.out[:min(int(at)-c.fullLen, len(c.out))]
}

// insertOutput puts a header among the replies. c.out has room for it.
func (c *client) insertOutput(at int, header []byte) {
	if at >= c.fullLen {
		c.out = slices.Insert(c.out, at-c.fullLen, header...)
		return
	}
	i := 0
	for ; at > len(c.full[i]); i++ {
		at -= len(c.full[i])
	}
	old := c.full[i]
	if len(old)+len(header) > cap(old) {
		larger := c.newBuffer(len(old) + len(header))
		if larger == nil {
			return
		}
		c.full[i] = append(larger, old...)
		c.freeBuffer(old)
	}
	c.full[i] = slices.Insert(c.full[i], at, header...)
	c.fullLen += len(header)
}

// joinOutput gathers all replies in c.out.
func (c *client) joinOutput() {
	if len(c.full) == 0 {
		return
	}
	whole := c.newBuffer(c.outputLen())
	if whole != nil {
		for _, buf := range c.full {
			whole = append(whole, buf...)
		}
		whole = append(whole, c.out...)
	}
	c.dropOutput()
	c.out, c.ownsOut = whole, whole != nil
}

// holdReplies takes a batch's replies, if they are short and the driver has lent room for them.
func (c *client) holdReplies() {
	if conn := c.conn; len(c.full) == 0 && !c.ownsOut && len(c.out) <= cap(conn.heldReplies) {
		conn.heldReplies, c.out = append(conn.heldReplies, c.out...), c.out[:0]
	}
}

func (c *client) sendHeldReplies(t *traffic) {
	if conn := c.conn; len(conn.heldReplies) > 0 {
		c.limitStrangerOutput()
		c.send(conn.heldReplies, false, t)
	}
	c.conn.heldReplies = nil
}

// flush hands all replies to the socket or the outbox.
func (c *client) flush() {
	if c.outputLen() > 0 {
		c.limitStrangerOutput()
	}
	c.conn.countFlushedMessages()
	for _, buf := range c.full {
		c.send(buf, true, &c.work.traffic)
	}
	c.send(c.out, c.ownsOut, &c.work.traffic)
	c.out, c.ownsOut, c.full, c.fullLen = c.work.out[:0], false, nil, 0
	if !c.transaction.open && c.conn.outbox.backlog.Load() == 0 {
		c.conn.account.endValueOut()
	}
}
