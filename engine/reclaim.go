package engine

import (
	"slices"

	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/zone"
)

// reclaimer frees memory in short steps, on behalf of a session. It takes first
// what costs nothing (slack, expired and flushed items, compression), in any
// shard, and only then live keys.
type reclaimer struct {
	session *Session
	home    *shard
	// only restricts it to one tenant, which is over its maximum.
	only     *tenant
	want     int
	mayEvict bool
	// ahead is set while there is still room, so nothing drastic is called for.
	ahead bool

	steps   int
	freed   int64
	evicted bool
	// spent partitions have nothing left that may go. Finding that out takes whole
	// rounds of the sweep, so they are not asked again.
	spent []*partition
}

// step reports false when nothing more can be freed.
func (r *reclaimer) step() bool {
	e := r.session.engine
	if r.steps++; r.in(r.home, true, r.spare) {
		return true
	}
	for i := range e.chores {
		if sh := e.shards[i]; e.chores[i].Load() < r.session.now && sh != r.home && r.in(sh, false, r.spareOrWithdraw) {
			return true
		}
	}
	if r.mayEvict && r.evictSomewhere() {
		return true
	}
	if r.ahead {
		return false
	}
	for _, sh := range e.shards {
		if r.in(sh, true, r.squeeze) {
			return true
		}
	}
	// A transaction that writes more than fits must give up its earlier keys.
	if r.mayEvict && e.pool.Available() < int64(r.want)-e.overdraft() && r.session.pinned.dropEarlier() {
		r.spent = nil
		return true
	}
	return false
}

// in runs one step in a shard, if that can be locked, and adds up what it frees.
func (r *reclaimer) in(sh *shard, patient bool, step func(*shard) bool) bool {
	s := r.session
	if !s.borrow(sh, patient) {
		return false
	}
	sh.now, sh.pinned = s.now, &s.pinned
	sh.adoptTuning()
	before := sh.heap.Live()
	progress := step(sh)
	r.freed += before - sh.heap.Live()
	s.leave(sh)
	return progress
}

func (r *reclaimer) concerns(p *partition) bool { return r.only == nil || r.only == p.tenant }

// spare frees memory that no live key needs.
func (r *reclaimer) spare(sh *shard) bool {
	if r.only == nil && sh.heap.Compact() {
		if r.ahead {
			r.freed += alloc.PageSize / 4
		}
		return true
	}
	if sh.reap() || sh.spaces.muchGarbage() && sh.purge() {
		return true
	}
	for i := range sh.parts {
		if p := &sh.parts[i]; r.concerns(p) && (p.excess() > 0 && p.demote() || p.tidy(false)) {
			return true
		}
	}
	return false
}

func (r *reclaimer) spareOrWithdraw(sh *shard) bool {
	progress := r.spare(sh)
	if !progress {
		sh.advertise()
	}
	return progress
}

// squeeze is the last resort before a write is refused: it gives up speed for room.
func (r *reclaimer) squeeze(sh *shard) bool {
	if r.spare(sh) || sh.purge() {
		return true
	}
	for i := range sh.parts {
		if p := &sh.parts[i]; r.concerns(p) && (sh.engine.config.Compression && p.demote() || p.tidy(true)) {
			return true
		} else if r.concerns(p) && sh.engine.loading.Load() && p.z.Squeeze() {
			p.publish()
			return true
		}
	}
	return false
}

func (r *reclaimer) evictSomewhere() bool {
	e, t := r.session.engine, r.only
	if t == nil {
		t = e.tenantToEvict()
	}
	if sh := t.shardToEvict(r.home); r.evictFrom(t, sh, false) || sh != r.home && r.evictFrom(t, r.home, false) {
		return true
	}
	if r.ahead {
		return false
	}
	// What should go is pinned, busy or out of scope. Minimums give way last.
	for _, belowMin := range [...]bool{false, true} {
		for _, other := range e.tenants {
			if r.only != nil && other != r.only || (other.bytes.Load() <= other.Min) != belowMin {
				continue
			}
			for _, sh := range e.shards {
				if other.keysByShard[sh.index].Load() > 0 && r.evictFrom(other, sh, true) {
					return true
				}
			}
		}
	}
	return false
}

func (r *reclaimer) evictFrom(t *tenant, sh *shard, patient bool) bool {
	return r.in(sh, patient, func(sh *shard) bool {
		if sh != r.home && r.spare(sh) {
			return true
		}
		p := &sh.parts[t.index]
		if slices.Contains(r.spent, p) {
			return false
		}
		before := p.Evicted
		progress := p.evict(r.want)
		if !progress {
			r.spent = append(r.spent, p)
		}
		r.evicted = r.evicted || p.Evicted > before
		return progress
	})
}

func (p *partition) tidy(thorough bool) bool {
	progress := p.z.Tidy(thorough)
	if progress {
		p.publish()
	}
	return progress
}

// reap drops a few expired items, and reports false if there are none.
func (sh *shard) reap() bool {
	if sh.soonest >= sh.now {
		return false
	}
	soonest := int64(zone.Never)
	for i := range sh.parts {
		p := &sh.parts[i]
		if p.n.Reap(sh.now) || p.z.Reap(sh.now) {
			p.publish()
			return true
		}
		soonest = min(soonest, p.n.Soonest(), p.z.Soonest())
	}
	sh.soonest = soonest
	sh.advertise()
	return false
}
