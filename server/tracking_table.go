package server

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tidwall/redcon"

	"github.com/zcamp/zcamp/engine"
)

const (
	// The table lives on the Go heap, outside maxmemory. These keep it, and the
	// collector's slack over it, inside the margin that the bound on RSS allows.
	minTrackingMemory     = 4 << 20
	trackingMemoryDivisor = 64

	trackedKeyOverhead = 80
	readerSize         = 16
	prefixOverhead     = 128
)

// trackingTable knows which clients may have cached which keys. As in Redis, a
// name stands for the key in every database, and is forgotten once invalidated.
//
// A key is recorded and invalidated under its shard's lock. The invalidation is
// queued as a push, which a connection writes after the replies made so far, so
// it never overtakes the value it is about.
type trackingTable struct {
	active atomic.Bool // some client tracks

	mu      sync.Mutex
	clients map[int64]*client
	readers map[string][]int64 // sorted ids, some of clients that have left
	items   int                // ids in readers
	size    int                // estimated bytes of readers

	listeners map[string][]*client // of broadcasts, by prefix
	lengths   map[int]int          // how many prefixes have each length
	frame     []byte
}

func (c *client) startTracking(o trackingOptions) {
	if o.broadcast && len(o.prefixes) == 0 && !slices.Contains(c.tracking.prefixes, "") {
		o.prefixes = []string{""}
	}
	if !c.charge(prefixesSize(o.prefixes)) {
		return
	}
	if !c.tracking.on {
		c.server.engine.Observe(1)
	}
	t := &c.server.tracked
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.clients == nil {
		t.clients, t.listeners, t.lengths = make(map[int64]*client), make(map[string][]*client), make(map[int]int)
	}
	t.clients[c.id] = c
	t.active.Store(true)
	for _, prefix := range o.prefixes {
		t.listeners[prefix] = append(t.listeners[prefix], c)
		t.lengths[len(prefix)]++
	}
	o.prefixes = append(o.prefixes, c.tracking.prefixes...)
	slices.Sort(o.prefixes)
	c.tracking.trackingOptions, c.tracking.on = o, true
	c.tracking.redirectBroken.Store(false)
}

func (c *client) stopTracking() {
	if !c.tracking.on {
		return
	}
	c.charge(-prefixesSize(c.tracking.prefixes))
	c.server.engine.Observe(-1)
	t := &c.server.tracked
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, prefix := range c.tracking.prefixes {
		t.listeners[prefix] = slices.DeleteFunc(t.listeners[prefix], func(other *client) bool { return other == c })
		if len(t.listeners[prefix]) == 0 {
			delete(t.listeners, prefix)
		}
		if t.lengths[len(prefix)]--; t.lengths[len(prefix)] == 0 {
			delete(t.lengths, len(prefix))
		}
	}
	if delete(t.clients, c.id); len(t.clients) == 0 {
		t.active.Store(false)
		t.clients, t.listeners, t.lengths = nil, nil, nil
		t.forgetAll()
	}
	c.tracking.trackingOptions, c.tracking.on, c.tracking.marked = trackingOptions{}, false, false
	c.tracking.redirectBroken.Store(false)
}

func prefixesSize(prefixes []string) (size int) {
	for _, prefix := range prefixes {
		size += prefixOverhead + len(prefix)
	}
	return size
}

func (c *client) rememberKeys(cmd *command, args [][]byte) {
	// EVAL_RO's keys are tracked as the script reads them.
	if own := &c.tracking; own.broadcast || own.optIn && !own.marked || own.optOut && own.marked || cmd.group == "scripting" {
		return
	}
	maxKeys := c.server.options.Load().MaxTrackedKeys
	maxSize := max(minTrackingMemory, int(c.server.engine.Tuning().MaxMemory/trackingMemoryDivisor))
	t := &c.server.tracked
	t.mu.Lock()
	defer t.mu.Unlock()
	var few [8]int
	for _, i := range cmd.keyPositions(few[:0], args) {
		t.remember(args[i], c.id)
		for t.size > maxSize || maxKeys > 0 && len(t.readers) > maxKeys {
			for victim := range t.readers { // a random one
				t.invalidateReaders(nil, []byte(victim))
				break
			}
		}
	}
}

func (t *trackingTable) remember(key []byte, id int64) {
	ids, known := t.readers[string(key)]
	at, found := slices.BinarySearch(ids, id)
	if found {
		return
	}
	if t.readers == nil {
		t.readers = make(map[string][]int64)
	}
	if !known {
		t.size += trackedKeyOverhead + len(key)
	}
	t.readers[string(key)] = slices.Insert(ids, at, id)
	t.items++
	t.size += readerSize
}

func (t *trackingTable) forgetAll() { t.readers, t.items, t.size = nil, 0, 0 }

// invalidateKey follows a write by a session, or an expiry or eviction (by is nil).
func (s *Server) invalidateKey(by *engine.Session, key []byte) {
	t := &s.tracked
	if !t.active.Load() {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.invalidateReaders(by, key)
	for length := range t.lengths {
		if length <= len(key) {
			for _, c := range t.listeners[string(key[:length])] {
				t.notifyKey(c, by, key)
			}
		}
	}
}

func (t *trackingTable) invalidateReaders(by *engine.Session, key []byte) {
	ids, known := t.readers[string(key)]
	if !known {
		return
	}
	delete(t.readers, string(key))
	t.items -= len(ids)
	t.size -= trackedKeyOverhead + len(key) + readerSize*len(ids)
	for _, id := range ids {
		if c := t.clients[id]; c != nil && !c.tracking.broadcast {
			t.notifyKey(c, by, key)
		}
	}
}

// invalidateAll follows a flush of any database.
func (s *Server) invalidateAll() {
	t := &s.tracked
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forgetAll()
	for _, c := range t.clients {
		switch target, frame := t.beginNotice(c); {
		case target == nil:
		case frame[0] == '>':
			target.push(append(frame, "_\r\n"...))
		default:
			target.push(redcon.AppendNull(frame))
		}
	}
}

func (t *trackingTable) notifyKey(c *client, by *engine.Session, key []byte) {
	if c.tracking.noLoop && c.session == by {
		return
	}
	if target, frame := t.beginNotice(c); target != nil {
		frame = redcon.AppendBulk(redcon.AppendArray(frame, 1), key)
		target.push(frame)
		t.frame = keepIfSmall(frame)
	}
}

// beginNotice finds who can receive c's invalidations, if anyone, and starts a
// frame that lacks only its keys.
func (t *trackingTable) beginNotice(c *client) (target *client, frame []byte) {
	target, redirect := c, c.tracking.redirect
	if redirect != 0 {
		target = c.server.clients.find(redirect)
	}
	switch frame = t.frame[:0]; {
	case target == nil:
		if c.tracking.redirectBroken.Store(true); c.resp3() {
			c.push(redcon.AppendInt(append(frame, ">2\r\n$21\r\ntracking-redir-broken\r\n"...), redirect))
		}
	case target.resp3():
		return target, append(frame, ">2\r\n$10\r\ninvalidate\r\n"...)
	case redirect != 0 && target.subscriptions.count.Load() > 0:
		return target, append(frame, "*3\r\n$7\r\nmessage\r\n$20\r\n__redis__:invalidate\r\n"...)
	}
	return nil, nil
}

func (s *Server) trackingStats() (clients, keys, items, prefixes int) {
	t := &s.tracked
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.clients), len(t.readers), t.items, len(t.listeners)
}
