package zone

import (
	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/evict"
)

// N is the zone of uncompressed items.
//
// A hit only marks the item. A marked item that reaches the head of its queue
// is queued again in place of being evicted, as in CLOCK, so hits touch no list
// and no heap.
type N struct {
	store         *Store
	index         index
	policy        evict.Policy
	options       NOptions
	marker        marker
	tenant        uint16
	count         int64
	itemBytes     int64
	expiringBytes int64

	// Split is the tenant's current cliff scaling.
	Split evict.Split
}

// NOptions say how an N-zone orders its items.
type NOptions struct {
	NewPolicy func(evict.Resolver) evict.Policy
	// DampCost feeds the policy the fourth root of each cost. Leaving for the
	// Z-zone costs a decompression, not a recomputation, and full costs would keep
	// cold, dear items here and push hot, cheap ones out.
	DampCost bool
	// OnlyVolatile keeps items that do not expire from being victims.
	OnlyVolatile bool
	// RequeueOnHit turns the fast path off.
	RequeueOnHit bool
}

// maxRequeues bounds the search for a victim when nearly every item is marked.
const maxRequeues = 128

// NewN adds the next tenant's N-zone.
func (s *Store) NewN(options NOptions) *N {
	n := &N{store: s, options: options, tenant: uint16(len(s.nZones))}
	n.index.hints = &Hints{shardBits: s.shardBits}
	n.reset()
	s.nZones = append(s.nZones, n)
	return n
}

func (n *N) reset() {
	n.index.setDirectory(nil, 0)
	*n = N{
		store: n.store, options: n.options, tenant: n.tenant,
		index:  index{store: n.store, hints: n.index.hints, horizon: newHorizon()},
		policy: n.options.NewPolicy(n.store.node),
	}
}

// Reorder puts every item under new options. It takes time in proportion to the zone.
func (n *N) Reorder(options NOptions) {
	n.dropMarker()
	n.options, n.policy = options, options.NewPolicy(n.store.node)
	n.Scan(0, ^uint64(0), n.enqueue)
}

// Len is the number of items.
func (n *N) Len() int64 { return n.count }

// Bytes is the memory of the items and the index.
func (n *N) Bytes() int64 { return n.itemBytes + n.index.bytes() }

// ExpiringBytes is the memory of the items that have an expiry time.
func (n *N) ExpiringBytes() int64 { return n.expiringBytes }

// Soonest is a time before which nothing in the zone expires.
func (n *N) Soonest() int64 { return n.index.soonest }

// Find implements Zone.
func (n *N) Find(k *Key, it *Item) bool { return n.index.find(k, it) }

// Touch records a use of an item just found.
func (n *N) Touch(it *Item) {
	o := n.store.object(it.ref)
	switch {
	case n.options.RequeueOnHit:
		n.dequeue(it.ref)
		o.uses = min(MaxUses, o.uses+1)
		n.enqueue(it)
	case o.state&marked == 0:
		o.state |= marked
		o.uses = min(MaxUses, o.uses+1)
	}
}

// Insert implements Zone.
func (n *N) Insert(it *Item) { n.Replace(nil, it) }

// Replace stores it in place of old, an item of the same key just found here,
// or nil. It may be old with some fields changed.
func (n *N) Replace(old, it *Item) {
	if it.Form != packedBlob && objectSize+len(it.Name)+len(it.Value)+maxAttributes <= alloc.MaxObject {
		n.put(old, it)
		return
	}
	converted := *it
	if it.Form == packedBlob {
		buffers := largeBuffers.Get().(*largeBuffer)
		defer largeBuffers.Put(buffers)
		n.store.inflate(&converted, buffers)
	} else {
		n.store.UseBlob(&converted, n.store.heap.NewBlob(it.Value))
	}
	n.Replace(old, &converted)
}

func (n *N) put(old, it *Item) {
	var buffer [maxAttributes]byte
	s, attributes := n.store, appendAttributes(buffer[:0], &it.Attributes, it.Space)
	size := alloc.SlotSize(objectSize + len(it.Name) + len(it.Value) + len(attributes))
	stored := size + s.outside(&it.Attributes)
	if old == nil {
		n.account(it, stored)
	} else {
		if old.Stored != stored || old.ExpireAt != it.ExpireAt {
			n.account(old, -old.Stored)
			n.account(it, stored)
		}
		o := s.object(old.ref)
		if len(s.heap.Bytes(old.ref)) == size && old.Cost == it.Cost && o.state&parked == 0 && !n.options.RequeueOnHit {
			// Its place in the queue is still right, so the write is only a use.
			if it.ExpireAt != old.ExpireAt {
				n.index.replace(it.Hash, old.ref, old.ref, it.deadline())
			}
			o.write(it, attributes)
			o.state |= marked
			return
		}
	}

	ref := s.heap.Alloc(s.itemKind, size)
	o := s.object(ref)
	o.write(it, attributes)
	o.state = 0
	if old != nil {
		n.index.replace(it.Hash, old.ref, ref, it.deadline())
		n.dequeue(old.ref)
		s.heap.Free(old.ref)
	} else {
		n.index.insert(it.Hash, ref, it.deadline())
		n.count++
	}
	n.policy.Insert(evict.Ref(ref), n.weigh(it.Cost), stored, n.Split.StayFor(it.tag()))
}

// Remove implements Zone.
func (n *N) Remove(it *Item) {
	n.unlink(it)
	n.shrink(n.store.position(it.Hash))
}

func (n *N) unlink(it *Item) {
	n.index.remove(it.Hash, it.ref)
	n.dequeue(it.ref)
	n.store.heap.Free(it.ref)
	n.account(it, -it.Stored)
	n.count--
}

func (n *N) account(it *Item, bytes int) {
	if n.itemBytes += int64(bytes); it.ExpireAt != 0 {
		n.expiringBytes += int64(bytes)
	}
}

func (n *N) shrink(position uint64) {
	n.index.shrink(position)
	if n.count == 0 {
		n.dropMarker()
	}
}

func (n *N) weigh(cost Cost) float64 {
	if n.options.DampCost {
		return float64(costRoots[cost.code()])
	}
	return float64(cost.Value())
}

func (n *N) enqueue(it *Item) {
	n.store.object(it.ref).state &^= parked
	n.policy.Insert(evict.Ref(it.ref), n.weigh(it.Cost), it.Stored, n.Split.StayFor(it.tag()))
}

func (n *N) dequeue(ref alloc.Ref) {
	if o := n.store.object(ref); o.state&parked == 0 {
		n.policy.Remove(evict.Ref(ref))
		o.state |= parked
	}
}

// Victim takes the least valuable item out of its queue, at time clock. The
// caller then removes it or spares it. It reports false when no item may go.
func (n *N) Victim(it *Item, clock uint32) bool {
	for requeued := 0; ; {
		ref := alloc.Ref(n.policy.Victim())
		if ref == 0 {
			return false
		}
		o := n.store.object(ref)
		o.state |= parked
		if o.state&isMarker != 0 {
			n.markerEvicted(clock)
			continue
		}
		n.store.readHashedObject(ref, it)
		switch {
		case n.options.OnlyVolatile && it.ExpireAt == 0:
			// It stays parked until it is written again.
		case o.state&marked != 0 && requeued < maxRequeues:
			requeued++
			o.state &^= marked
			n.enqueue(it)
		default:
			return true
		}
	}
}

// Spare puts a victim back.
func (n *N) Spare(it *Item) { n.enqueue(it) }
