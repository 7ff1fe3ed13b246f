package server

import (
	"sync"
	"sync/atomic"

	"github.com/zcamp/zcamp/server/internal/buffer"
)

// clientMemory counts what maxmemory-clients bounds: buffers, queued commands,
// watches and subscriptions. A batch that fits its workspace never touches it.
type clientMemory struct {
	used atomic.Int64
	peak atomic.Int64 // since memory was last given back to the system
	// evicting makes clients that cross the bound together agree on one victim.
	evicting sync.Mutex
}

// account is one client's part of clientMemory.
type account struct {
	held atomic.Int64
	// The room taken by the largest single value on its way in, and out.
	valueIn, valueOut atomic.Int64
}

func (a *account) allowValueOut(size int) {
	if int64(size) > a.valueOut.Load() {
		a.valueOut.Store(int64(size))
	}
}

func (a *account) endValueOut() {
	if a.valueOut.Load() != 0 {
		a.valueOut.Store(0)
	}
}

// count adds n bytes, which may be negative, to what the client holds.
func (c *client) count(n int) {
	m := &c.server.memory
	c.origin.conn.account.held.Add(int64(n))
	if used := m.used.Add(int64(n)); used > m.peak.Load() {
		m.peak.Store(used)
	}
}

// charge is count within the bound. It reports false if the client has been
// killed, in which case the bytes are counted until it is gone.
func (c *client) charge(n int) bool {
	c.count(n)
	if n > 0 {
		c.server.enforceClientMemory()
	}
	return !c.origin.conn.killed.Load()
}

func (c *client) closeAccount() { c.server.memory.used.Add(-c.conn.account.held.Swap(0)) }

// newBuffer returns a charged buffer with room for n bytes, or nil if the client has been killed.
func (c *client) newBuffer(n int) []byte {
	if c.charge(buffer.Size(n)); c.repliesDropped() {
		c.count(-buffer.Size(n))
		return nil
	}
	return buffer.Get(n)
}

func (c *client) copyToBuffer(data []byte) []byte {
	buf := c.newBuffer(len(data))
	if buf == nil {
		return nil
	}
	return append(buf, data...)
}

func (c *client) freeBuffer(buf []byte) {
	c.count(-cap(buf))
	buffer.Put(buf)
}

// enforceClientMemory closes the largest clients until the rest are within the bound.
func (s *Server) enforceClientMemory() {
	limit := s.options.Load().MaxClientMemory
	if limit == 0 || s.memory.used.Load() <= limit {
		return
	}
	s.memory.evicting.Lock()
	defer s.memory.evicting.Unlock()
	for {
		largest, total := s.weighClients()
		if total <= limit {
			return
		}
		largest.evict("client buffers exceed maxmemory-clients")
	}
}

// weighClients adds up what living clients hold, and finds the one that holds
// most. The largest value in transit is left out, so that any value the cache
// can store can also be sent and fetched.
func (s *Server) weighClients() (largest *client, total int64) {
	var exempt *client
	var exemption, most int64
	for c := range s.clients.living {
		a := &c.conn.account
		if value := min(a.valueIn.Load()+a.valueOut.Load(), a.held.Load()); value > exemption {
			exempt, exemption = c, value
		}
	}
	for c := range s.clients.living {
		held := c.conn.account.held.Load()
		if c == exempt {
			held -= exemption
		}
		total += held
		if held > most {
			largest, most = c, held
		}
	}
	return largest, total
}

// evict kills the client for what it holds, and tells it and the log why.
func (c *client) evict(reason string) {
	conn := c.origin.conn
	farewell := "ERR closing the connection: " + reason
	if conn.farewell.CompareAndSwap(nil, &farewell) {
		c.server.stats.evictedClients.Add(1)
		c.server.warn("closing a client: "+reason, "id", c.id, "client", conn.address(), "bytes", conn.account.held.Load())
	}
	c.kill()
}
