package engine

import "github.com/zcamp/zcamp/zone"

// expirySize is about what an expiry time adds to an item.
const expirySize = 8

// SetExpiry sets the expiry time (0: none; a past time, or a negative one,
// deletes), and reports whether the key existed. It reserves no memory for a first
// expiry time: see Expire.
func (s *Session) SetExpiry(k Key, at int64) bool {
	if at != 0 && at <= s.now {
		return s.Delete(k)
	}
	return s.amend(&k, true, func(_ *partition, it *zone.Item) { it.ExpireAt = at })
}

// Expire is SetExpiry within the bound on memory.
func (s *Session) Expire(k Key, expireAt int64) (found bool, err error) {
	for ready := expireAt <= s.now; !ready; {
		at := s.locate(&k)
		old := s.find(&at)
		if old == nil || old.stored.ExpireAt != 0 {
			break
		}
		ready, err = s.reserveFor(&k, at.partition, needToAdd(expirySize), overdrawn)
		if err != nil {
			return true, err
		}
	}
	return s.SetExpiry(k, expireAt), nil
}

// SetCost sets the cost of any key, and reports whether it existed.
func (s *Session) SetCost(k Key, cost int64) bool {
	return s.amend(&k, true, func(p *partition, it *zone.Item) { it.Cost = p.givenCost(cost) })
}

// SetHeat raises Item.Heat.
func (s *Session) SetHeat(k Key, heat uint8) {
	s.amend(&k, false, func(_ *partition, it *zone.Item) { it.Uses = min(heat, zone.MaxUses) })
}

// amend changes what is known about a value, which stays in its zone.
func (s *Session) amend(k *Key, announce bool, change func(*partition, *zone.Item)) bool {
	s.acted = true
	at := s.locate(k)
	old := s.find(&at)
	if old == nil {
		return false
	}
	it := &at.shard.victims[0]
	*it = old.stored
	change(at.partition, it)
	at.recount(old, it)
	if old.Compressed {
		it.Guard = at.guardOf(it)
		at.z.Amend(&old.stored, it)
	} else {
		at.n.Replace(&old.stored, it)
	}
	s.noteChange(at.partition)
	if announce {
		s.changed(k, &at)
	}
	return true
}
