package engine

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/zcamp/zcamp/zone"
)

// All of these are in microseconds, the conventional unit of cost.
const (
	// refillWindow is how long after a miss a write still counts as its refill.
	refillWindow = 10_000_000
	// minDelay is about a round trip: shorter delays say nothing of the backend.
	minDelay = 50
	// A delay within noiseFactor of the usual one is taken to be the usual one.
	// Scheduling and pipelining alone spread the delays of a uniform backend that far.
	noiseFactor = 4
	// A delay counts for at most maxDelayFactor times the usual one, or for
	// plausibleDelay if that is more, in case the miss was unrelated to the write.
	maxDelayFactor = 1000
	plausibleDelay = 500_000
)

// givenCost notes a cost that a client has stated.
func (p *partition) givenCost(cost int64) zone.Cost {
	p.tenant.costs.observe(cost, p.draw())
	return zone.RoundCost(cost)
}

// estimateCost is the cost of a write that states none: the time since a read
// missed the key (CAMP, section 4), or the cost of old, or a typical one.
func (s *Session) estimateCost(at *place, old *Item) zone.Cost {
	delay := at.shard.misses.take(at.key.Hash, s.micros)
	switch {
	case delay > 0 && s.engine.tuning.Load().LearnCost:
		return at.learnCost(max(delay, minDelay))
	case old != nil && !old.stored.Cost.IsEstimated():
		return old.stored.Cost
	case old != nil:
		// It is state and not a result, so the time of its first refill says nothing.
		return max(old.stored.Cost, at.typicalCost())
	default:
		return at.typicalCost()
	}
}

func (p *partition) learnCost(delay int64) zone.Cost {
	t, draw := p.tenant, p.draw()
	t.delays.observe(delay, draw)
	if usual := t.delays.value.Load(); t.delays.settled() {
		if delay < usual*noiseFactor && delay > usual/noiseFactor {
			delay = usual
		}
		delay = min(delay, max(usual*maxDelayFactor, plausibleDelay))
	}
	t.costs.observe(delay, draw)
	p.LearnedCosts++
	return zone.RoundCost(delay).Estimated()
}

func (p *partition) typicalCost() zone.Cost {
	return zone.RoundCost(p.shard.engine.typicalCost(p.tenant)).Estimated()
}

func (e *Engine) typicalCost(t *tenant) int64 {
	if t.costs.count.Load() == 0 {
		return e.tuning.Load().DefaultCost
	}
	return t.costs.value.Load()
}

// draw scrambles the clock, so that sampling does not fall in step with a client's loop.
func (p *partition) draw() uint32 { return p.clock * 0x9e3779b1 >> 16 }

const (
	medianWindow = 127
	// Once its window is full, a median samples one value in medianStride. That
	// spares its lock, and lets the window span many bursts of like values.
	medianStride = 64
)

// median follows the middle of recent values. It is safe for concurrent use.
type median struct {
	value atomic.Int64
	count atomic.Int64 // values in the window

	mu     sync.Mutex
	next   int
	recent [medianWindow]int64 // in order of arrival
	sorted [medianWindow]int64
}

func (m *median) settled() bool { return m.count.Load() == medianWindow }

func (m *median) observe(value int64, draw uint32) {
	if m.settled() && draw%medianStride != 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	sorted := m.sorted[:m.count.Load()]
	if m.settled() {
		oldest, _ := slices.BinarySearch(sorted, m.recent[m.next])
		sorted = slices.Delete(sorted, oldest, oldest+1)
	}
	at, _ := slices.BinarySearch(sorted, value)
	sorted = slices.Insert(sorted, at, value)
	m.recent[m.next], m.next = value, (m.next+1)%medianWindow
	m.value.Store(sorted[(len(sorted)-1)/2])
	m.count.Store(int64(len(sorted)))
}

func (m *median) reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.next = 0
	m.count.Store(0)
}
