package zone

// blocksPerReap bounds one call of Reap.
const blocksPerReap = 8

// walk returns the block at a cursor and the cursor of the next, which is 0 after
// the last. The zone must have a block.
func (z *Z) walk(cursor uint64) (b block, next uint64) {
	table, position := z.filled.walkFrom(cursor)
	b, last := z.tries[table].blockAt(position)
	return b, z.filled.walkPast(table, last)
}

// Scan implements Zone.
func (z *Z) Scan(first, last uint64, visit func(*Item)) {
	z.scan(scanRange{first, last, anyTable}, visit)
}

// ScanGroup is Scan for the keys of one group.
func (z *Z) ScanGroup(group int, first, last uint64, visit func(*Item)) {
	z.scan(scanRange{first, last, tableOf(InGroup(0, group))}, visit)
}

func (z *Z) scan(r scanRange, visit func(*Item)) {
	for table := range z.filled.all {
		if r.reaches(table) {
			z.scanTrie(z.tries[table], r, visit)
		}
	}
}

func (z *Z) scanTrie(t *trie, r scanRange, visit func(*Item)) {
	it := &z.store.visited
	for first, last := r.in(t.table); ; {
		b, end := t.blockAt(first)
		for i, data := range b.all {
			if b.entry(i).state().dead() {
				continue
			}
			z.readHashed(b, i, data, it)
			if z.store.inRange(r, it.Hash) {
				visit(it)
			}
		}
		if end >= last {
			return
		}
		first = end + 1
	}
}

// Reap implements Zone.
func (z *Z) Reap(now int64) bool {
	for table := range z.filled.all {
		if z.reap(z.tries[table], now) {
			return true
		}
	}
	return false
}

func (z *Z) reap(t *trie, now int64) bool {
	for t.soonest < now {
		if int(t.cursor) >= len(t.branches) {
			t.endPass()
			continue
		}
		slot := t.branches[t.cursor]
		if slot.ref != 0 && slot.soonest < now {
			z.reapBranch(t, node(t.cursor), now)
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
func (z *Z) reapBranch(t *trie, number node, now int64) {
	soonest, reaped := int64(Never), 0
	for n := number * branchNodes; n < (number+1)*branchNodes && reaped < blocksPerReap; n++ {
		if ref := t.get(n); ref != 0 {
			b := z.store.block(ref)
			soonest = min(soonest, b.soonest())
			if b.soonest() < now {
				z.discard(b, now)
				reaped++
			}
		}
	}
	if reaped == 0 {
		t.branches[number].soonest = soonest
	}
}

// Purge implements Zone.
func (z *Z) Purge(from uint64) uint64 {
	if z.count == 0 {
		return 0
	}
	b, next := z.walk(from)
	z.discard(b, 0)
	return next
}

// discard drops a block's expired and retired items.
func (z *Z) discard(b block, now int64) {
	s, it, dead := z.store, &z.store.visited, z.dead
	b.clearSoonest()
	for i, data := range b.all {
		state := b.entry(i).state()
		if state.dead() {
			continue
		}
		if space, _ := parseData(state, data, &it.Attributes); !it.Expired(now) && !s.owner.Retired(space) {
			b.noteExpiry(it.ExpireAt)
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
	b, z.tidyCursor = z.walk(z.tidyCursor)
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
	b, next := z.walk(z.repackCursor)
	if b.bodyLen > 0 && int(b.bodySlot) == stray {
		z.rewriteAs(packing{slot: z.shelf.active}, b, nil)
		return true
	}
	var it Item
	for i, data := range b.all {
		state := b.entry(i).state()
		parseData(state, data, &it.Attributes)
		if !state.dead() && (int(state.coding()) == stray || it.Form == packedBlob && int(it.slot) == stray) {
			z.readHashed(b, i, data, &it)
			z.reinsert(&it)
			return true
		}
	}
	z.repackCursor = next
	return true
}

func (z *Z) reinsert(old *Item) {
	it := z.store.detached(old)
	z.Remove(&it)
	if it.Form == packedBlob {
		buffers := largeBuffers.Get().(*largeBuffer)
		defer largeBuffers.Put(buffers)
		z.store.inflate(&it, buffers)
	}
	z.Insert(&it)
}
