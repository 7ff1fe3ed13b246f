package zone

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
	ranking   Ranking // that the threshold was set by
	round     uint32
	swept     uint32
	barren    int64 // blocks since the last eviction
	random    uint64

	// The epochs that have passed and the turnovers made meanwhile, both fading.
	epochs, turnovers float64
	roundEpoch        uint32
	ages              ageScores
	// The first expiry time seen in the last round, and so far in this one.
	soonest, nextSoonest int64
}

// draw is one step of an LCG, good enough to break ties.
func (w *sweeper) draw() uint16 {
	w.random = w.random*6364136223846793005 + 1442695040888963407
	return uint16(w.random >> 48)
}

func (w *sweeper) startRound(round, epoch uint32) {
	const fade = 0.9
	w.epochs = w.epochs*fade + float64(epoch-w.roundEpoch)
	w.turnovers *= fade
	w.round, w.roundEpoch = round, epoch
	w.ages = newAgeScores(max(1, w.epochs/max(w.turnovers, 1e-3)))
	if w.nextSoonest != Never {
		w.soonest, w.nextSoonest = w.nextSoonest, Never
	}
}

// blockJudge scores the entries of one block, which has caught up with the epoch.
type blockJudge struct {
	judge
	store      *Store
	bodyRatio  float32
	attributes Attributes
}

func (z *Z) newBlockJudge(rules *SweepRules, b block) blockJudge {
	z.catchUp(b)
	j := blockJudge{judge: newJudge(rules, &z.sweeper.ages, z.Bytes()/z.count), store: z.store}
	j.soonest = z.sweeper.soonest
	if b.bodyLen > 0 {
		_, length := b.bodyOffset(0)
		j.bodyRatio = float32(b.bodyLen) / float32(length)
	}
	return j
}

// scoreEntry returns an item's score and size; the size is 0 if it may not be evicted.
func (j *blockJudge) scoreEntry(tag uint16, s state, data []byte) (score, size int) {
	if j.OnlyVolatile && !expires(s, data) {
		return 0, 0
	}
	size, j.attributes.ExpireAt = entrySize+1+len(data), 0
	if s&hasAttributes != 0 && (data[0]&(hasTail|3<<formShift) != 0 || j.Ranking == ByExpiry) {
		j.attributes.parse(data)
		size += j.store.outside(&j.attributes)
	}
	if s.coding() == codingFolded {
		size += int(float32(foldedLen(data)) * j.bodyRatio)
	}
	return j.score(tag, s, size, j.attributes.deadline()), size
}

// Sweep evicts the least valuable items of the next block, stopping early if large
// items have freed want bytes. It reports false once whole rounds have found nothing
// that may go.
func (z *Z) Sweep(rules *SweepRules, want int) bool {
	w := &z.sweeper
	if z.count == 0 || w.barren > 2*z.blocks+patience {
		w.barren = 0
		return false
	}
	if w.threshold == nil || w.ranking != rules.Ranking {
		z.prime(rules)
	}
	t := z.hindmost()
	b, last := t.blockAt(t.hand)
	next := last + 1
	t.prefetchWhole(next)
	if t.round != w.round {
		if !z.hasEpochs {
			z.epoch++
		}
		w.startRound(t.round, z.epoch)
	}
	w.barren++
	if !rules.OnlyVolatile || b.soonest() != Never {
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
	w, j, it := &z.sweeper, z.newBlockJudge(rules, b), &z.store.visited
	anyRead, at, bytes := b.access != filter{}, b.dataStart(), float64(z.Bytes())
	for i := range int(b.count) {
		e := b.entry(i)
		s := e.state()
		data := b.memory[at : at+s.size()]
		at += len(data)
		if s.dead() {
			continue
		}
		read := anyRead && b.access.mayHold(e.tag())
		if read {
			s = s.withUses(min(MaxUses, s.uses()+1))
			e.setState(s)
		}
		score, size := j.scoreEntry(e.tag(), s, data)
		if size == 0 {
			continue
		}
		w.nextSoonest = min(w.nextSoonest, j.attributes.deadline())
		w.threshold.observe(score, size)
		doomed := score < w.threshold.score || (score == w.threshold.score && w.draw() <= w.threshold.odds)
		if rules.Ranking == AtRandom {
			doomed = !read && w.draw()&1 == 0
		}
		if !doomed || limit <= 0 {
			continue
		}
		z.readHashed(b, i, data, it)
		if z.store.owner.Evicting(it) {
			z.kill(b, it)
			limit -= size
			w.turnovers += float64(size) / bytes
			w.barren = 0
		} else {
			e.setState(s.withGuard(it.Guard))
		}
	}
	b.access = filter{}
	z.rewriteIfWorthIt(b)
}

// prime sets the first threshold from a few blocks, and evicts nothing.
func (z *Z) prime(rules *SweepRules) {
	w := &z.sweeper
	// Filling the zone was about one turnover.
	w.epochs, w.turnovers, w.roundEpoch = float64(min(max(z.epoch, 1/sweepShare+0.75), 256)), 1, z.epoch
	w.threshold, w.ranking, w.nextSoonest = newThreshold(), rules.Ranking, z.Soonest()
	w.startRound(w.round, z.epoch)
	for table := range z.filled.all {
		t, position := z.tries[table], uint64(0)
		for range min(t.leaves, max(1, primingBlocks*t.leaves/z.blocks)) {
			b, last := t.blockAt(position)
			position = last + 1
			j := z.newBlockJudge(rules, b)
			for i, data := range b.all {
				if e := b.entry(i); !e.state().dead() {
					w.threshold.observe(j.scoreEntry(e.tag(), e.state(), data))
				}
			}
		}
	}
	w.threshold.set(z.sweepShare())
}
