package evict

import (
	"math"
	"sync/atomic"
)

const (
	// minScaledKeys is the smallest sample whose curve is trusted.
	minScaledKeys = 48

	// curveDecay is the weight that evidence keeps from one review to the next.
	curveDecay = 0.7

	// A split starts when the hull would save engageGain of the cost being
	// missed, and ends when it would save under half that.
	engageGain = 0.1

	// The pointers are set a margin further out than measured: a right partition
	// a little too small hits nothing, one a little too large wastes little.
	minMargin, maxMargin = 0.03, 0.6

	// The margin grows while the right partition misses over tolerableLeak of
	// what it should hit.
	tolerableLeak = 0.08

	// minStay gives left keys time for a prompt reread.
	minStay = 1.0 / 64

	// After maxFailures trials in a row that beat nothing, the split is given up.
	maxFailures = 3
)

// Split divides a queue that is on a cliff into two partitions by hash. The left
// behaves as a queue at the foot of the cliff and the right as one at the top, so
// that together they hit as the line between those points of the curve.
//
// The caller keeps one queue and lets left keys age faster. The partitions'
// sizes then follow.
type Split struct {
	Ratio float64 // share of keys in the left partition; 0 off a cliff
	Stay  float64 // how long left keys stay relative to right keys, in (0, 1]
}

// StayFor returns the stay of the key whose hash has tag as its low 16 bits.
func (s Split) StayFor(tag uint16) float64 {
	if float64(tag) < s.Ratio*(1<<16) {
		return s.Stay
	}
	return 1
}

// outcome sums the cost of some reads, and of those among them that missed.
type outcome struct{ read, missed float64 }

func (o *outcome) add(cost float64, hit bool) {
	o.read += cost
	if !hit {
		o.missed += cost
	}
}

func (o outcome) missRatio() float64 { return o.missed / max(o.read, minCost) }

// scaler decides one queue's Split. It reads the pointers off the concave hull of
// the queue's LRU curve. The real queue may be cleverer than LRU, so a split must
// first promise fewer misses than are seen, and then keep delivering them.
type scaler struct {
	published atomic.Pointer[Split]
	scalerState
}

type scalerState struct {
	curve    curve
	missed   float64 // the cost really missed, decaying with the curve
	unseen   float64 // the cost of hits too old for the history, likewise
	variance float64 // of the cost of the deep reads, likewise

	ticks, deepReads float64 // since the last review
	margin           float64
	cliff            chord

	trial      trial
	unsplit    float64 // the miss ratio just before the split
	failures   int
	rest, wait int // reviews to sit out: after the last retreat, and still
}

// trial watches a queue for a while: before a split, to see that the cliff lasts,
// and under one, to see that it works.
type trial struct {
	settling, left float64 // ticks until it starts, and then until it ends
	running        bool
	all, right     outcome // right: the reads that the split is meant to win
}

func (s *scaler) engaged() bool { return s.published.Load() != nil }

func (s *scaler) restart(slots int) {
	s.published.Store(nil)
	s.scalerState = scalerState{curve: make(curve, curveBins(slots)), margin: minMargin}
}

// rescale follows the sample as it halves some number of times.
func (s *scaler) rescale(halvings int) {
	if len(s.curve) == 0 {
		return
	}
	kept := copy(s.curve, s.curve[min(halvings*binsPerOctave, len(s.curve)):])
	clear(s.curve[kept:])
	factor := math.Exp2(-float64(halvings))
	for i := range s.curve {
		s.curve[i].age *= float32(factor)
	}
	s.decay(factor)
	s.cliff.right.bin = max(0, s.cliff.right.bin-halvings*binsPerOctave)
	s.cliff.right.depth *= factor
}

func (s *scaler) decay(factor float64) {
	s.curve.decay(float32(factor))
	s.missed *= factor
	s.unseen *= factor
	s.variance *= factor * factor
}

