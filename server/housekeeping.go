package server

import (
	"runtime"
	"runtime/debug"
	"sync"
	"time"
)

const (
	housekeepingPeriod = 100 * time.Millisecond
	// trimThreshold is the fall in client memory that is worth a garbage collection.
	trimThreshold = 8 << 20
	trimPeriod    = time.Second
	// warningsPerSecond keeps clients from flooding the log.
	warningsPerSecond = 10
)

func (s *Server) keepHouse() {
	ticker := time.NewTicker(housekeepingPeriod)
	defer ticker.Stop()
	var trimmed time.Duration
	for {
		select {
		case <-s.stopped:
			return
		case <-ticker.C:
		}
		now := s.clock()
		s.closeIdleClients(now)
		s.enforceClientMemory() // the bound may have been lowered
		s.stats.sampleRates(now)
		if now-trimmed >= trimPeriod {
			trimmed = now
			s.trimMemory()
		}
	}
}

func (s *Server) closeIdleClients(now time.Duration) {
	timeout := s.options.Load().IdleTimeout
	if timeout == 0 {
		return
	}
	for c := range s.clients.living {
		if c.conn.idle(now) > timeout && !c.describe().isSubscriber() {
			c.kill()
		}
	}
}

// idle is the time since the client last sent a byte or took a waiting reply.
func (conn *connection) idle(now time.Duration) time.Duration {
	return max(0, now-time.Duration(max(conn.lastActive.Load(), conn.outbox.lastWrite.Load())))
}

// trimMemory gives back the buffers of a burst that is over. A server that
// allocates nothing would otherwise not collect them for minutes.
func (s *Server) trimMemory() {
	used, peak := s.memory.used.Load(), s.memory.peak.Load()
	if peak-used >= trimThreshold && used < peak/2 {
		s.memory.peak.Store(used)
		runtime.GC() // pools survive one collection
		debug.FreeOSMemory()
	}
}

// warningBudget counts the warnings of the current second.
type warningBudget struct {
	mu     sync.Mutex
	second time.Duration
	spent  int
}

// warn logs an event that clients can cause at will.
func (s *Server) warn(message string, attributes ...any) {
	b := &s.warnings
	b.mu.Lock()
	if second := s.clock().Truncate(time.Second); second != b.second {
		b.second, b.spent = second, 0
	}
	b.spent++
	allowed := b.spent <= warningsPerSecond
	b.mu.Unlock()
	if allowed {
		s.log.Warn(message, attributes...)
	}
}
