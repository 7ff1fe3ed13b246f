package zone

import "github.com/zcamp/zcamp/evict"

// Ranking says what the sweep judges items by.
type Ranking uint8

// The rankings.
const (
	// ByValue weighs cost, uses, size and age.
	ByValue Ranking = iota
	// ByAge approximates LRU.
	ByAge
	// AtRandom is zExpander's sweep: half of the items not read since the last.
	AtRandom
)

// SweepRules are the part of the eviction policy that applies to a Z-zone.
type SweepRules struct {
	Ranking      Ranking
	OnlyVolatile bool
	Split        evict.Split
}

const (
	// sweepShare is the share of the zone that one round evicts. Less follows the
	// ranking more closely, and rewrites more blocks for each byte freed.
	sweepShare       = 0.16
	foldedSweepShare = 0.2
	// primingBlocks are looked at before the first eviction.
	primingBlocks = 64
	// patience is how many blocks in a row may yield nothing before the threshold
	// is raised.
	patience = 256
)

// sweeper goes round the blocks in hash order, those of all tries abreast.
type sweeper struct {
	threshold *threshold
	round     uint32
	swept     uint32
	barren    int64 // blocks since the last eviction
	random    uint64
}

// draw is one step of an LCG, good enough to break ties.
func (w *sweeper) draw() uint16 {
	w.random = w.random*6364136223846793005 + 1442695040888963407
	return uint16(w.random >> 48)
}

// judge scores the items of one block.
type judge struct {
	*SweepRules
	store      *Store
	stayScore  int
	meanSize   int
	bodyRatio  float32
	attributes Attributes
}

func (z *Z) newJudge(rules *SweepRules, b block) judge {
	j := judge{SweepRules: rules, store: z.store, meanSize: sizeScore(max(8, int(z.Bytes()/z.count)))}
	if rules.Split.Ratio > 0 {
		j.stayScore = logScore(max(rules.Split.Stay, 1e-6))
	}
	if b.bodyLen > 0 {
		_, length := b.bodyOffset(0)
		j.bodyRatio = float32(b.bodyLen) / float32(length)
	}
	return j
}

// score returns an item's score and size; the size is 0 if it may not be evicted.
func (j *judge) score(tag uint16, s state, data []byte) (score, size int) {
	size = entrySize + 1 + len(data)
	if s&hasAttributes != 0 && data[0]&(hasTail|3<<formShift) != 0 {
		j.attributes.parse(data)
		size += j.store.outside(&j.attributes)
	}
	if j.OnlyVolatile && !expires(s, data) {
		return 0, 0
	}
	if s.coding() == codingFolded {
		size += int(float32(foldedLen(data)) * j.bodyRatio)
	}
	score = zeroScore - ageScores[s.age()]
	if j.Ranking == ByValue {
		bulk := sizeScore(size)
		if s.cost()&estimatedFlag != 0 {
			bulk = min(bulk, j.meanSize+sizeSlack)
		}
		score += int(costScores[s.cost().code()]) + usesScores[s.uses()] - bulk
	}
	if j.stayScore != 0 && j.Split.StayFor(tag) < 1 {
		score += j.stayScore
	}
	return min(max(score, 0), scoreBins-1), size
}

// Sweep ages the items of the next block and evicts the least valuable, stopping
// early if large items have freed want bytes. It reports false once whole rounds
// have found nothing that may go.
func (z *Z) Sweep(rules *SweepRules, want int) bool {
	w := &z.sweeper
	if z.count == 0 || w.barren > 2*z.blocks+patience {
		w.barren = 0
		return false
	}
	if w.threshold == nil {
		z.prime(rules)
	}
	t := z.hindmost()
	b, last := t.blockAt(t.hand)
	next := last + 1
	t.prefetchWhole(next)
	w.round = t.round
	w.barren++
	if !rules.OnlyVolatile || b.soonest != Never {
		z.sweepBlock(rules, b, want+len(b.memory))
	}
	t.hand = next
	if next == 0 {
		t.round++
	}
	w.swept++
	if w.swept%thresholdBlocks == 0 || next == 0 {
		w.threshold.set(z.sweepShare())
	}
	return true
}

// hindmost returns the trie in which the sweep has come least far.
func (z *Z) hindmost() (chosen *trie) {
	for table := range z.filled.all {
		t := z.tries[table]
		if chosen == nil || int32(t.round-chosen.round) < 0 || (t.round == chosen.round && t.hand < chosen.hand) {
			chosen = t
		}
	}
	return chosen
}

func (z *Z) sweepShare() float32 {
	switch {
	case z.sweeper.barren > patience:
		return 1
	case z.folding:
		return foldedSweepShare
	default:
		return sweepShare
	}
}

func (z *Z) sweepBlock(rules *SweepRules, b block, limit int) {
	w, j, it := &z.sweeper, z.newJudge(rules, b), &z.store.visited
	anyRead, at := b.access != filter{}, b.dataStart()
	for i := range int(b.count) {
		e := b.entry(i)
		s := e.state()
		data := b.memory[at : at+s.size()]
		if at += len(data); s.dead() {
			continue
		}
		read := anyRead && b.access.mayHold(e.tag)
		if read {
			s = s.withUse(min(MaxUses, s.uses()+1), 0)
		}
		score, size := j.score(e.tag, s, data)
		if read {
			score = min(score+1, scoreBins-1) // one that has only arrived was idle in the N-zone
		}
		e.setState(s.withUse(s.uses(), older(s.age(), w.round)))
		if size == 0 {
			continue
		}
		w.threshold.observe(score, size)
		doomed := score < w.threshold.score || score == w.threshold.score && w.draw() <= w.threshold.odds
		if rules.Ranking == AtRandom {
			doomed = !read && w.draw()&1 == 0
		}
		if !doomed || limit <= 0 {
			continue
		}
		if z.readHashed(b, i, data, it); z.store.owner.Evicting(it) {
			z.kill(b, it)
			limit -= size
			w.barren = 0
		}
	}
	b.access = filter{}
	z.rewriteIfWorthIt(b)
}

// prime sets the first threshold from a few blocks, without changing them.
func (z *Z) prime(rules *SweepRules) {
	threshold := newThreshold()
	for table := range z.filled.all {
		t, position := z.tries[table], uint64(0)
		for range min(t.leaves, max(1, primingBlocks*t.leaves/z.blocks)) {
			b, last := t.blockAt(position)
			position = last + 1
			j := z.newJudge(rules, b)
			for i, data := range b.all {
				if e := b.entry(i); !e.state().dead() {
					threshold.observe(j.score(e.tag, e.state(), data))
				}
			}
		}
	}
	threshold.set(z.sweepShare())
	z.sweeper.threshold = threshold
}
