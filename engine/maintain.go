package engine

import (
	"time"

	"github.com/zcamp/zcamp/alloc"
)

const (
	maintenanceInterval = 100 * time.Millisecond
	// While there is work, the background alternates slices of it with pauses, so
	// that on a single core requests never wait long behind it.
	workSlice = 250 * time.Microsecond
	workPause = 500 * time.Microsecond
	// slackShare is the share of a heap that may lie in holes while there is room.
	slackShare = 16
)

// maintainer does background work a step at a time.
type maintainer struct {
	session *Session
	next    int // the shard whose turn it is
	idle    int // shards in a row that had nothing to do
}

func (e *Engine) newMaintainer() *maintainer { return &maintainer{session: e.NewSession()} }

func (e *Engine) maintainUntilStopped() {
	timer := time.NewTimer(maintenanceInterval)
	defer timer.Stop()
	for m := e.newMaintainer(); ; {
		select {
		case <-e.stop:
			return
		case <-timer.C:
		}
		more := true
		for start := time.Now(); more && time.Since(start) < workSlice; {
			more = m.step()
		}
		if more {
			timer.Reset(workPause)
			continue
		}
		e.pool.Trim()
		timer.Reset(maintenanceInterval)
	}
}

// Maintain does the background work that is due (see Config.Clock). Hold no lock.
func (e *Engine) Maintain() {
	for m := e.newMaintainer(); m.step(); {
		continue
	}
	e.pool.Trim()
}

// Settle evicts, in short steps, until usage is within MaxMemory or nothing more
// may go. Hold no lock.
func (e *Engine) Settle() {
	for m := e.newMaintainer(); e.pool.Available() < 0 && m.resize(m.nextShard()); {
		continue
	}
	e.pool.Trim()
}

func (m *maintainer) nextShard() *shard {
	shards := m.session.engine.layout.Load().all
	m.next = (m.next + 1) % len(shards)
	return shards[m.next]
}

// step works on one shard, and reports false when a round has found nothing to do.
func (m *maintainer) step() bool {
	if m.idle == 0 && m.next == 0 {
		m.session.Tick()
	}
	sh := m.nextShard()
	r := reclaimer{session: m.session}
	if m.resize(sh) || r.in(sh, (*shard).housekeep) {
		m.idle = 0
	} else {
		m.idle++
	}
	if m.idle < len(sh.engine.layout.Load().all) {
		return true
	}
	m.idle, m.next = 0, 0
	return false
}

// resize takes one step toward the cache that MaxMemory calls for.
func (m *maintainer) resize(sh *shard) bool {
	s := m.session
	e := s.engine
	if base := e.toleranceBase.Load(); base > e.pool.Limit() {
		e.toleranceBase.CompareAndSwap(base, max(e.pool.Limit(), min(base, e.pool.Used())))
	}
	l := e.layout.Load()
	r := reclaimer{session: s, layout: l, home: sh, mayEvict: e.tuning.Load().Scope != NoEviction, thorough: true}
	stillToSave := max(0, l.savedBy(e.config.shardCount(e.pool.Limit())))
	return (e.pool.Available() < -stillToSave && r.step()) || s.reshard() || (e.pool.Available() < 0 && r.step())
}

func (sh *shard) compactIfSparse() bool {
	return sh.heap.Slack() > max(sh.heap.Live()/slackShare, 4*alloc.PageSize) && sh.heap.Compact()
}

// housekeep does one step of the work that no write is waiting for.
func (sh *shard) housekeep() bool {
	e := sh.engine
	if sh.reap() || sh.purge() || sh.compactIfSparse() {
		return true
	}
	// Nothing is compressed while memory is free, unless the settings say so.
	demoting := e.config.Compression && (sh.tuning.MaxShare == 0 || e.pool.Available() < e.highWater(e.layout.Load()))
	for i := range sh.parts {
		p := &sh.parts[i]
		// A record may grow when it is packed against a newer dictionary.
		if p.n.Reordering() || (e.pool.Available() > pagesForSmallWrite && p.z.Repack()) {
			p.publish()
			return true
		}
		if demoting && p.excess() > p.target()/4 && p.demote() {
			return true
		}
	}
	return false
}
