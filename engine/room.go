package engine

// maxDemotions bounds the batches that one command demotes when MaxShare is 0.
const maxDemotions = 4096

func (e *Engine) canHold(t *tenant, size int64) bool {
	return size <= e.MaxValueSize() && (t.Max == 0 || size <= t.Max)
}

func (e *Engine) hasRoom(t *tenant, need int64) bool {
	return e.pool.Available() >= need+e.lowWater() && !t.exceedsMax(need)
}

// Reserve makes room for size more bytes spread over keys, none of which it
// evicts. After it succeeds, Set and SetRange neither evict nor fail until Unlock,
// so a command with several writes calls it first to be all or nothing.
func (s *Session) Reserve(size int, keys ...Key) error {
	e := s.engine
	home, t := e.shardOf(keys[0].hash), e.tenants[keys[0].tenant]
	mixed := false
	for i := range keys {
		s.pinned.add(keys[i].hash)
		mixed = mixed || keys[i].tenant != keys[0].tenant
	}
	if mixed {
		t = e.tenants[0] // it has no bound
	}
	if !e.canHold(t, int64(size)) || !s.fitsBeside(t, int64(size), keys) {
		return ErrTooLarge
	}
	// Whose bytes they are is not known, so a tenant may pass its bound by one command.
	for i := 0; mixed && i < len(keys); i++ {
		if named := e.tenants[keys[i].tenant]; named.exceedsMax(0) {
			if err := s.makeRoom(home, named, 0); err != nil {
				return err
			}
		}
	}
	if need := int64(size + len(keys)*itemOverhead); !e.hasRoom(t, need) {
		if err := s.makeRoom(home, t, need); err != nil {
			return err
		}
	}
	s.reserved = true
	return nil
}

// fitsBeside reports whether size bytes and keys, which must stay, fit together.
func (s *Session) fitsBeside(t *tenant, size int64, keys []Key) bool {
	if size <= s.engine.overdraft() {
		return true
	}
	counted := make(map[uint64]bool, len(keys))
	for _, k := range keys {
		if it := s.Peek(k); it != nil && !counted[k.hash] {
			size, counted[k.hash] = size+int64(it.Memory), true
		}
	}
	return s.engine.canHold(t, size)
}

// owe notes that bytes were taken without making room, for Unlock to settle.
func (s *Session) owe(sh *shard, bytes int64) {
	s.written |= sh.bit
	if s.engine.pool.Available() < s.engine.lowWater() {
		sh.credit -= bytes
	}
}

// finishWrites settles what a command took beyond the room made for it.
func (s *Session) finishWrites() {
	e := s.engine
	for ; s.written != 0; s.written &= s.written - 1 {
		sh := s.written.first(e)
		for i := range sh.parts {
			p := &sh.parts[i]
			if e.config.Compression && e.tuning.Load().MaxShare == 0 {
				sh.now = s.now
				for demoted := 0; demoted < maxDemotions && p.demote(); {
					demoted++
				}
			}
			if sh.credit < 0 || e.pool.Available() < 0 || p.tenant.exceedsMax(0) {
				_ = s.makeRoom(sh, p.tenant, 0) // what is written stays, and the next write is refused
			}
		}
	}
}

// makeRoom frees memory for need more bytes of a tenant. It fails without evicting,
// unless keys that looked evictable turn out to be pinned or in busy shards.
func (s *Session) makeRoom(home *shard, t *tenant, need int64) error {
	e := s.engine
	r := reclaimer{session: s, home: home, want: int(need), mayEvict: e.mayEvictFor(t, need)}

	short := false
	for r.only = t; t.exceedsMax(need) && !r.didItsShare() && !short; {
		short = !r.step()
	}
	for r.only = nil; e.pool.Available() < need+headroom && !r.didItsShare() && !short; {
		short = !r.step()
	}
	if !short {
		r.payToll()
		return nil
	}

	// All that is left is out of scope, pinned, or in shards that are busy. A write
	// that has evicted, or only finds shards busy, may overdraw a little.
	home.credit = 0
	switch far := e.pool.Available() < need-e.overdraft() || t.exceedsMax(need-e.overdraft()); {
	case e.tuning.Load().Scope != AllKeys && (far || !r.evicted):
		return ErrNoMemory
	case far:
		return ErrTooLarge
	default:
		return nil
	}
}

// mayEvictFor reports whether the scope allows evictions that would make room.
func (e *Engine) mayEvictFor(t *tenant, need int64) bool {
	if scope := e.tuning.Load().Scope; scope != Volatile {
		return scope == AllKeys
	}
	if need <= publishBytes {
		return true
	}
	var expiring int64
	for _, other := range e.tenants {
		expiring += other.expiringBytes.Load()
	}
	return need <= e.pool.Available()+expiring && !t.exceedsMax(need-t.expiringBytes.Load())
}
