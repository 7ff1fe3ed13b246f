//go:build invariants

package zone

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/zcamp/zcamp/alloc"
)

func (z *Z) check(visit func(*Item)) error {
	counted := new(Z) // only its totals and its dictionaries' counts are used
	for table, t := range z.tries {
		if filled := t != nil && t.leaves > 0; filled != (z.filledTrie(table) != nil) {
			return fmt.Errorf("trie %d is wrongly taken for empty or filled", table)
		} else if !filled {
			continue
		}
		if err := z.checkTrie(t, counted, visit); err != nil {
			return fmt.Errorf("trie %d: %w", table, err)
		}
	}
	if counted.totals != z.totals || counted.shelf.refs != z.shelf.refs || len(z.displaced) > 0 {
		return fmt.Errorf("it holds %+v %v, but counts %+v %v", counted.totals, counted.shelf.refs, z.totals, z.shelf.refs)
	}
	return nil
}

func (z *Z) checkTrie(t *trie, counted *Z, visit func(*Item)) error {
	var levels [deepest + 1]int32
	leaves := make([]int32, len(t.branches))
	before := counted.blocks
	for position, more := uint64(0), true; more; more = position != 0 {
		if t.leaf(position) == 0 {
			return fmt.Errorf("no block holds position %#x", position)
		}
		b, last := t.blockAt(position)
		if b.node != nodeAt(position, b.node.depth()) || b.trie != t.id() {
			return errors.New("a block does not know its place")
		}
		if err := z.checkBlock(t, b, counted, visit); err != nil {
			return err
		}
		levels[b.node.depth()]++
		leaves[b.node/branchNodes]++
		position = last + 1
	}
	counted.trieBytes += int64(len(t.branches)) * int64(unsafe.Sizeof(branchSlot{}))
	for i, slot := range t.branches {
		if slot.leaves != leaves[i] || (slot.ref != 0) != (leaves[i] > 0) {
			return fmt.Errorf("branch %d has lost count of its leaves", i)
		}
		if slot.ref != 0 {
			counted.trieBytes += int64(alloc.SlotSize(branchSize))
		}
	}
	if levels != t.levels || counted.blocks-before != t.leaves {
		return errors.New("it has lost count of its leaves")
	}
	return nil
}

func (z *Z) checkBlock(t *trie, b block, counted *Z, visit func(*Item)) error {
	counted.blocks++
	counted.blockBytes += int64(len(b.memory))
	counted.bodyBytes += int64(b.bodyLen)
	if b.bodyLen > 0 {
		counted.shelf.refs[b.bodySlot] += bodyWeight
	}
	var it Item
	end := b.dataStart()
	for i, data := range b.all {
		end += len(data)
		e := b.entry(i)
		if e.state().dead() {
			counted.dead++
			continue
		}
		z.readHashed(b, i, data, &it)
		inPlace := nodeAt(z.store.position(it.hashIn(t.table)), b.node.depth()) == b.node
		if !inPlace || (t.table != overflowTable && t.table != tableOf(it.Hash)) {
			return fmt.Errorf("%.40q is in the wrong block", it.Name)
		}
		if e.tag() != it.tag() || !b.content.mayHold(e.tag()) {
			return fmt.Errorf("the tag or the filter hides %.40q", it.Name)
		}
		if it.deadline() < max(b.soonest(), t.branches[b.node/branchNodes].soonest, t.soonest) {
			return fmt.Errorf("%.40q expires sooner than is noted", it.Name)
		}
		if ageEpochs[e.state().age()]+z.lag(b) < 0 {
			return fmt.Errorf("%.40q was last used in the future", it.Name)
		}
		counted.account(&it, it.outside, e.state(), +1)
		visit(&it)
	}
	if end != int(b.end) || b.size() > len(b.memory) || b.count > maxEntries {
		return errors.New("a block's data and entries overlap or leave a gap")
	}
	return nil
}
