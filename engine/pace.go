package engine

import "github.com/zcamp/zcamp/alloc"

// Memory comes and goes in pages, and one page is hundreds of items. These rules
// keep any one write from paying for a whole page. By what the pool has left:
//
//	above lowWater    a write frees nothing
//	above headroom    it pays a toll: a little more than it takes
//	below that        it frees until it fits, or has done its share
//	past overdraft    it is refused, if nothing more may go
const (
	// headroom covers the pages that one small write may start.
	headroom = 2 * alloc.PageSize
	// A write's share of work is baseSteps of a reclaimer, a few tenths of a
	// millisecond, and one more for each bytesPerStep that it needs.
	baseSteps    = 6
	bytesPerStep = 64
)

func (e *Engine) lowWater() int64 { return headroom + int64(4+2*len(e.shards))*alloc.PageSize }

// overdraft is how far a command may take the cache past its bound for a moment.
func (e *Engine) overdraft() int64 { return e.pool.Limit()/32 + 1<<20 }

// toll is what a write must free below the low-water mark. Freed bytes turn into
// pages unevenly, so it rises steeply as the last pages go.
func (e *Engine) toll(need int64) int64 {
	const steepness = 16
	depth := min(1, max(0, float64(e.lowWater()-e.pool.Available())/float64(e.lowWater()-headroom)))
	return need + int64(float64(min(need, alloc.PageSize/steepness))*(0.125+steepness*depth*depth))
}

// payToll frees memory ahead of need. A step frees more than one write owes, so
// the shard keeps the rest as credit for the next ones.
func (r *reclaimer) payToll() {
	e, home, need := r.session.engine, r.home, int64(r.want)
	if home.credit += r.freed - e.toll(need); e.pool.Available() >= need+e.lowWater() {
		home.credit = 0
	}
	for r.ahead = true; home.credit < 0; home.credit += r.freed {
		if r.freed = 0; r.tired() || !r.step() {
			home.credit = 0
		}
	}
	home.credit = min(home.credit, alloc.PageSize)
}

// didItsShare reports whether a write may go ahead although the cache is still
// over its bound. After a sudden change, such as the first demotions or a lower
// maxmemory, the rest falls to later writes and the background.
func (r *reclaimer) didItsShare() bool {
	e, need := r.session.engine, int64(r.want)
	if r.freed >= 4*need+8*alloc.PageSize {
		return true
	}
	return need < alloc.PageSize && r.tired() && r.only == nil && e.pool.Available() > -e.overdraft()/4
}

func (r *reclaimer) tired() bool { return r.steps >= baseSteps+r.want/bytesPerStep }
