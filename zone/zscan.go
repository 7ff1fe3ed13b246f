package zone

import "bytes"

// blocksPerReap bounds one call of Reap.
const blocksPerReap = 8

// blockAt returns the block that holds position, and where the next one starts.
func (z *Z) blockAt(position uint64) (b block, next uint64) {
	b = z.store.block(z.trie.leaf(position))
	return b, lastPosition(position, b.node.depth()) + 1
}

// Scan implements Zone.
func (z *Z) Scan(first, last uint64, visit func(*Item)) {
	if z.count == 0 {
		return
	}
	it := &z.store.visited
	for at := first; ; {
		b, next := z.blockAt(at)
		for i, data := range b.all {
			if b.entry(i).state().dead() {
				continue
			}
			z.readHashed(b, i, data, it)
			if position := z.store.position(it.Hash); first <= position && position <= last {
				visit(it)
			}
		}
		if next-1 >= last {
			return
		}
		at = next
	}
}

// Reap implements Zone.
func (z *Z) Reap(now int64) bool {
	t := &z.trie
	for t.soonest < now {
		if int(t.cursor) >= len(t.branches) {
			t.endPass()
			continue
		}
		slot := t.branches[t.cursor]
		if slot.ref != 0 && slot.soonest < now {
			z.reapBranch(node(t.cursor), now)
			return true
		}
		if t.cursor++; slot.ref != 0 {
			t.note(slot.soonest)
		}
	}
	return false
}

// reapBranch reaps a few of a branch's blocks. Once none is due, it brings the
// branch's time up to date.
func (z *Z) reapBranch(number node, now int64) {
	soonest, reaped := int64(Never), 0
	for n := number * branchNodes; n < (number+1)*branchNodes && reaped < blocksPerReap; n++ {
		if ref := z.trie.get(n); ref != 0 {
			b := z.store.block(ref)
			if soonest = min(soonest, b.soonest); b.soonest < now {
				z.discard(b, now)
				reaped++
			}
		}
	}
	if reaped == 0 {
		z.trie.branches[number].soonest = soonest
	}
}

// Purge implements Zone.
func (z *Z) Purge(from uint64) uint64 {
	if z.count == 0 {
		return 0
	}
	b, next := z.blockAt(from)
	z.discard(b, 0)
	return next
}

// discard drops a block's expired and retired items.
func (z *Z) discard(b block, now int64) {
	s, it, dead := z.store, &z.store.visited, z.dead
	b.soonest = Never
	for i, data := range b.all {
		state := b.entry(i).state()
		if state.dead() {
			continue
		}
		if space, _ := parseData(state, data, &it.Attributes); !it.Expired(now) && !s.owner.Retired(space) {
			b.soonest = min(b.soonest, it.deadline())
			continue
		}
		z.readHashed(b, i, data, it)
		s.owner.Discarding(it)
		z.kill(b, it)
	}
	if z.dead > dead {
		z.rewriteIfWorthIt(b)
	}
}

// rewriteIfWorthIt frees a block's dead entries, unless they are too few to be
// worth compressing its body again.
func (z *Z) rewriteIfWorthIt(b block) {
	if dead, _ := b.census(); dead > 0 && (b.bodyLen == 0 || dead*8 >= int(b.count)) {
		z.rewrite(b, nil)
	}
}

// Tidy frees the dead entries of the next block. Unless thorough, it does nothing
// and reports false while there are so few that the sweep may as well find them.
func (z *Z) Tidy(thorough bool) bool {
	tolerated := z.count / 32
	if z.folding {
		tolerated = z.count / 8
	}
	if z.dead == 0 || z.dead <= tolerated && !thorough {
		return false
	}
	var b block
	b, z.tidyCursor = z.blockAt(z.tidyCursor)
	if dead, _ := b.census(); dead > 0 {
		z.rewrite(b, nil)
	}
	return true
}

// Repack does a little toward freeing old dictionaries, and reports whether more
// is left to do.
func (z *Z) Repack() bool {
	z.shelf.update()
	stray := z.shelf.stray()
	if stray < 0 {
		return false
	}
	b, next := z.blockAt(z.repackCursor)
	if b.bodyLen > 0 && int(b.bodySlot) == stray {
		z.rewrite(b, nil)
		return true
	}
	var it Item
	for i, data := range b.all {
		state := b.entry(i).state()
		parseData(state, data, &it.Attributes)
		if !state.dead() && (int(state.coding()) == stray || it.Form == packedBlob && int(it.slot) == stray) {
			z.readHashed(b, i, data, &it)
			z.reinsert(it)
			return true
		}
	}
	z.repackCursor = next
	return true
}

func (z *Z) reinsert(it Item) {
	it.Name, it.Value = bytes.Clone(it.Name), bytes.Clone(it.Value)
	z.Remove(&it)
	if it.Form == packedBlob {
		buffers := largeBuffers.Get().(*largeBuffer)
		defer largeBuffers.Put(buffers)
		z.store.inflate(&it, buffers)
	}
	z.Insert(&it)
}
