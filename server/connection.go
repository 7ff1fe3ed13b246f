package server

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"math"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/zcamp/zcamp/server/internal/socket"
)

const (
	handshakeTimeout = 10 * time.Second
	// streamReadSize is the read buffer of a TLS connection, the one kind that
	// must hold a buffer while it waits.
	streamReadSize = 4 << 10
	noFD           = -1
	// busyNow stands in lastActive while commands run.
	busyNow = math.MaxInt64
)

// longAgo is a deadline that interrupts whatever waits for it.
var longAgo = time.Unix(1, 0)

// connection is a client's socket and what is in transit on it.
//
// Its goroutine spends its life inside one call to RawConn.Read. There it reads,
// runs commands and writes without blocking, and after a short read it waits
// for the poller rather than reading again to see EAGAIN: a request costs two
// system calls. Other goroutines get its attention by expiring its read
// deadline. Replies that the socket will not take go to the outbox, so reading
// never stops.
type connection struct {
	socket  net.Conn
	raw     syscall.RawConn // nil unless commands travel directly on a descriptor
	fd      int
	created time.Duration // on the server's clock, like lastActive

	input   input
	outbox  outbox
	mailbox mailbox
	profile profile
	account account

	ended   bool // the peer will send no more
	closing bool // run no more commands, and close once the replies are sent
	settled bool // the socket has been found empty

	killed     atomic.Bool
	farewell   atomic.Pointer[string] // an error for a killed client
	lastActive atomic.Int64
	probed     int64 // the housekeeper's: lastActive at its last probe
}

func newConnection(s net.Conn, now time.Duration) *connection {
	conn := &connection{socket: s, fd: noFD, created: now}
	conn.lastActive.Store(int64(now))
	if direct, ok := s.(syscall.Conn); ok {
		if raw, err := direct.SyscallConn(); err == nil && raw.Control(func(fd uintptr) { conn.fd = int(fd) }) == nil {
			conn.raw = raw
		}
	}
	return conn
}

// wake makes the client's goroutine look at its socket, mailbox and outbox.
func (conn *connection) wake() { _ = conn.socket.SetReadDeadline(longAgo) }

// rearm undoes wake. It comes before looking, so that no wake-up is lost.
func (conn *connection) rearm() { _ = conn.socket.SetReadDeadline(time.Time{}) }

// kill ends the connection soon, without sending what is pending. It never waits.
func (c *client) kill() {
	conn := c.origin.conn
	conn.killed.Store(true)
	_ = conn.socket.SetDeadline(longAgo)
}

func (conn *connection) isOpen() bool { return !conn.closing && !conn.killed.Load() }

// serve is the client's goroutine.
func (c *client) serve() {
	defer c.close()
	conn := c.conn
	read := c.directReader()
	if conn.raw == nil {
		if !c.handshake() {
			return
		}
		read = c.streamReader()
	}
	for conn.isOpen() && !conn.ended {
		if err := read(); errors.Is(err, os.ErrDeadlineExceeded) {
			conn.rearm()
		} else if err != nil {
			c.kill()
		}
	}
	// A peer that has only stopped sending is still owed its replies.
	for conn.isOpen() && conn.input.paused {
		conn.outbox.drained.Wait()
		c.attach()
		c.process(nil)
		c.detach()
	}
}

func (c *client) directReader() func() error {
	onReadable := c.onReadable
	return func() error { return c.conn.raw.Read(onReadable) }
}

// onReadable serves what has arrived, and reports whether the connection is done.
func (c *client) onReadable(fd uintptr) bool {
	conn := c.conn
	c.attach()
	defer c.detach()
	for {
		space := c.inputSpace(c.work.in)
		n, err := socket.Read(fd, space)
		if err != nil {
			if conn.ended = errors.Is(err, io.EOF); !conn.ended {
				c.kill()
			}
			return true
		}
		c.process(space[:n])
		switch {
		case !conn.isOpen():
			return true
		case n == len(space): // there may be more, but others come first
			c.detach()
			runtime.Gosched()
			c.attach()
		case n == 0 || conn.settled:
			// A FIN that came with these bytes raises no new event. That is
			// common only in the first read; the housekeeper finds the others.
			conn.settled = true
			return false
		default:
			conn.settled = true
		}
	}
}

func (c *client) streamReader() func() error {
	buf := make([]byte, streamReadSize)
	return func() error {
		space := c.inputSpace(buf)
		n, err := c.conn.socket.Read(space)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			c.conn.rearm()
			err = nil
		}
		c.attach()
		defer c.detach()
		c.process(space[:n])
		if c.conn.ended = errors.Is(err, io.EOF); c.conn.ended {
			return nil
		}
		return err
	}
}

func (c *client) handshake() bool {
	secure, ok := c.conn.socket.(*tls.Conn)
	if !ok {
		return true
	}
	ctx, cancel := context.WithTimeout(context.Background(), handshakeTimeout)
	defer cancel()
	if err := secure.HandshakeContext(ctx); err != nil {
		c.server.warn("TLS handshake failed", "client", c.conn.address(), "error", err)
		c.kill()
		return false
	}
	return true
}

// close sends what the client is owed, unless it was killed, and frees all it holds.
func (c *client) close() {
	s, conn := c.server, c.conn
	c.release()
	conn.awaitOutbox()
	c.closeMailbox()
	c.dropInput()
	c.closeAccount()
	s.clients.remove(c)
	switch farewell := conn.farewell.Load(); {
	case farewell != nil && !conn.outbox.broken.Load():
		s.hangUp(conn.socket, *farewell)
	case conn.killed.Load():
		_ = transport(conn.socket).Close()
	case conn.ended:
		_ = conn.socket.Close()
	default:
		s.hangUp(conn.socket, "")
	}
}

// transport returns the socket under TLS, or else conn itself.
func transport(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}

func (conn *connection) isUnix() bool { return conn.socket.LocalAddr().Network() == "unix" }

func (conn *connection) address() string {
	if conn.isUnix() {
		return conn.localAddress()
	}
	return conn.socket.RemoteAddr().String()
}

func (conn *connection) localAddress() string {
	if conn.isUnix() {
		return conn.socket.LocalAddr().String() + ":0"
	}
	return conn.socket.LocalAddr().String()
}
