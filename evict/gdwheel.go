package evict

import "math/bits"

const (
	wheelBits  = 6
	wheelSlots = 1 << wheelBits
	maxCost    = 1 << 63

	// migrationBatch bounds the items migrated in one step, each of which may
	// miss the CPU cache.
	migrationBatch = 1024

	// backlog is the list of items awaiting migration. The wheels' slots follow.
	backlog = 0
)

// gdWheel is the policy of "GD-Wheel: A Cost-Aware Replacement Policy for
// Key-Value Stores": GreedyDual, with priority L + cost, in hierarchical cost
// wheels. Each wheel stands for one base-64 digit. An item sits in the wheel of
// the highest digit in which its priority differs from L, and migrates to a
// lower wheel when L reaches its slot. Wheels are added as costs need them.
//
// A slot of more than migrationBatch items migrates over several evictions,
// which meanwhile choose among the items already moved. That is the only
// departure from GreedyDual's order.
type gdWheel struct {
	lists
	inflation uint64   // L
	occupied  []uint64 // for each wheel, a bit for each slot that may hold items
}

// NewGDWheel returns a GD-Wheel policy. It ignores sizes, and rounds each cost
// to an integer of at least 1.
func NewGDWheel(nodes Resolver) Policy {
	w := &gdWheel{lists: lists{nodes: nodes}}
	w.add(1)
	return w
}

func (w *gdWheel) Insert(item Ref, cost float64, _ int, stay float64) {
	w.place(item, w.inflation+uint64(min(max(1, cost*stay+0.5), maxCost)))
}

func (w *gdWheel) Victim() Ref {
	for {
		w.migrate()
		wheel, slot, ok := w.nextSlot()
		if !ok {
			return 0
		}
		list := slotList(wheel, slot)
		shift := wheel * wheelBits
		w.inflation = (w.inflation>>shift&^(wheelSlots-1) | uint64(slot)) << shift
		if wheel == 0 {
			item := w.head(list)
			w.Remove(item)
			return item
		}
		w.prepend(backlog, list)
		w.occupied[wheel] &^= 1 << slot
	}
}

func slotList(wheel, slot int) int { return backlog + 1 + wheel*wheelSlots + slot }

func digit(priority uint64, wheel int) int {
	return int(priority >> (wheel * wheelBits) % wheelSlots)
}

func (w *gdWheel) place(item Ref, priority uint64) {
	wheel := (bits.Len64(priority^w.inflation|1) - 1) / wheelBits
	for wheel >= len(w.occupied) {
		w.occupied = append(w.occupied, 0)
		w.add(wheelSlots)
	}
	slot := digit(priority, wheel)
	w.occupied[wheel] |= 1 << slot
	w.push(slotList(wheel, slot), item, priority)
}

func (w *gdWheel) migrate() {
	for range migrationBatch {
		item := w.head(backlog)
		if item == 0 {
			return
		}
		priority := w.nodes(item).priority
		if priority-w.inflation > maxCost { // L passed it while it waited
			priority = w.inflation
		}
		w.Remove(item)
		w.place(item, priority)
	}
}

// nextSlot finds the first slot with items, from L on. Only the top wheel ever
// turns past its last slot, when priorities wrap.
func (w *gdWheel) nextSlot() (wheel, slot int, ok bool) {
	for wheel := range w.occupied {
		hand := digit(w.inflation, wheel)
		for w.occupied[wheel] != 0 {
			ahead := bits.TrailingZeros64(bits.RotateLeft64(w.occupied[wheel], -hand))
			slot := (hand + ahead) % wheelSlots
			if w.head(slotList(wheel, slot)) != 0 {
				return wheel, slot, true
			}
			w.occupied[wheel] &^= 1 << slot
		}
	}
	return 0, 0, false
}
