package server

import (
	"net"
	"os"
	"sync/atomic"
	"syscall"

	"github.com/zcamp/zcamp/server/internal/socket"
)

// member drives a connection that belongs to an event loop. It owns the
// connection's descriptor, and while it waits it has no goroutine and no buffer.
type member struct {
	client   *client
	loop     *loop
	claims   atomic.Int32 // since the one that succeeded
	fresh    []byte       // what was read and has not run
	more     bool         // more may wait that will raise no event
	hungUp   atomic.Bool
	posted   bool   // it is in the loop's inbox, whose lock guards this
	lastSeen uint32 // the loop's moderator's
	writable chan struct{}
}

// newMember takes a socket away from the runtime's poller. It returns nil if
// there is no descriptor to spare for the move.
func newMember(c *client, l *loop, original net.Conn) *member {
	fd, err := socket.Duplicate(c.conn.fd)
	if err != nil {
		return nil
	}
	_ = original.Close()
	c.conn.fd = fd
	m := &member{client: c, loop: l, writable: make(chan struct{}, 1)}
	m.claim() // until start
	return m
}

func (m *member) start() {
	if err := m.loop.add(m); err != nil {
		m.client.server.warn("cannot watch a client's socket", "error", err)
		m.client.kill()
	}
	m.finish()
}

func (m *member) wake() { m.loop.post(m) }

func (m *member) descriptor() int { return m.client.conn.fd }

func (m *member) interrupt() {
	m.signalWritable()
	m.wake()
}

// A member is served in steps: claim, read, run, and finish.

// claim reports false if another goroutine is serving the client. That one then
// sees to it that the client is served again.
func (m *member) claim() bool { return m.claims.Add(1) == 1 }

// read reads once, and returns how much of scratch it has used. A short read has
// emptied the socket, so a request costs no second read that finds nothing.
func (m *member) read(scratch []byte) (used int) {
	c, conn := m.client, m.client.conn
	space := scratch
	if conn.isOpen() {
		space = c.inputSpace(scratch)
	}
	// A closing client is read too, since it may not read until it has written all.
	n, err := socket.Read(conn.fd, space)
	conn.noteInput(n)
	c.noteReadError(err)
	m.fresh, m.more = space[:n], n == len(space) || n > 0 && m.hungUp.Load()
	if &space[0] != &scratch[0] {
		return 0
	}
	return n
}

// run needs a workspace.
func (m *member) run() {
	if m.client.conn.isOpen() {
		m.client.process(m.fresh)
	}
	m.fresh = nil
}

func (m *member) finish() {
	c, conn := m.client, m.client.conn
	// A peer that has only stopped sending is still owed its replies.
	if conn.closing = conn.closing || conn.ended && !conn.input.paused; !conn.isOpen() {
		if c.release(); conn.owesNothing() {
			m.loop.remove(m)
			c.close()
			return
		}
	}
	if more := m.more; m.claims.Swap(0) > 1 || more {
		m.wake()
	}
}

// serveAlone takes a claimed member through the other steps, outside a round.
func (m *member) serveAlone(hasRead bool) {
	c := m.client
	c.conn.heldReplies = nil
	if c.attach(); !hasRead {
		m.read(c.work.in)
	}
	m.run()
	c.detach()
	m.finish()
}

func (m *member) write(data []byte) (sent int, err error) {
	conn, poller := m.client.conn, m.loop.poller
	for !conn.killed.Load() {
		n, err := socket.Write(conn.fd, data[sent:])
		if sent += n; err != nil || sent == len(data) {
			return sent, err
		}
		if err := poller.WatchOutput(conn.fd, true); err != nil {
			return sent, err
		}
		<-m.writable
		if err := poller.WatchOutput(conn.fd, false); err != nil {
			return sent, err
		}
	}
	return sent, net.ErrClosed
}

func (m *member) signalWritable() {
	select {
	case m.writable <- struct{}{}:
	default:
	}
}

func (m *member) close() { _ = syscall.Close(m.client.conn.fd) }

// hangUp gives the socket back to the runtime's poller, which has deadlines.
func (m *member) hangUp(message string) {
	file := os.NewFile(uintptr(m.client.conn.fd), "client")
	defer func() { _ = file.Close() }()
	if conn, err := net.FileConn(file); err == nil {
		m.client.server.hangUp(conn, message)
	} else {
		tryToTell(m.client.conn.fd, message)
	}
}
