package server

import (
	"errors"
	"io"
	"net"
	"time"

	"github.com/tidwall/redcon"

	"github.com/zcamp/zcamp/server/internal/socket"
)

const (
	acceptRetry = 50 * time.Millisecond
	// lingerTime is how long a peer has to read its last reply.
	lingerTime = time.Second
	// maxLingering bounds the descriptors that closed clients may hold meanwhile.
	maxLingering = 64

	errMaxClients = "ERR max number of clients reached"
	errProtected  = "DENIED zcamp is in protected mode: it has no password, so it serves only loopback and Unix " +
		"socket clients. Set requirepass, or set protected-mode to no if everyone who can reach it is trusted."
)

// accept admits clients until l is closed.
func (s *Server) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		switch {
		case err == nil:
			s.admit(conn)
		case errors.Is(err, net.ErrClosed) || s.isStopped():
			return
		default:
			s.warn("cannot accept a client", "error", err)
			time.Sleep(acceptRetry)
		}
	}
}

func (s *Server) admit(conn net.Conn) {
	options := s.options.Load()
	if options.ProtectedMode && options.Password == "" && !isLocal(conn.RemoteAddr()) {
		s.stats.rejectedConnections.Add(1)
		s.hangUp(conn, errProtected)
		return
	}
	if tcp, ok := transport(conn).(*net.TCPConn); ok && options.KeepAlive > 0 {
		// As in Redis, a dead peer is noticed after twice the period.
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: true, Idle: options.KeepAlive, Interval: max(options.KeepAlive/3, time.Second), Count: 3,
		})
	}
	c := s.newClient(conn)

	s.mu.Lock() // so that Stop sees every client, and the count cannot grow meanwhile
	defer s.mu.Unlock()
	switch {
	case s.isStopped():
		c.kill()
		c.conn.driver.close()
	case s.clients.len() >= options.MaxClients:
		s.stats.rejectedConnections.Add(1)
		c.conn.driver.hangUp(errMaxClients)
	case c.conn.driver.descriptor() >= s.firstReservedDescriptor():
		s.warn("refusing clients: out of file descriptors", "clients", s.clients.len())
		s.stats.rejectedConnections.Add(1)
		c.conn.driver.hangUp(errMaxClients + ": out of file descriptors")
	default:
		s.clients.add(c)
		s.stats.connections.Add(1)
		s.running.Add(1)
		c.conn.driver.start()
	}
}

func (s *Server) newClient(conn net.Conn) *client {
	c := &client{
		server:        s,
		session:       s.engine.NewSession(),
		conn:          newConnection(conn, s.clock()),
		authenticated: s.options.Load().Password == "",
	}
	c.origin = c
	c.conn.driver = s.newDriver(c, conn)
	c.publishProfile()
	return c
}

func (s *Server) newDriver(c *client, conn net.Conn) driver {
	if l := s.quietestLoop(); l != nil && c.conn.fd != noFD {
		if m := newMember(c, l, conn); m != nil {
			return m
		}
	}
	return &stream{client: c, socket: conn}
}

func isLocal(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	return !ok || tcp.IP.IsLoopback()
}

// hangUp sends a last error, if there is one, and closes the socket in the
// background. Closing with input unread would reset the connection, and a peer
// that is still writing would never see why; so it reads on for a moment.
func (s *Server) hangUp(conn net.Conn, message string) {
	if s.lingering.Add(1) > maxLingering || descriptorOf(transport(conn)) >= s.firstReservedDescriptor() {
		s.lingering.Add(-1)
		closeAbruptly(conn, message)
		return
	}
	go func() {
		defer s.lingering.Add(-1)
		defer func() { _ = transport(conn).Close() }()
		_ = conn.SetDeadline(time.Now().Add(lingerTime))
		if message != "" {
			_, _ = conn.Write(redcon.AppendError(nil, message))
		}
		if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
			_, _ = io.Copy(io.Discard, transport(conn))
		}
	}()
}

// closeAbruptly is hangUp without waiting for the peer, which rules out TLS.
func closeAbruptly(conn net.Conn, message string) {
	tryToTell(descriptorOf(conn), message)
	_ = transport(conn).Close()
}

// tryToTell sends an error, if there is one and the socket takes it at once.
func tryToTell(fd int, message string) {
	if fd != noFD && message != "" {
		_, _ = socket.Write(fd, redcon.AppendError(nil, message))
	}
}
