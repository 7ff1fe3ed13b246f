package server

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"
)

const (
	handshakeTimeout = 10 * time.Second
	// streamReadSize is the buffer that a stream holds while it waits.
	streamReadSize = 4 << 10
)

// longAgo is a deadline that interrupts whatever waits for it.
var longAgo = time.Unix(1, 0)

// stream drives a connection that no event loop can: one with TLS, or any on
// macOS. Its goroutine blocks in Read, and others get its attention by expiring
// the read deadline.
type stream struct {
	client *client
	socket net.Conn
}

func (s *stream) start()     { go s.serve() }
func (s *stream) wake()      { _ = s.socket.SetReadDeadline(longAgo) }
func (s *stream) interrupt() { _ = s.socket.SetDeadline(longAgo) }

// rearm undoes wake. It comes before looking, so that no wake-up is lost.
func (s *stream) rearm() { _ = s.socket.SetReadDeadline(time.Time{}) }

func (s *stream) write(data []byte) (int, error) { return s.socket.Write(data) }
func (s *stream) descriptor() int                { return descriptorOf(transport(s.socket)) }
func (s *stream) hangUp(message string)          { s.client.server.hangUp(s.socket, message) }

func (s *stream) close() {
	if s.client.conn.killed.Load() {
		_ = transport(s.socket).Close() // TLS would wait to send its farewell
	} else {
		_ = s.socket.Close()
	}
}

func (s *stream) serve() {
	c, conn := s.client, s.client.conn
	c.server.streams.Add(1)
	defer c.server.streams.Add(-1)
	s.handshake()
	for buf := make([]byte, streamReadSize); conn.isOpen() && !conn.ended; {
		s.receive(c.inputSpace(buf))
	}
	// A peer that has only stopped sending is still owed its replies.
	for conn.isOpen() && conn.input.paused {
		conn.outbox.drained.Wait()
		s.process(nil)
	}
	c.release()
	s.awaitOutbox()
	c.close()
}

func (s *stream) handshake() {
	secure, ok := s.socket.(*tls.Conn)
	if !ok {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), handshakeTimeout)
	defer cancel()
	if err := secure.HandshakeContext(ctx); err != nil {
		s.client.server.warn("TLS handshake failed", "client", s.client.conn.address(), "error", err)
		s.client.kill()
	}
}

func (s *stream) receive(space []byte) {
	n, err := s.socket.Read(space)
	s.client.conn.noteInput(n)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		s.rearm()
		err = nil
	}
	s.process(space[:n])
	s.client.noteReadError(err)
}

func (s *stream) process(fresh []byte) {
	s.client.attach()
	defer s.client.detach()
	s.client.process(fresh)
}

// awaitOutbox returns once all is written, or the client is killed. It discards
// input meanwhile, since the peer may not read until it has finished writing.
func (s *stream) awaitOutbox() {
	for !s.client.conn.owesNothing() {
		if _, err := io.Copy(io.Discard, transport(s.socket)); !errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
		s.rearm()
	}
}

// transport returns the socket under TLS, or else conn itself.
func transport(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}
