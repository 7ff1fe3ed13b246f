package engine

import (
	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/zone"
)

const (
	// unreservedCopy is the largest collection that Rename copies between shards
	// without making room for the moment in which it exists twice.
	unreservedCopy = 1 << 20
	// largeReplaced is the size past which a value is freed before its successor is
	// built. A smaller one fits in the overdraft.
	largeReplaced = 512 << 10
)

// Copy replaces to with from's value, expiry and cost, for any type.
func (s *Session) Copy(from, to Key) (found bool, err error) { return s.transfer(&from, &to, false) }

// Rename is Copy, then Delete of from. The keys differ.
func (s *Session) Rename(from, to Key) (found bool, err error) { return s.transfer(&from, &to, true) }

func (s *Session) transfer(from, to *Key, move bool) (found bool, err error) {
	e, source := s.engine, s.locate(from)
	src, dst := source.shard, e.shardOf(to.hash)
	old := s.find(&source)
	if old == nil {
		return false, nil
	}
	size := int64(old.stored.Len())
	twice := !move || old.stored.Form == zone.Foreign && src != dst && size > unreservedCopy
	if err := s.makeRoomToTransfer(from, to, size, move, twice); err != nil {
		return true, err
	}

	source = s.locate(from) // a place is stale once another long name is located
	old = s.find(&source)
	was := &old.stored
	it := zone.Item{Cost: was.Cost}
	it.Type, it.ExpireAt = was.Type, was.ExpireAt
	switch {
	case was.Form != zone.Blob && was.Form != zone.Foreign:
		it.Value = src.store.AppendValue(nil, was, 0, was.Len())
	case move && src == dst:
		it.Form, it.Handle, it.Footprint, it.Length = was.Form, was.Handle, was.Footprint, was.Length
		was.Disown()
	case was.Form == zone.Foreign:
		clone := cloneLarge(src.large.values[was.Handle], dst.heap)
		useLarge(&it, clone, dst.large.add(clone))
	case move:
		dst.store.UseBlob(&it, dst.heap.MoveBlob(src.heap, alloc.Blob(was.Handle)))
		was.Disown()
	default:
		dst.store.UseBlob(&it, dst.heap.CopyBlob(src.heap, alloc.Blob(was.Handle)))
	}
	if move {
		s.remove(from, &source, old)
	}
	target := s.locate(to)
	dst.misses.take(to.hash, s.micros) // the copy has its own cost, and the miss is over
	s.replace(to, &target, s.find(&target), &it)
	return true, nil
}

// makeRoomToTransfer prepares for a value of size bytes that, if twice is set,
// exists under both keys for a moment or for good. It may delete the value that
// is to be replaced, once nothing can fail.
func (s *Session) makeRoomToTransfer(from, to *Key, size int64, move, twice bool) error {
	e, payer := s.engine, *to
	t, sameTenant := e.tenants[to.tenant], from.tenant == to.tenant
	need := int64(len(to.name))
	if !e.canHold(t, size+need) || twice && 2*size > e.MaxValueSize() || !move && sameTenant && !e.canHold(t, 2*size) {
		return ErrTooLarge
	}
	replaceFirst := false
	switch {
	case twice || !sameTenant && t.Max != 0:
		need += size
		// Eviction spares both keys, so what is replaced must not be left in the way.
		if replaced := s.Peek(*to); replaced != nil && replaced.Memory > largeReplaced {
			need, replaceFirst = need-int64(replaced.Memory), true
		}
		if move && sameTenant {
			payer.tenant = 0 // it has no bound, and the key's own tenant does not grow
		}
	default:
		need -= int64(len(from.name) + itemOverhead)
	}
	if need > 0 {
		s.pinned.add(from.hash)
		if err := s.Reserve(int(need), payer); err != nil {
			return err
		}
	}
	if replaceFirst {
		s.Delete(*to)
	}
	return nil
}
