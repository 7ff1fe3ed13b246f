package engine

import "github.com/zcamp/zcamp/zone"

// largeValue is a collection too large to pack into one item. It keeps its data
// in chunks of its shard's heap.
type largeValue interface {
	// Footprint is the bytes it holds: its chunks and what it has charged.
	Footprint() int
	// Free returns every chunk and charge.
	Free()
}

// largeTable numbers a shard's large values, since items off the Go heap cannot
// point to them.
type largeTable struct {
	values []largeValue
	vacant []uint32
}

func (t *largeTable) add(v largeValue) uint32 {
	if last := len(t.vacant) - 1; last >= 0 {
		handle := t.vacant[last]
		t.values[handle], t.vacant = v, t.vacant[:last]
		return handle
	}
	t.values = append(t.values, v)
	return uint32(len(t.values) - 1)
}

func (t *largeTable) free(handle uint32) {
	t.values[handle].Free()
	t.values[handle] = nil
	t.vacant = append(t.vacant, handle)
}

// useLarge makes v, which its shard knows as handle, the item's value.
func useLarge(it *zone.Item, v largeValue, handle uint32) {
	size := uint32(v.Footprint())
	it.Form, it.Handle, it.Footprint, it.Length = zone.Foreign, handle, size, size
}
