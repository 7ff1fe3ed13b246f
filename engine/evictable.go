package engine

import "cmp"

// bounded reports whether a tenant's writes must stay within boundOf.
func (t *tenant) bounded() bool { return t.Max != 0 || t.NoEviction }

// boundOf is the most that a bounded tenant may hold now. One that is never evicted
// leaves the others their minimums, and a sixteenth of memory in any case.
// A load makes no such allowance, or it could drop keys that were held before.
func (s *Session) boundOf(t *tenant) int64 {
	e := s.engine
	if !t.NoEviction || s.tolerant {
		return cmp.Or(t.Max, e.pool.Limit())
	}
	bound, minimums := t.bytes.Load()+e.pool.Available(), int64(0)
	for _, other := range e.tenants {
		if !other.NoEviction {
			bound += other.bytes.Load()
			minimums += other.Min
		}
	}
	bound -= max(minimums, e.pool.Limit()/16)
	if t.Max != 0 {
		bound = min(bound, t.Max)
	}
	return max(bound, 0)
}

// evictionSuffices reports whether the keys that may be evicted hold enough for what is expected.
func (s *Session) evictionSuffices(total need) bool {
	e := s.engine
	scope := e.tuning.Load().Scope
	for _, p := range s.written {
		if t := p.tenant; t.bounded() && p.need.claim > 0 && (t.NoEviction || scope == Volatile) {
			n, bound := s.needOf(t), s.boundOf(t)
			if !s.canCountOn(n.claim, bound, bound-t.bytes.Load(), s.leastExpiringBytes(t)-n.expiring) {
				return false
			}
		}
	}
	var expiring, kept int64
	for _, t := range e.tenants {
		if t.NoEviction {
			kept += tolerated.apply(t.bytes.Load()) + s.needOf(t).growth
			total.peak -= s.needOf(t).peak
		} else if scope == Volatile {
			expiring += s.leastExpiringBytes(t) - s.needOf(t).expiring
		}
	}
	switch scope {
	case AllKeys:
		return kept == 0 || kept+total.peak+e.pool.Charged() <= e.pool.Limit()
	case Volatile:
		return s.canCountOn(total.growth, e.pool.Limit(), e.pool.Available(), expiring)
	default:
		return false
	}
}

// canCountOn reports whether what is free and what may be evicted will make room
// for bytes. Other sessions may take both, so beside them it counts on no more
// than the bound can tolerate.
func (s *Session) canCountOn(bytes, bound, free, evictable int64) bool {
	if !s.holdsAll() && bytes > bound/toleranceShare {
		return false
	}
	return tolerated.apply(bytes) <= max(0, free)+max(0, evictable)
}

// leastExpiringBytes counts those that may be evicted. It is exact for a session that holds every shard.
func (s *Session) leastExpiringBytes(t *tenant) (bytes int64) {
	if t.NoEviction {
		return 0
	}
	if !s.holdsAll() {
		return max(0, t.expiringBytes.Load()-publishBytes*int64(len(s.layout.all)))
	}
	for _, sh := range s.layout.all {
		bytes += sh.parts[t.index].expiringBytes()
	}
	return bytes
}
