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
	var trimmed time.Duration
	for {
		select {
		case <-s.stopped:
			return
		case <-time.After(housekeepingPeriod): // a ticker could fire twice in a row after a delay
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
