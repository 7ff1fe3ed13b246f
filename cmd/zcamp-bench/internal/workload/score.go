package workload

import "math/bits"

// Bits is a set of small numbers. A run's outcome is the set of requests that
// missed, so one run of a cost-blind cache can be scored under any cost model.
type Bits []uint64

// NewBits returns an empty set for numbers below n.
func NewBits(n int) Bits { return make(Bits, (n+63)/64) }

// Add puts i in the set.
func (b Bits) Add(i int) { b[i>>6] |= 1 << (i & 63) }

// Remove takes i out of the set.
func (b Bits) Remove(i int) { b[i>>6] &^= 1 << (i & 63) }

// Has reports whether i is in the set.
func (b Bits) Has(i int) bool { return b[i>>6]&(1<<(i&63)) != 0 }

// Count is the size of the set.
func (b Bits) Count() (n int) {
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return n
}

// Score sums the counted reads of a run.
type Score struct {
	Reads, Missed      int
	Cost, CostOfMisses float64
}

// Misses is the share of reads that missed.
func (s Score) Misses() float64 { return float64(s.Missed) / float64(s.Reads) }

// CostMissed is the cost of the reads that missed over the cost of all reads.
func (s Score) CostMissed() float64 { return s.CostOfMisses / s.Cost }

// Score counts the reads after the warm-up, without first requests for a key,
// which no cache can hit.
func (w *Workload) Score(missed Bits) Score {
	return w.Windows(missed, w.Warmup, 1)[0]
}

// Windows scores the requests from first on in n equal parts.
func (w *Workload) Windows(missed Bits, first, n int) []Score {
	scores := make([]Score, n)
	seen := NewBits(w.Keys)
	for i, key := range w.Requests {
		if i >= first && w.Op(i) == Read && seen.Has(int(key)) {
			s := &scores[(i-first)*n/(len(w.Requests)-first)]
			cost := float64(w.Cost(key))
			s.Reads++
			s.Cost += cost
			if missed.Has(i) {
				s.Missed++
				s.CostOfMisses += cost
			}
		}
		seen.Add(int(key))
	}
	return scores
}
