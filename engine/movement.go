package engine

import "github.com/zcamp/zcamp/zone"

// Victims are demoted a few at a time, so that their cache misses overlap.
const (
	demotionBatch = 8
	demotionBytes = 2 << 10
)

// demote moves the N-zone's least valuable items to the Z-zone, and reports
// false if it has none.
func (p *partition) demote() bool {
	victims := p.shard.victims[:0]
	for bytes := 0; len(victims) < demotionBatch && bytes < demotionBytes; {
		it := &p.shard.victims[len(victims)]
		if !p.n.Victim(it, p.clock) {
			break
		}
		p.n.PrefetchVictim(it)
		p.z.Prefetch(it.Hash, zone.StepLeaf)
		victims, bytes = victims[:len(victims)+1], bytes+it.Stored
	}
	p.z.Learn(p.n, victims)
	for _, step := range [...]int{zone.StepPage, zone.StepBlock} {
		for i := range victims {
			p.z.Prefetch(victims[i].Hash, step)
		}
	}
	for i := range victims {
		p.z.PrefetchForInsert(victims[i].Hash) // arrives while the record is compressed
		p.demoteVictim(&victims[i])
	}
	p.n.SendMarker(p.clock, p.typicalCost())
	p.publish()
	return len(victims) > 0
}

func (p *partition) demoteVictim(it *zone.Item) {
	if p.shard.gone(it) {
		p.shard.Discarding(it)
	} else {
		p.z.Insert(it)
		p.Demotions++
		p.noteDemotion(it)
	}
	p.n.Remove(it)
}

// promote moves an item just found in the Z-zone to the N-zone, and finds it there.
func (p *partition) promote(k *zone.Key, it *zone.Item) {
	p.n.Insert(it)
	p.z.Remove(it)
	p.n.Find(k, it)
	p.Promotions++
}

// evict takes one step toward freeing want bytes at the expense of live keys. It
// reports false if none here may go.
func (p *partition) evict(want int) bool {
	config, tuning := &p.shard.engine.config, p.shard.tuning
	rules := zone.SweepRules{OnlyVolatile: tuning.Scope == Volatile, Split: p.split}
	if rules.OnlyVolatile && p.expiringBytes() == 0 {
		return false
	}
	defer p.publish()
	// Where few blocks have anything to give, a sweep would mostly find nothing.
	sparse := rules.OnlyVolatile && p.z.Expiring() <= p.z.Blocks()/4 && p.n.ExpiringBytes() > 0
	if (!config.Compression || sparse) && p.evictUncompressed(rules.OnlyVolatile) {
		return true
	}
	if config.Ablation&PublishedSweep != 0 {
		rules.Ranking = zone.AtRandom
	} else if tuning.Policy == LRU {
		rules.Ranking = zone.ByAge
	}
	return config.Compression && (p.z.Sweep(&rules, want) || p.feedSweep(rules.OnlyVolatile))
}

// feedSweep demotes until a Z-zone that had nothing to give has something.
func (p *partition) feedSweep(onlyVolatile bool) bool {
	if !onlyVolatile {
		return p.demote()
	}
	for before := p.z.Expiring(); p.n.ExpiringBytes() > 0 && p.demote(); {
		if p.z.Expiring() > before {
			return true
		}
	}
	return false
}

// evictUncompressed evicts straight from the N-zone.
func (p *partition) evictUncompressed(onlyVolatile bool) bool {
	var spared []zone.Item
	it, progress := &p.shard.victims[0], false
	for !progress && p.n.Victim(it, p.clock) {
		progress = true
		switch {
		case onlyVolatile && it.ExpireAt == 0:
			p.demoteVictim(it)
		case p.shard.Evicting(it):
			p.n.Remove(it)
		default:
			spared, progress = append(spared, *it), false
		}
	}
	for i := range spared {
		p.n.Spare(&spared[i])
	}
	return progress
}
