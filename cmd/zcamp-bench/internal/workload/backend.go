package workload

import (
	"container/heap"
	"time"
)

// The noise of a realistic backend.
const (
	jitterSigma   = 0.35 // nine refills in ten take 0.56 to 1.8 times the usual
	outlierShare  = 0.005
	outlierFactor = 20
	stallInterval = 3 * time.Second // the whole backend stops now and then
	stallLength   = 60 * time.Millisecond
)

// Backend recomputes the keys that miss, many at once. A key's cost is the
// microseconds that it usually takes. The noise depends only on the request, so
// that two caches meet the same.
type Backend struct {
	Missed Bits
	// Spent is the time spent on the misses that a Score counts, and SpentOnAll
	// includes first requests too.
	Spent, SpentOnAll time.Duration

	workload *Workload
	interval time.Duration
	seen     Bits
	pending  refills
}

// NewBackend returns an idle backend for requests that come an interval apart.
func NewBackend(w *Workload, interval time.Duration) *Backend {
	return &Backend{workload: w, interval: interval, Missed: NewBits(len(w.Requests)), seen: NewBits(w.Keys)}
}

// Miss starts the refill for request i. A key's first request is always a miss.
func (b *Backend) Miss(i int, now time.Duration) {
	w := b.workload
	key, noise := w.Requests[i], NewRand(w.Hash(w.Requests[i]), uint64(i))
	delay := float64(w.Cost(key)) * float64(time.Microsecond) * noise.LogNormal(jitterSigma)
	if noise.Float() < outlierShare {
		delay *= outlierFactor
	}
	ready := now + time.Duration(delay)
	if into := (time.Duration(i)*b.interval + time.Duration(delay)) % stallInterval; into < stallLength {
		ready += stallLength - into
	}
	heap.Push(&b.pending, refill{key, ready})

	b.Missed.Add(i)
	if i >= w.Warmup {
		b.SpentOnAll += ready - now
		if b.seen.Has(int(key)) {
			b.Spent += ready - now
		}
	}
	b.seen.Add(int(key))
}

// Ready returns a key whose refill has finished, if there is one.
func (b *Backend) Ready(now time.Duration) (key uint32, ok bool) {
	if len(b.pending) == 0 || b.pending[0].ready > now {
		return 0, false
	}
	return heap.Pop(&b.pending).(refill).key, true
}

type refill struct {
	key   uint32
	ready time.Duration
}

// refills is a heap, soonest first.
type refills []refill

func (r refills) Len() int           { return len(r) }
func (r refills) Less(i, j int) bool { return r[i].ready < r[j].ready }
func (r refills) Swap(i, j int)      { r[i], r[j] = r[j], r[i] }
func (r *refills) Push(x any)        { *r = append(*r, x.(refill)) }

func (r *refills) Pop() any {
	last := (*r)[len(*r)-1]
	*r = (*r)[:len(*r)-1]
	return last
}
