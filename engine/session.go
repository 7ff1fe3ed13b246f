package engine

import (
	"math/bits"
	"runtime"
)

// Session is one goroutine's way into the Engine. It is small and needs no
// closing. Its calls need the shards of their keys locked, unless they say otherwise.
type Session struct {
	engine *Engine
	db     int
	micros int64 // the Unix time at the last Tick
	now    int64 // the same in milliseconds

	depth    int
	locked   shardSet
	written  shardSet // since the last Unlock
	reserved bool
	pinned   pins

	item      Item
	shortName []byte
}

// shardSet has a bit for each shard.
type shardSet uint64

func (set shardSet) has(sh *shard) bool { return set&sh.bit != 0 }

func (set shardSet) first(e *Engine) *shard { return e.shards[bits.TrailingZeros64(uint64(set))] }

// NewSession returns a session on database 0.
func (e *Engine) NewSession() *Session {
	s := &Session{engine: e}
	s.Tick()
	return s
}

// Tick reads the clock. Time stands still for a session between Ticks, unless it
// has to sleep for a lock. Call it once for each batch of commands, and never
// inside a transaction.
func (s *Session) Tick() {
	s.micros = s.engine.readClock()
	s.now = s.micros / 1000
}

// Now is the Unix time in milliseconds at the last Tick.
func (s *Session) Now() int64 { return s.now }

// Select picks the database; the caller checks the range.
func (s *Session) Select(db int) { s.db = db }

// DB is the selected database.
func (s *Session) DB() int { return s.db }

// Lock takes the shards of keys, in ascending order, for one command. Lock and
// LockAll nest inside LockAll, so the commands of a transaction lock as usual.
func (s *Session) Lock(keys ...Key) {
	var set shardSet
	s.pinned.startCommand()
	for i := range keys {
		set |= 1 << (keys[i].hash >> (64 - s.engine.shardBits))
		s.pinned.add(keys[i].hash)
		s.engine.prefetchBucket(&keys[i])
	}
	s.lock(set)
}

// LockAll takes every shard.
func (s *Session) LockAll() {
	s.pinned.startCommand()
	s.lock(^shardSet(0) >> (maxShards - len(s.engine.shards)))
}

func (s *Session) lock(set shardSet) {
	s.reserved = false
	if s.depth++; s.depth > 1 {
		return
	}
	slept := false
	for s.locked = set; set != 0; set &= set - 1 {
		slept = set.first(s.engine).lock() || slept
	}
	if slept { // perhaps behind a script, for longer than a key has to live
		s.Tick()
	}
}

// Unlock ends the matching Lock or LockAll.
func (s *Session) Unlock() {
	if s.written != 0 {
		s.finishWrites()
	}
	s.reserved = false
	if s.depth--; s.depth > 0 {
		return
	}
	for ; s.locked != 0; s.locked &= s.locked - 1 {
		s.locked.first(s.engine).mu.Unlock()
	}
	s.pinned.clear()
}

// enter locks a shard for a call that goes through them one at a time, unless the
// session holds it already; leave undoes that.
func (s *Session) enter(sh *shard) {
	if !s.locked.has(sh) && sh.lock() && s.locked == 0 {
		s.Tick()
	}
}

func (s *Session) leave(sh *shard) {
	if !s.locked.has(sh) {
		sh.mu.Unlock()
	}
}

// borrow is enter for a session that may hold other shards. Where waiting would
// break the lock order it only tries, a few times if patient.
func (s *Session) borrow(sh *shard, patient bool) bool {
	const attempts = 200
	if s.locked.has(sh) || sh.mu.TryLock() {
		return true
	}
	if !patient {
		return false
	}
	if s.locked < sh.bit {
		sh.lock()
		return true
	}
	for range attempts {
		if runtime.Gosched(); sh.mu.TryLock() {
			return true
		}
	}
	return false
}
