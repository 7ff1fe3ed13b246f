// Package alloc keeps objects off the Go heap, within one memory budget.
//
// A Pool maps memory and lends it out in pages. A Heap cuts pages into slots of
// one size class each, and gives a page back as soon as it is empty, moving live
// objects if it must. Everything, however large, is made of the same pages, so
// memory freed anywhere can serve any size, zone or shard.
package alloc

import (
	"sync"
	"sync/atomic"
)

// PageSize is the unit in which memory moves between heaps. It is a multiple of
// the system page on every supported platform.
const PageSize = 16 << 10

// Pool hands out pages and counts them against a budget. It never refuses a
// page: its users watch Available and make room first. It is safe for
// concurrent use.
type Pool struct {
	limit, used, peak atomic.Int64

	mu      sync.Mutex
	regions []*region
	idle    int // pages that are free but still resident
}

// NewPool returns a pool whose budget is limit bytes. It maps memory as needed.
func NewPool(limit int64) *Pool {
	p := new(Pool)
	p.limit.Store(limit)
	return p
}

// Limit is the budget.
func (p *Pool) Limit() int64 { return p.limit.Load() }

// SetLimit changes the budget.
func (p *Pool) SetLimit(limit int64) { p.limit.Store(limit) }

// Used is the bytes of all pages lent out, plus charges.
func (p *Pool) Used() int64 { return p.used.Load() }

// Peak is the most that Used has been.
func (p *Pool) Peak() int64 { return p.peak.Load() }

// Available is what is left of the budget; it is negative when overdrawn.
func (p *Pool) Available() int64 { return p.limit.Load() - p.used.Load() }

// Charge counts n bytes held on the Go heap against the budget (negative to undo).
func (p *Pool) Charge(n int64) {
	used := p.used.Add(n)
	for peak := p.peak.Load(); used > peak && !p.peak.CompareAndSwap(peak, used); {
		peak = p.peak.Load()
	}
}

// pageID locates a page in the pool.
type pageID uint32

// take lends out the lowest free page, a resident one if there is any. Filling
// from the bottom keeps huge pages whole.
func (p *Pool) take() (pageID, *[PageSize]byte) {
	p.Charge(PageSize)
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := 0; ; i++ {
		if i == len(p.regions) {
			p.addRegion()
		}
		r := p.regions[i]
		var index int
		switch {
		case r.idle.count > 0:
			index = r.idle.takeLowest()
			p.idle--
		case p.idle == 0 && r.absent.count > 0:
			index = r.takeAbsent()
			if index%hugePagePages == hugePagePages/8 {
				p.populateAhead(i*regionPages + index - hugePagePages/8 + hugePagePages)
			}
		default:
			continue
		}
		return pageID(i*regionPages + index), r.page(index)
	}
}

func (p *Pool) addRegion() {
	p.regions = append(p.regions, newRegion(p.Limit()-int64(len(p.regions))*regionSize))
}

// populateAhead has the kernel clear the huge page that starts at a page before
// it is needed. That can take milliseconds, which no shard should wait for.
func (p *Pool) populateAhead(page int) {
	if page/regionPages == len(p.regions) {
		p.addRegion()
	}
	r, index := p.regions[page/regionPages], page%regionPages
	if index*PageSize < len(r.huge) && r.absent.has(index) {
		go populate(r.huge[index*PageSize:][:hugePageSize])
	}
}

// give takes back those of pages that have memory.
func (p *Pool) give(pages []page) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.idle
	for i := range pages {
		if id := pages[i].id; pages[i].memory != nil {
			p.regions[id/regionPages].idle.add(int(id % regionPages))
			p.idle++
		}
	}
	p.used.Add(int64(before-p.idle) * PageSize)
}

// Trim returns idle pages to the operating system, once there are more than the
// churn of a full cache needs. It blocks no heap while the kernel works.
func (p *Pool) Trim() {
	p.mu.Lock()
	defer p.mu.Unlock()
	worthKeeping := int(max(1<<20, p.Used()/64) / PageSize)
	if p.idle <= worthKeeping {
		return
	}
	for _, r := range p.regions {
		pages := r.idle
		if pages.count == 0 {
			continue
		}
		r.idle = pageSet{}
		p.idle -= pages.count
		p.mu.Unlock()
		r.release(&pages)
		p.mu.Lock()
		r.addAbsent(&pages)
	}
}

// Close unmaps everything. No heap of the pool may be used afterwards.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.regions {
		r.unmap()
	}
	p.regions, p.idle = nil, 0
}
