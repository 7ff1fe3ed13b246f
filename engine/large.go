package engine

import (
	"github.com/zcamp/zcamp/engine/internal/collection"
	"github.com/zcamp/zcamp/zone"
)

// largeTable numbers a shard's large collections, since items off the Go heap cannot
// point to them.
type largeTable struct {
	values []*collection.Large
	vacant []uint32
}

func (t *largeTable) add(v *collection.Large) uint32 {
	if last := len(t.vacant) - 1; last >= 0 {
		handle := t.vacant[last]
		t.values[handle], t.vacant = v, t.vacant[:last]
		return handle
	}
	t.values = append(t.values, v)
	return uint32(len(t.values) - 1)
}

func (t *largeTable) free(handle uint32) {
	t.take(handle).Free()
}

func (t *largeTable) take(handle uint32) *collection.Large {
	v := t.values[handle]
	t.values[handle] = nil
	t.vacant = append(t.vacant, handle)
	return v
}

// reset frees what a reset of the shard's heap does not.
func (t *largeTable) reset() {
	for _, v := range t.values {
		if v != nil && v.OwnHeap() != nil {
			v.Free()
		}
	}
	*t = largeTable{}
}

// useLarge makes v, which its shard knows as handle, the item's value.
func useLarge(it *zone.Item, v *collection.Large, handle uint32) {
	size := uint32(v.Footprint())
	it.Form, it.Handle, it.Footprint, it.Length = zone.Foreign, handle, size, size
}