// observe takes a hit, or a miss of an evicted key. seen.depth is 0 for a key
// that the history has lost.
func (s *scaler) observe(seen sighting, tag uint16, hit bool, size float64) {
	if len(s.curve) == 0 {
		return
	}
	if seen.depth == 0 {
		s.unseen += seen.cost
	} else {
		s.curve.add(seen)
	}
	if !hit {
		s.missed += seen.cost
	}
	if !hit || seen.depth > size/2 {
		s.deepReads++
		s.variance += seen.cost * seen.cost
	}

	t := &s.trial
	if t.settling > 0 {
		return
	}
	t.all.add(seen.cost, hit)
	split := s.published.Load()
	if split != nil && split.StayFor(tag) == 1 && seen.depth > size/(1+s.margin) && seen.depth <= s.cliff.right.depth {
		t.right.add(seen.cost, hit)
	}
}

// tick advances time by one push of the history, the unit of reuse times.
func (s *scaler) tick() {
	s.ticks++
	if s.trial.settling > 0 {
		s.trial.settling--
	} else {
		s.trial.left--
	}
}

// update reviews the split once enough has been read. size is in sampled keys.
func (s *scaler) update(size float64) {
	switch {
	case s.deepReads >= max(size, minScaledKeys)/4:
		s.review(size)
		s.decay(curveDecay)
	case s.engaged() && s.ticks > 2*s.period(): // the cliff's keys are overdue
		s.release()
		s.decay(0)
	default:
		return
	}
	s.ticks, s.deepReads = 0, 0
}

func (s *scaler) review(size float64) {
	if s.wait > 0 {
		s.wait--
		return
	}
	if s.engaged() && s.trial.left <= 0 && !s.judge() {
		s.rest = min(max(2*s.rest, 16), 1024)
		s.wait = s.rest
		s.release()
		return
	}
	s.cliff = s.curve.hull(size/(1+s.margin), size*minStay)
	switch {
	case size < minScaledKeys || !s.promising():
		s.release()
	case s.engaged():
		s.publish(size)
	case !s.trial.running:
		s.trial = trial{running: true, left: s.period() / 2}
	case s.trial.left <= 0:
		s.unsplit = s.trial.all.missRatio()
		s.publish(size)
		s.startTrial()
	}
}

// promising reports whether the cliff is worth a split.
func (s *scaler) promising() bool {
	if s.engaged() {
		return s.cliff.gain > engageGain/2*s.cliff.beyond && s.cliff.gain > math.Sqrt(s.variance)
	}
	promised := s.cliff.beyond + s.unseen - s.cliff.gain
	clearly := max(engageGain*s.missed, 3*math.Sqrt(s.variance))
	return s.cliff.gain > clearly && s.missed-promised > clearly
}

// period is about how many ticks pass between two uses of a key on the cliff.
func (s *scaler) period() float64 { return s.curve.reuseTime(s.cliff.right) }

// startTrial lets a period pass first, since a key can hit under new terms only
// once it has been stored under them.
func (s *scaler) startTrial() {
	s.trial = trial{running: true, settling: s.period(), left: s.period() / 2}
}

// judge ends a trial of the split, and reports whether to go on.
func (s *scaler) judge() bool {
	if s.trial.all.missRatio() < s.unsplit {
		s.failures = 0
		s.rest /= 2
	} else {
		s.failures++
	}
	leak := s.trial.right.missRatio()
	s.startTrial()
	switch {
	case leak > tolerableLeak:
		s.margin = min(s.margin+min(leak/3, 0.1), maxMargin)
	case leak < tolerableLeak/4:
		s.margin = max(s.margin-0.005, minMargin)
	}
	return s.failures < maxFailures
}

func (s *scaler) release() {
	s.published.Store(nil)
	s.trial, s.failures, s.margin = trial{}, 0, minMargin
}

func (s *scaler) publish(size float64) {
	left, right := s.cliff.left.depth*(1+s.margin), s.cliff.right.depth*(1+s.margin)
	// A key is at least as old as it is deep, should no read say how old.
	leftTime := max(s.curve.reuseTime(s.cliff.left), s.cliff.left.depth)
	s.published.Store(&Split{
		Ratio: leftRatio(size, left, right),
		Stay:  min(max(leftTime/s.period(), minStay), 0.9),
	})
}
