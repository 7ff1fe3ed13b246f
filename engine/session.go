package engine

// Session is one goroutine's way into the Engine. It is small and needs no
// closing. Its calls need the shards of their keys locked, unless they say otherwise.
//
// A session waits for shards only in the order of their ids, and only while it
// starts a command. To make room it may try the locks of others; if that is not
// enough it lets go of its own and takes them all (see ErrRetry). No lock is
// released by a deferred call, so after a panic nobody sees a half-changed shard.
type Session struct {
	engine *Engine
	db     int
	micros int64 // the Unix time at the last Tick
	now    int64 // the same in milliseconds

	depth  int
	layout *layout // as it was when the locks were taken
	locked shardSet
	// acted is set once the caller has read or written under these locks.
	acted  bool
	wrote  bool // in this command
	pinned pins

	expected keyList      // by the next call of reserve
	written  []*partition // since the last Unlock
	// reserved is set once Reserve has made room for the writes up to Unlock.
	reserved bool
	// tolerant makes every write one that may pass the bounds a little (see tolerated).
	tolerant bool
	search   *roomSearch // while a write makes room

	item      Item
	shortName []byte
}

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
	s.startCommand()
	for {
		l := s.engine.layout.Load()
		var set shardSet
		for i := range keys {
			k := &keys[i]
			r := l.rowOf(k.hash)
			index := r.indexOf(k.hash)
			set = set.with(r.firstID + uint(index))
			if !k.prefetched {
				r.hints[k.tenant][index].PrefetchBucket(k.hash)
			}
			s.pinned.add(k)
		}
		if s.depth > 1 || s.acquireIfCurrent(l, set) {
			return
		}
	}
}

// LockAll takes every shard.
func (s *Session) LockAll() {
	s.startCommand()
	if s.depth == 1 {
		s.acquireAll()
	}
}

func (s *Session) startCommand() {
	s.depth++
	s.reserved, s.wrote = false, false
}

func (s *Session) acquireAll() {
	for {
		if l := s.engine.layout.Load(); s.acquireIfCurrent(l, l.allSet) {
			return
		}
	}
}

// acquireIfCurrent reports false, and holds nothing, if keys have moved meanwhile.
func (s *Session) acquireIfCurrent(l *layout, set shardSet) bool {
	s.acquire(l, set)
	if s.engine.layout.Load() == l {
		return true
	}
	s.releaseLocks()
	return false
}

func (s *Session) acquire(l *layout, set shardSet) {
	s.layout, s.locked = l, set
	slept := false
	for !set.empty() {
		id, rest := set.cutFirst()
		slept = l.byID[id].lock() || slept
		set = rest
	}
	if slept { // perhaps behind a script, for longer than a key has to live
		s.Tick()
	}
}

func (s *Session) releaseLocks() {
	for s.holdsAny() {
		id, rest := s.locked.cutFirst()
		s.layout.byID[id].mu.Unlock()
		s.locked = rest
	}
}

func (s *Session) holdsAny() bool { return !s.locked.empty() }

func (s *Session) holdsAll() bool { return s.locked == s.layout.allSet }

// Unlock ends the matching Lock or LockAll.
func (s *Session) Unlock() {
	if len(s.written) > 0 {
		s.finishWrites()
	}
	s.reserved, s.search = false, nil
	s.depth--
	if s.depth > 0 {
		s.pinned.endCommand()
		return
	}
	s.releaseLocks()
	s.acted = false
	s.pinned.clear()
}

// eachShard visits the shards one at a time, each under its lock.
func (s *Session) eachShard(visit func(*shard)) {
	for _, sh := range s.pauseResharding().all {
		s.enter(sh)
		visit(sh)
		s.leave(sh)
	}
	s.resumeResharding()
}

// pauseResharding returns a layout that holds until resumeResharding.
func (s *Session) pauseResharding() *layout {
	s.engine.resharding.paused.RLock()
	if s.holdsAny() {
		return s.layout
	}
	return s.engine.layout.Load()
}

func (s *Session) resumeResharding() { s.engine.resharding.paused.RUnlock() }

// enter locks a shard for a call that goes through them one at a time, unless the
// session holds it already; leave undoes that.
func (s *Session) enter(sh *shard) {
	if !s.locked.has(sh.id) && sh.lock() && !s.holdsAny() {
		s.Tick()
	}
}

// tryEnter is enter, but does not wait while the session holds other shards.
func (s *Session) tryEnter(sh *shard) bool {
	if s.holdsAny() {
		return s.locked.has(sh.id) || sh.mu.TryLock()
	}
	s.enter(sh)
	return true
}

func (s *Session) leave(sh *shard) {
	if !s.locked.has(sh.id) {
		sh.mu.Unlock()
	}
}
