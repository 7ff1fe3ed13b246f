package server

import (
	"errors"
	"io"
	"math"
	"net"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	noFD = -1
	// busyNow stands in lastActive from a read until its commands have run.
	busyNow = math.MaxInt64
)

// connection is a client's socket and what is in transit on it.
//
// Its driver waits for input and passes it to client.process, on one goroutine at
// a time. Replies are written without blocking. Those that the socket will not
// take go to the outbox, so reading never stops.
type connection struct {
	driver driver
	fd     int // noFD unless replies may be written straight to a descriptor

	ended   bool // the peer will send no more
	closing bool // run no more commands, and close once the replies are sent

	killed     atomic.Bool
	lastActive atomic.Int64 // on the server's clock, like created
	wasOverdue bool         // at the last look of closeIdleClients, whose field this is

	heldReplies []byte // in a buffer of the driver's, which sends them

	input   input
	outbox  outbox
	mailbox mailbox
	profile profile
	account account

	farewell      atomic.Pointer[string] // an error for a killed client
	created       time.Duration
	local, remote net.Addr
}

// driver is a member of an event loop, or else a stream with its own goroutine.
type driver interface {
	// start serves the client in the background, and calls its close in the end.
	start()
	// wake makes the client look at its socket, mailbox and outbox. It never waits.
	wake()
	// interrupt is wake for a killed client, and also ends a write.
	interrupt()
	// write blocks until all of data is sent.
	write(data []byte) (int, error)
	// descriptor is the socket's, with or without TLS, until close.
	descriptor() int
	// close ends the connection at once, and hangUp does so as Server.hangUp.
	close()
	hangUp(message string)
}

func newConnection(s net.Conn, now time.Duration) *connection {
	conn := &connection{fd: descriptorOf(s), created: now, local: s.LocalAddr(), remote: s.RemoteAddr()}
	conn.lastActive.Store(int64(now))
	return conn
}

// descriptorOf returns noFD unless s is a plain socket.
func descriptorOf(s net.Conn) int {
	descriptor := noFD
	if direct, ok := s.(syscall.Conn); ok {
		if raw, err := direct.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { descriptor = int(fd) }) // on failure it stays noFD
		}
	}
	return descriptor
}

// kill ends the connection soon, without sending what is pending. It never waits.
func (c *client) kill() {
	conn := c.origin.conn
	conn.killed.Store(true)
	conn.driver.interrupt()
}

// noteReadError takes the error of a read, which may be nil.
func (c *client) noteReadError(err error) {
	if errors.Is(err, io.EOF) {
		c.conn.ended = true
	} else if err != nil {
		c.kill()
	}
}

func (conn *connection) isOpen() bool { return !conn.closing && !conn.killed.Load() }

// close frees all that a client holds, once it is killed or has had its replies.
func (c *client) close() {
	conn := c.conn
	conn.outbox.drained.Wait()
	c.closeMailbox()
	c.dropInput()
	c.closeAccount()
	c.server.clients.remove(c)
	switch farewell := conn.farewell.Load(); {
	case farewell != nil && !conn.outbox.broken.Load():
		conn.driver.hangUp(*farewell)
	case conn.killed.Load() || conn.ended:
		conn.driver.close()
	default:
		conn.driver.hangUp("")
	}
	c.server.running.Done()
}

func (conn *connection) isUnix() bool { return conn.local.Network() == "unix" }

func (conn *connection) address() string {
	if conn.isUnix() {
		return conn.localAddress()
	}
	return conn.remote.String()
}

func (conn *connection) localAddress() string {
	if conn.isUnix() {
		return conn.local.String() + ":0"
	}
	return conn.local.String()
}
