package zone

import "math"

// sampledItems is about how many items a sample has.
const sampledItems = 32

// sample visits a few neighbours in hash order. Samples overlap, or one range
// could lose all its old items while the next kept them.
func (n *N) sample(visit func(*Item)) {
	width := math.MaxUint64 / uint64(1+n.count/sampledItems)
	first := min(n.sampleCursor, math.MaxUint64-width)
	n.sampleCursor += goldenRatio
	n.Scan(first, first+width, visit)
}

// IdleVictims is Victim for the items of a sample that have been idle for more than
// some epochs, whatever the policy thinks of them. It fills victims up to its capacity.
func (n *N) IdleVictims(victims []Item, epochs int) []Item {
	n.sample(func(it *Item) {
		if int(it.Idle) > epochs && len(victims) < cap(victims) {
			n.dequeue(it.ref)
			victims = append(victims, *it)
		}
	})
	return victims
}

// plainAges is for a zone that has no sweep to measure its turnover.
var plainAges = newAgeScores(exactEpochs)

// Worst compares a victim with a sample of the zone by the rules of a sweep, and
// returns the key that should go. guard gives each item's Guard, and keep says which may not go.
func (n *N) Worst(victim *Item, rules *SweepRules, guard func(*Item) uint8, keep func(*Item) bool) Key {
	j := newJudge(rules, &plainAges, n.itemBytes/n.count)
	rank := func(it *Item) int64 {
		if rules.Ranking == ByExpiry {
			return it.deadline()
		}
		it.Guard = guard(it)
		return int64(j.score(it.tag(), stateOf(it).withAge(ageAfter(maxLead, int(it.Idle), 0)), it.Stored, 0))
	}
	worst, lowest := victim.Key, rank(victim)
	n.sample(func(it *Item) {
		if rules.OnlyVolatile && it.ExpireAt == 0 {
			return
		}
		if r := rank(it); r < lowest && !keep(it) {
			worst, lowest = it.Key, r
		}
	})
	return worst
}
