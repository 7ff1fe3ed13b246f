package engine

import (
	"slices"

	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/zone"
)

// itemOverhead is about what an N-zone item takes beyond its name and value.
const itemOverhead = 40

// Write holds the options of Set. The zero value means no expiry and no cost given.
type Write struct {
	ExpireAt int64 // a time that has passed deletes the key
	KeepTTL  bool
	Cost     int64
	HasCost  bool
}

// Set stores a string in place of any value.
func (s *Session) Set(k Key, value []byte, w Write) error {
	if w.ExpireAt != 0 && w.ExpireAt <= s.now {
		s.Delete(k)
		return nil
	}
	at := s.locate(&k)
	old, err := s.findWithRoom(&at, s.find(&at), len(k.name)+len(value))
	if err != nil {
		return err
	}
	it := zone.Item{Value: value}
	if it.ExpireAt = w.ExpireAt; w.KeepTTL && old != nil {
		it.ExpireAt = old.stored.ExpireAt
	}
	if w.HasCost {
		it.Cost = at.givenCost(w.Cost)
		at.shard.misses.take(k.hash, s.micros)
	} else {
		it.Cost = s.estimateCost(&at, old)
	}
	s.replace(&k, &at, old, &it)
	return nil
}

// findWithRoom makes room for an item of size bytes in place of old, and returns
// old as it is afterwards.
func (s *Session) findWithRoom(at *place, old *Item, size int) (*Item, error) {
	e, need := s.engine, int64(size+itemOverhead)
	if s.reserved {
		return old, nil
	}
	if !e.canHold(at.tenant, int64(size)) {
		return nil, ErrTooLarge
	}
	if old != nil {
		if need -= int64(old.stored.Stored); need <= itemOverhead {
			return old, nil
		}
	}
	if e.hasRoom(at.tenant, need) {
		return old, nil
	}
	s.pinned.add(at.key.Hash)
	if err := s.makeRoom(at.shard, at.tenant, need); err != nil || old == nil {
		return nil, err
	}
	return s.find(at), nil
}

// replace stores a new value under a key, and frees the old one if there is one.
func (s *Session) replace(k *Key, at *place, old *Item, it *zone.Item) {
	sh := at.shard
	it.Key = at.key
	switch {
	case old != nil:
		was := &old.stored
		it.Uses, it.NameTail, was.NameTail = was.Uses, was.NameTail, 0
		sh.free(was)
	case len(k.name) >= zone.MaxName:
		it.NameTail = sh.heap.NewBlob(k.name[nameHead:])
	}
	s.put(at, old, it)
	s.changed(k, at)
}

// put writes an item to the N-zone, and unlinks old.
func (s *Session) put(at *place, old *Item, it *zone.Item) {
	// Most overwrites leave the books as they are, and their cache lines clean.
	if old == nil || old.stored.ExpireAt != it.ExpireAt {
		if old != nil {
			at.shard.count(&old.stored, -1)
		}
		at.shard.count(it, +1)
	}
	at.shareWritten(it)
	switch {
	case old == nil:
		at.n.Insert(it)
	case old.Compressed:
		at.balance.noteCompressedUse(it.Hash)
		at.n.Insert(it)
		at.z.Remove(&old.stored)
	default:
		at.n.Replace(&old.stored, it)
	}
	at.publish()
	s.written |= at.shard.bit
}

// changed counts and announces a session's write.
func (s *Session) changed(k *Key, at *place) {
	at.Writes++
	at.countRequest()
	if s.engine.observed() {
		s.engine.keyChanged(s, int(k.db), k.name)
	}
}

