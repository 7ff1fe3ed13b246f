package zone

import (
	"math/bits"
	"unsafe"

	"github.com/zcamp/zcamp/alloc"
)

// node numbers the nodes of a complete binary tree level by level: the root is
// 1 and the children of n are 2n and 2n+1. Below its leading bit, a node's
// number is the prefix of the positions it holds.
type node uint32

const root node = 1

func nodeAt(position uint64, depth uint8) node { return node(1<<depth | position>>(64-depth)) }

func (n node) depth() uint8 { return uint8(bits.Len32(uint32(n)) - 1) }

const branchNodes = 64

// branch is the second level of the trie's addressing: the blocks of a run of nodes.
type branch struct {
	number, tenant uint32
	blocks         [branchNodes]alloc.Ref
}

const branchSize = int(unsafe.Sizeof(branch{}))

// branchSlot is the first level. Runs of nodes without a leaf have no branch.
type branchSlot struct {
	branch  *branch // off the Go heap, at ref
	ref     alloc.Ref
	leaves  int32
	soonest int64
}

// trie finds a key's block by arithmetic, not by chasing pointers (zExpander,
// section 3.1): it computes the key's node on the deepest level and climbs to
// the first that has a block. Its leaves cover all positions, or there are none.
type trie struct {
	store    *Store
	branches []branchSlot
	tenant   uint32
	depth    uint8
	levels   [32]int32 // leaves at each depth
	leaves   int64
	bytes    int64
	horizon
}

func (t *trie) hasBranch(n node) bool {
	return int(n/branchNodes) < len(t.branches) && t.branches[n/branchNodes].branch != nil
}

// slot is where the block of a leaf is recorded.
func (t *trie) slot(n node) *alloc.Ref {
	return &t.branches[n/branchNodes].branch.blocks[n%branchNodes]
}

func (t *trie) get(n node) alloc.Ref {
	if !t.hasBranch(n) {
		return 0
	}
	return *t.slot(n)
}

// leaf returns the block that holds position; 0 if the trie is empty.
func (t *trie) leaf(position uint64) alloc.Ref {
	for n := nodeAt(position, t.depth); n != 0; n /= 2 {
		if ref := t.get(n); ref != 0 {
			return ref
		}
	}
	return 0
}

func (t *trie) attach(n node, ref alloc.Ref) {
	number := int(n / branchNodes)
	if missing := number + 1 - len(t.branches); missing > 0 {
		t.branches = append(t.branches, make([]branchSlot, missing)...)
		t.store.heap.Charge(missing * int(unsafe.Sizeof(branchSlot{})))
		t.bytes += int64(missing) * int64(unsafe.Sizeof(branchSlot{}))
	}
	slot := &t.branches[number]
	if slot.ref == 0 {
		*slot = branchSlot{ref: t.store.heap.Alloc(t.store.trieKind, branchSize), soonest: Never}
		slot.branch = (*branch)(t.store.heap.Pointer(slot.ref))
		*slot.branch = branch{number: uint32(number), tenant: t.tenant}
		t.bytes += int64(alloc.SlotSize(branchSize))
	}
	*t.slot(n) = ref
	slot.leaves++
	t.leaves++
	t.levels[n.depth()]++
	t.depth = max(t.depth, n.depth())
}

func (t *trie) detach(n node) {
	*t.slot(n) = 0
	slot := &t.branches[n/branchNodes]
	if slot.leaves--; slot.leaves == 0 {
		t.store.heap.Free(slot.ref)
		slot.branch, slot.ref = nil, 0
		t.bytes -= int64(alloc.SlotSize(branchSize))
	}
	t.levels[n.depth()]--
	for t.depth > 0 && t.levels[t.depth] == 0 {
		t.depth--
	}
	if t.leaves--; t.leaves == 0 {
		t.store.heap.Charge(-int(t.bytes))
		*t = trie{store: t.store, tenant: t.tenant, horizon: newHorizon()}
	}
}

func (t *trie) noteDeadline(n node, deadline int64) {
	if slot := &t.branches[n/branchNodes]; deadline < slot.soonest {
		slot.soonest = deadline
		t.note(deadline)
	}
}

func (s *Store) branchMoved(_, to alloc.Ref) {
	moved := (*branch)(s.heap.Pointer(to))
	slot := &s.zZones[moved.tenant].trie.branches[moved.number]
	slot.branch, slot.ref = moved, to
}
