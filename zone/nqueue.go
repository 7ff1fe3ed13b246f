package zone

import (
	"math"

	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/evict"
)

const (
	// maxRequeues bounds the search for a victim when nearly every item is marked.
	maxRequeues = 128
	// reorderStep is about how many items one call of Reordering moves.
	reorderStep = 128
)

// ordering is the policy that an N-zone's items are queued in. After Reorder they
// pass to it from earlier policies, a few at a time.
type ordering struct {
	policies [1 << (8 - policyShift)]evict.Policy // a ring
	current  uint8

	reordering    bool
	reorderCursor uint64
}

// Reorder puts the zone under new options. Its items follow in calls of Reordering and Victim.
func (n *N) Reorder(options NOptions) {
	next := (n.current + 1) % uint8(len(n.policies))
	for n.policies[next] != nil {
		n.Reordering()
	}
	n.dropMarker()
	n.options = options
	n.policies[next] = options.NewPolicy(n.store.node)
	n.current, n.reordering, n.reorderCursor = next, true, 0
}

// Reordering does a little of what Reorder has left to do, and reports whether there was any.
func (n *N) Reordering() bool {
	if !n.reordering {
		return false
	}
	first := n.reorderCursor
	last := first + min(math.MaxUint64/uint64(1+n.count/reorderStep), math.MaxUint64-first)
	n.Scan(first, last, func(it *Item) {
		if n.store.object(it.ref).policy() != n.current {
			n.dequeue(it.ref)
			n.enqueue(it)
		}
	})
	n.reorderCursor = last + 1
	if last == math.MaxUint64 {
		policy := n.policies[n.current]
		n.ordering = ordering{current: n.current}
		n.policies[n.current] = policy
	}
	return true
}

func (n *N) weigh(cost Cost) float64 {
	if n.options.DampCost {
		return float64(costRoots[cost.code()])
	}
	return float64(cost.Value())
}

func (n *N) enqueue(it *Item) { n.enqueueAs(it.ref, it, it.Stored) }

func (n *N) enqueueAs(ref alloc.Ref, it *Item, stored int) {
	o := n.store.object(ref)
	o.state &^= parked
	o.setPolicy(n.current)
	n.policies[n.current].Insert(evict.Ref(ref), n.weigh(it.Cost), stored, n.Split.StayFor(it.tag()))
}

func (n *N) dequeue(ref alloc.Ref) {
	if o := n.store.object(ref); o.state&parked == 0 {
		n.policies[o.policy()].Remove(evict.Ref(ref))
		o.state |= parked
	}
}

// Victim takes the least valuable item out of its queue, at time clock. The
// caller then removes it or spares it. It reports false when no item may go.
func (n *N) Victim(it *Item, clock uint32) bool {
	n.Reordering()
	for requeued := 0; ; {
		ref := alloc.Ref(n.policies[n.current].Victim())
		if ref == 0 && n.Reordering() {
			continue
		}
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
		n.noteIdle(it)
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
