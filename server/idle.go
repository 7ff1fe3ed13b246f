package server

import (
	"time"

	"github.com/zcamp/zcamp/server/internal/socket"
)

// closeIdleClients applies the timeout. Time that a client spends waiting for the
// server, which may be busy or have been stopped, is not held against it.
func (s *Server) closeIdleClients(now time.Duration) {
	timeout := s.options.Load().IdleTimeout
	if timeout == 0 {
		return
	}
	for c := range s.clients.living {
		conn := c.conn
		overdue := conn.idle(now) > timeout && !c.describe().isSubscriber() && !conn.waitsForServer()
		// One look could fall between a read or a write and the record of it.
		if overdue && conn.wasOverdue {
			c.kill()
		}
		conn.wasOverdue = overdue
	}
}

// idle is the time since the client last sent a byte or took a waiting reply.
func (conn *connection) idle(now time.Duration) time.Duration {
	return max(0, now-time.Duration(max(conn.lastActive.Load(), conn.outbox.lastWrite.Load())))
}

// waitsForServer reports whether the socket has input to read, or room for replies that wait.
func (conn *connection) waitsForServer() bool {
	fd := conn.driver.descriptor()
	return socket.HasInput(fd) || (conn.outbox.backlog.Load() > 0 && socket.HasRoom(fd))
}

// noteInput follows a read, after which the commands may have to wait for their turn.
func (conn *connection) noteInput(bytes int) {
	if bytes > 0 && conn.isOpen() {
		conn.lastActive.Store(busyNow)
	}
}
