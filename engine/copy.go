package engine

import (
	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/zone"
)

// unreservedCopy is the largest collection that Rename copies between shards
// without making room for the moment in which it exists twice.
const unreservedCopy = 1 << 20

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
	if !e.canHold(e.tenants[to.tenant], size+int64(len(to.name))) {
		return true, ErrTooLarge
	}
	need := int64(len(to.name))
	if move {
		need -= int64(len(from.name) + itemOverhead)
	}
	twice := !move || old.stored.Form == zone.Foreign && src != dst && size > unreservedCopy
	if twice && 2*size > e.MaxValueSize() {
		return true, ErrTooLarge
	}
	if twice || from.tenant != to.tenant && e.tenants[to.tenant].Max != 0 {
		need = int64(len(to.name)) + size
	}
	if need > 0 {
		s.pinned.add(from.hash)
		if err := s.Reserve(int(need), *to); err != nil {
			return true, err
		}
		old = s.find(&source)
	}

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
