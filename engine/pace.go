package engine

import "github.com/zcamp/zcamp/alloc"

// Memory comes and goes in pages, and one page is hundreds of items. So that no
// write has to free a whole page before it fits, each frees a little afterwards,
// by what the pool has left:
//
//	above highWater   nothing
//	below highWater   what costs no key: holes, expired items, compression
//	below lowWater    live keys too

const (
	// pagesForSmallWrite is what a heap reserves for an item and its index.
	pagesForSmallWrite = 2 * alloc.PageSize
	// maxDemotions bounds the batches that one command demotes when MaxShare is 0.
	maxDemotions = 4096
)

// lowWater has a page for each shard, since they all may need one at once.
func lowWater(l *layout) int64 { return int64(4+len(l.shards)) * alloc.PageSize }

// highWater is early because the first demotions start more pages than they free.
func (e *Engine) highWater(l *layout) int64 { return lowWater(l) + e.pool.Limit()/16 }

// workBudget is the most steps of a reclaimer that a write of size bytes takes
// beside other sessions. For a small one they come to a few tens of microseconds.
func workBudget(size int64) int64 {
	const baseSteps, bytesPerStep = 4, 64
	return baseSteps + size/bytesPerStep
}

// noteWrite has Unlock finish a change to a partition.
func (s *Session) noteWrite(p *partition) {
	if !p.written {
		p.written = true
		s.written = append(s.written, p)
	}
}

func (s *Session) forgetWrites() {
	s.releaseReservations()
	for _, p := range s.written {
		p.pendingWrite = pendingWrite{}
	}
	s.written = s.written[:0]
}

func (s *Session) finishWrites() {
	s.releaseReservations()
	for _, p := range s.written {
		if p.changed {
			s.reclaimAhead(p)
		}
		p.pendingWrite = pendingWrite{}
	}
	s.written = s.written[:0]
}

func (s *Session) reclaimAhead(p *partition) {
	e, sh := s.engine, p.shard
	tuning := e.tuning.Load()
	if e.config.Compression && tuning.MaxShare == 0 {
		sh.now = s.now
		for demoted := 0; demoted < maxDemotions && p.demote(); {
			demoted++
		}
	}
	if e.pool.Available() >= e.highWater(s.layout) && !p.tenant.exceedsMax() {
		sh.compactIfSparse()
		return
	}
	r := reclaimer{session: s, layout: s.layout, home: sh, want: int(p.taken)}
	for steps := int64(0); ; steps++ {
		available, owed := e.pool.Available(), p.taken
		if available < 0 && tuning.Scope == AllKeys {
			// Its own steps may have started pages past the limit. Only eviction is sure to win them back.
			owed += min(-available, pagesForSmallWrite)
		}
		if steps >= workBudget(owed) {
			return
		}
		r.only, r.thorough = nil, available < 0
		if p.tenant.exceedsMax() {
			r.only, r.thorough = p.tenant, true
		}
		r.mayEvict = tuning.Scope != NoEviction && (r.only != nil || available < lowWater(s.layout))
		if (r.only == nil && available >= e.highWater(s.layout)) || !r.step() {
			return
		}
	}
}