// SetRange writes data at offset in a string, creating and zero-padding it as
// needed, and keeps expiry and cost. A large string is changed in place.
func (s *Session) SetRange(k Key, offset int, data []byte) (length int, err error) {
	at := s.locate(&k)
	old := s.find(&at)
	if length = offset + len(data); old != nil {
		if Type(old.stored.Type) != TypeString {
			return 0, ErrWrongType
		}
		length = max(length, old.stored.Len())
	}
	if old, err = s.findWithRoom(&at, old, len(k.name)+length); err != nil {
		return 0, err
	}

	sh := at.shard
	var it zone.Item
	if old != nil {
		if old.Compressed {
			at.promote(&at.key, &old.stored)
			old.Compressed = false
		}
		it = old.stored
	}
	it.Cost = s.estimateCost(&at, old)
	if it.Form == zone.Inline && length > alloc.MaxObject {
		sh.store.UseBlob(&it, sh.heap.NewBlob(it.Value))
	}
	if it.Form == zone.Blob {
		sh.heap.WriteBlob(alloc.Blob(it.Handle), offset, data)
		sh.store.UseBlob(&it, alloc.Blob(it.Handle))
	} else {
		sh.scratch = slices.Grow(sh.scratch[:0], length)[:length]
		clear(sh.scratch[copy(sh.scratch, it.Value):])
		copy(sh.scratch[offset:], data)
		it.Value = sh.scratch
	}
	if old == nil {
		s.replace(&k, &at, nil, &it)
	} else {
		s.put(&at, old, &it)
		s.changed(&k, &at)
	}
	return length, nil
}

// Delete reports whether the key existed.
func (s *Session) Delete(k Key) bool {
	at := s.locate(&k)
	old := s.find(&at)
	if old != nil {
		s.remove(&k, &at, old)
	}
	return old != nil
}

func (s *Session) remove(k *Key, at *place, old *Item) {
	at.shard.release(&old.stored)
	at.zoneOf(old).Remove(&old.stored)
	at.publish()
	s.changed(k, at)
}

// SetExpiry sets the expiry time (0: none; a past time, or a negative one,
// deletes), and reports whether the key existed.
func (s *Session) SetExpiry(k Key, at int64) bool {
	if at != 0 && at <= s.now {
		return s.Delete(k)
	}
	return s.amend(&k, true, func(_ *partition, it *zone.Item) { it.ExpireAt = at })
}

// SetCost sets the cost of any key, and reports whether it existed.
func (s *Session) SetCost(k Key, cost int64) bool {
	return s.amend(&k, true, func(p *partition, it *zone.Item) { it.Cost = p.givenCost(cost) })
}

// SetHeat restores Item.Heat when a snapshot loads.
func (s *Session) SetHeat(k Key, heat uint8) {
	s.amend(&k, false, func(_ *partition, it *zone.Item) { it.Uses = min(heat, zone.MaxUses) })
}

func (s *Session) amend(k *Key, announce bool, change func(*partition, *zone.Item)) bool {
	at := s.locate(k)
	old := s.find(&at)
	if old == nil {
		return false
	}
	it := &at.shard.victims[0]
	*it = old.stored
	change(at.partition, it)
	if s.put(&at, old, it); announce {
		s.changed(k, &at)
	}
	return true
}

// putPacked stores a small collection in place of any value, keeping the expiry.
// It never evicts or fails: call Reserve first when the value grows.
func (s *Session) putPacked(k Key, t Type, data []byte) {
	at := s.locate(&k)
	old := s.find(&at)
	it := s.successor(&at, old, t)
	it.Value = data
	s.replace(&k, &at, old, &it)
}

// putLarge is putPacked for a large collection built on s.heap(k). Call it again
// with the same v after each change in place.
func (s *Session) putLarge(k Key, t Type, v largeValue) {
	at := s.locate(&k)
	old := s.find(&at)
	it, large := s.successor(&at, old, t), &at.shard.large
	if old != nil && old.stored.Form == zone.Foreign && large.values[old.stored.Handle] == v {
		useLarge(&it, v, old.stored.Handle)
		old.stored.Disown()
	} else {
		useLarge(&it, v, large.add(v))
	}
	s.replace(&k, &at, old, &it)
}

func (s *Session) successor(at *place, old *Item, t Type) zone.Item {
	it := zone.Item{Cost: s.estimateCost(at, old)}
	if it.Type = uint8(t); old != nil {
		it.ExpireAt = old.stored.ExpireAt
	}
	return it
}
