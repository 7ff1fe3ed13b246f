package server

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/zcamp/zcamp/server/internal/socket"
)

const (
	// pauseBacklog is how many bytes of replies may wait before the client's
	// commands wait too. They are still read, and are usually far smaller than
	// their replies, so a long pipeline neither deadlocks nor needs much memory.
	pauseBacklog = 1 << 20
	// strangerBacklog is the most that may wait for a client yet to authenticate.
	strangerBacklog = 16 << 10
	// writeStep is the most written at once, so that a slow reader's progress shows.
	writeStep = 256 << 10
)

// outbox holds replies that the socket would not take at once. A goroutine
// writes them, and lives only as long as there are some.
type outbox struct {
	backlog   atomic.Int64 // bytes in buffers that are not wholly written
	lastWrite atomic.Int64 // on the server's clock
	drained   sync.WaitGroup
	awaited   atomic.Bool // wake the client when all is written
	broken    atomic.Bool // a reply may have been cut short

	mu       sync.Mutex
	queue    []unsent
	draining bool
}

// unsent is a buffer charged to the client, written up to from.
type unsent struct {
	buf  []byte
	from int
}

// send writes buf, or queues what it cannot. If owned, it also takes over the buffer.
func (c *client) send(buf []byte, owned bool, t *traffic) {
	conn, sent := c.conn, 0
	if len(buf) > 0 && conn.fd != noFD && conn.outbox.backlog.Load() == 0 && !conn.killed.Load() {
		var err error
		if sent, err = socket.Write(conn.fd, buf); err != nil {
			c.kill()
		}
		t.writes++
		t.bytesOut += int64(sent)
	}
	switch {
	case sent == len(buf) || conn.killed.Load():
		if 0 < sent && sent < len(buf) {
			conn.outbox.broken.Store(true)
		}
		if owned {
			c.freeBuffer(buf)
		}
	case owned:
		c.enqueue(unsent{buf, sent})
	case !conn.outbox.extend(buf[sent:]):
		if rest := c.copyToBuffer(buf[sent:]); rest != nil {
			c.enqueue(unsent{rest, 0})
		} else if sent > 0 {
			conn.outbox.broken.Store(true)
		}
	}
}

// extend adds data to the last buffer of the queue, if it fits there.
func (o *outbox) extend(data []byte) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == 0 {
		return false
	}
	last := &o.queue[len(o.queue)-1]
	if len(data) > cap(last.buf)-len(last.buf) {
		return false
	}
	last.buf = append(last.buf, data...)
	o.backlog.Add(int64(len(data)))
	return true
}

func (c *client) enqueue(u unsent) {
	o := &c.conn.outbox
	o.mu.Lock()
	defer o.mu.Unlock()
	o.queue = append(o.queue, u)
	o.backlog.Add(int64(len(u.buf)))
	if !o.draining {
		o.draining = true
		o.drained.Go(c.drain)
	}
}

func (o *outbox) next() (u unsent, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == 0 {
		o.queue, o.draining = nil, false
		return unsent{}, false
	}
	u, o.queue[0] = o.queue[0], unsent{}
	o.queue = o.queue[1:]
	return u, true
}

func (c *client) drain() {
	o := &c.conn.outbox
	for u, ok := o.next(); ok; u, ok = o.next() {
		if !c.writeBlocking(u.buf[u.from:]) {
			o.broken.Store(true)
			c.kill()
		}
		size := int64(len(u.buf))
		c.freeBuffer(u.buf)
		left := o.backlog.Add(-size)
		if left < pauseBacklog && left+size >= pauseBacklog || left == 0 && o.awaited.Load() {
			c.conn.driver.wake()
		}
	}
}

func (c *client) writeBlocking(data []byte) bool {
	for step := range slices.Chunk(data, writeStep) {
		if c.conn.killed.Load() {
			return false
		}
		n, err := c.conn.driver.write(step)
		c.conn.outbox.lastWrite.Store(int64(c.server.clock()))
		c.server.stats.stripes[0].addTraffic(traffic{writes: 1, bytesOut: int64(n)})
		if err != nil {
			return false
		}
	}
	return true
}

// owesNothing reports whether a closing client can go. If not, it is woken when it can.
func (conn *connection) owesNothing() bool {
	conn.outbox.awaited.Store(true)
	return conn.outbox.backlog.Load() == 0 || conn.killed.Load()
}

func (c *client) limitStrangerOutput() {
	if c.conn.outbox.backlog.Load() > strangerBacklog && c.needsAuth() {
		c.evict("its unread replies exceed the limit before AUTH")
	}
}
