package zone

import "github.com/zcamp/zcamp/alloc"

// Z is the zone of compressed items (zExpander, section 3).
//
// An insert packs one record against a shared dictionary and appends it to its
// block. A removal marks the entry dead and leaves the rewrite for later. Only
// where it saves much memory are a block's records folded into one LZ4 body,
// because from then on every rewrite of that block compresses them all again.
type Z struct {
	store   *Store
	filled  tableSet
	tries   [tableCount]*trie // nil until first used
	options ZOptions
	shelf   shelf
	sweeper sweeper
	tenant  uint16

	epoch     uint32
	hasEpochs bool

	totals
	// displaced are pieces on their way to the overflow table.
	displaced []displacedPiece

	failures     uint32 // records since one last shrank
	folding      bool
	untilTrial   int // inserts before folding is tried out again
	tidyCursor   uint64
	repackCursor uint64
	sampleCursor uint64

	squeezeCursor uint64
	squeezedAt    int64 // count when the last round of Squeeze began
	unsqueezed    int   // blocks in a row

	// Probes counts lookups of absent keys, and FalsePositives those of them that
	// a content filter let through.
	Probes, FalsePositives int64
}

// Folding says when a block's records are compressed together.
type Folding uint8

// The choices of Folding.
const (
	FoldWhenItPays Folding = iota
	FoldNever
	FoldAlways
)

// ZOptions say how a Z-zone packs its items.
type ZOptions struct {
	BlockSize    int
	Folding      Folding
	Dictionaries *Dictionaries // nil for none
	Seed         uint64
}

// NewZ adds the next tenant's Z-zone.
func (s *Store) NewZ(options ZOptions) *Z {
	z := &Z{store: s, options: options, tenant: uint16(len(s.zZones)), shelf: newShelf(options.Dictionaries)}
	z.reset()
	s.zZones = append(s.zZones, z)
	return z
}

func (z *Z) reset() {
	z.shelf.clear()
	*z = Z{
		store: z.store, options: z.options, tenant: z.tenant, shelf: z.shelf,
		epoch: z.epoch, hasEpochs: z.hasEpochs,
		sweeper: sweeper{random: z.options.Seed},
		folding: z.options.Folding == FoldAlways, untilTrial: firstFoldTrial,
		Probes: z.Probes, FalsePositives: z.FalsePositives,
	}
}

// Soonest is a time before which nothing in the zone expires.
func (z *Z) Soonest() int64 {
	soonest := int64(Never)
	for table := range z.filled.all {
		soonest = min(soonest, z.tries[table].soonest)
	}
	return soonest
}

// filledTrie returns a table's trie, or nil if that has no block.
func (z *Z) filledTrie(table int) *trie {
	if z.filled&(1<<table) == 0 {
		return nil
	}
	return z.tries[table]
}

// plant starts a table's trie with one piece.
func (z *Z) plant(table int, p piece) {
	if z.tries[table] == nil {
		z.tries[table] = &trie{store: z.store, zone: z, table: table, horizon: newHorizon()}
	}
	t := z.tries[table]
	t.round, t.hand = z.sweeper.round, 0
	if z.filled != 0 {
		t.round++ // or the sweep would leave the others until this one had caught up
	}
	z.write(packing{z.shelf.active, z.folding}, t, root, &header{}, append(z.store.pieces[:0], p))
}

// seek finds the first live entry with tag, from entry i whose data is at at.
func (b block) seek(tag uint16, i, at int) (int, int) {
	for count := int(b.count); i < count; i++ {
		e := b.entry(i)
		if e.tag() == tag && !e.state().dead() {
			return i, at
		}
		at += int(e.low & maxData)
	}
	return -1, 0
}

// Find implements Zone.
func (z *Z) Find(k *Key, it *Item) bool {
	if z.count == 0 {
		return false
	}
	if t := z.filledTrie(tableOf(k.Hash)); t != nil && z.findIn(t, k.Hash, k, it) {
		return true
	}
	if t := z.filledTrie(overflowTable); t != nil && z.findIn(t, k.hashIn(overflowTable), k, it) {
		return true
	}
	z.Probes++
	return false
}

func (z *Z) findIn(t *trie, hash uint64, k *Key, it *Item) bool {
	b := z.store.block(t.leaf(z.store.position(hash)))
	if !b.content.mayHold(k.tag()) {
		return false
	}
	for i, at := b.seek(k.tag(), 0, b.dataStart()); i >= 0; {
		end := at + b.entry(i).state().size()
		z.read(b, i, b.memory[at:end], it)
		if string(it.Name) == string(k.Name) && z.store.matches(it.Space, k) {
			it.Hash = k.Hash
			return true
		}
		i, at = b.seek(k.tag(), i+1, end)
	}
	if t.table != overflowTable {
		z.FalsePositives++
	}
	return false
}

// read fills in all of it but the hash.
func (z *Z) read(b block, i int, data []byte, it *Item) {
	s := b.entry(i).state()
	space, stored := parseData(s, data, &it.Attributes)
	it.Name, it.Value = splitRecord(z.recordOf(b, i, stored))
	it.Space, it.Cost, it.Uses, it.ref, it.entry = space, s.cost(), s.uses(), b.ref, i
	it.Guard, it.Idle = s.guard(), z.idle(b, s)
	it.outside = z.store.outside(&it.Attributes)
	it.Stored = entrySize + len(data) + it.outside
	if s.coding() == codingFolded {
		it.Stored += foldedLen(data) * int(b.bodyLen) / len(z.store.body)
	}
	if it.dictionary = plain; it.Form == packedBlob && it.slot < dictionarySlots {
		it.dictionary = z.shelf.slots[it.slot]
	}
}

func (z *Z) readHashed(b block, i int, data []byte, it *Item) {
	z.read(b, i, data, it)
	it.Hash = z.store.owner.Hash(it.Space, it.Name)
}

// Touch records a use, at time clock, of an item just found, and its new Guard. It reports whether
// the item was last used less than within ago.
func (z *Z) Touch(it *Item, clock, within uint32) bool {
	b, tag := z.store.block(it.ref), it.tag()
	b.access.add(tag)
	if it.Idle > 0 {
		age := z.ageFor(b, 0)
		e := b.entry(it.entry)
		e.setState(e.state().withAge(age).withGuard(it.Guard))
	}
	record := 0
	if b.recentTags[0] != tag && (b.recentTags[1] == tag || clock-b.recentTimes[1] > clock-b.recentTimes[0]) {
		record = 1
	}
	hot := b.recentTags[record] == tag && clock-b.recentTimes[record] < within
	b.recentTags[record], b.recentTimes[record] = tag, clock
	return hot
}

// Insert implements Zone.
func (z *Z) Insert(source *Item) {
	if z.shelf.outdated() && z.shelf.update() {
		z.untilTrial, z.failures = firstFoldTrial, 0
		z.folding = z.options.Folding == FoldAlways
	}
	it := *source
	p := z.encode(&it)
	z.account(&it, z.store.outside(&it.Attributes), p.state, +1)

	t := z.filledTrie(tableOf(it.Hash))
	if t == nil {
		z.plant(tableOf(it.Hash), p)
		return
	}
	b := z.store.block(t.leaf(z.store.position(it.Hash)))
	if z.untilTrial--; z.untilTrial <= 0 && z.options.Folding != FoldNever {
		z.tryFolding(b)
	}
	size := b.size() + entrySize + len(p.data)
	if z.overfull(size, int(b.count)+1) || z.folding && tailIsFull(b) {
		z.rewrite(b, &p)
		return
	}
	if size > len(b.memory) {
		b = z.enlarge(b, size)
	}
	copy(b.add(p.tag, p.state.withAge(z.ageFor(b, it.Idle))), p.data)
	if it.ExpireAt != 0 {
		b.noteExpiry(it.ExpireAt)
		t.noteDeadline(b.node, b.soonest())
	}
}

// Amend stores it, which is old with another expiry, cost or count of uses, in
// place of old, an item just found. A value that is packed alone stays as it is.
func (z *Z) Amend(old, it *Item) {
	amended := z.store.detached(it)
	if it.Form == packedBlob && it.slot < dictionarySlots {
		// The dictionary must not be freed while no entry refers to it.
		z.shelf.refs[it.slot]++
		defer func() { z.shelf.refs[amended.slot]-- }()
	}
	z.Remove(old)
	z.Insert(&amended)
}

// encode packs an item. If its value must be stored alone, it is changed to say so.
func (z *Z) encode(it *Item) piece {
	s := z.store
	if it.Form == Blob || len(it.Value) > maxInlineValue {
		z.packAlone(it)
	}
	for {
		s.draft = appendAttributes(s.draft[:0], &it.Attributes, it.Space)
		state := stateOf(it).withAge(ageAfter(maxLead, int(it.Idle), z.epoch))
		if len(s.draft) > 0 {
			state |= hasAttributes
		}
		var coding uint8
		if s.draft, coding = z.packRecord(s.draft, it.Name, it.Value); len(s.draft) <= maxData {
			return piece{tag: it.tag(), state: state.withData(coding, len(s.draft)), data: s.draft}
		}
		z.packAlone(it)
	}
}

func (z *Z) enlarge(b block, size int) block {
	larger := z.allocBlock(size)
	copy(larger.memory, b.memory[:b.end])
	entries := b.memory[len(b.memory)-int(b.count)*entrySize:]
	copy(larger.memory[len(larger.memory)-len(entries):], entries)
	*z.store.trie(b.trie).slot(b.node) = larger.ref
	z.freeBlock(b)
	return larger
}

func (z *Z) allocBlock(size int) block {
	z.blockBytes += int64(alloc.SlotSize(size))
	return z.store.block(z.store.heap.Alloc(z.store.blockKind, size))
}

func (z *Z) freeBlock(b block) {
	z.blockBytes -= int64(len(b.memory))
	z.store.bodyOf = 0
	z.store.heap.Free(b.ref)
}

// Remove implements Zone. The entry is dead at once, so that an old value can
// never come back; the rewrite waits until it frees a quarter of the block.
func (z *Z) Remove(it *Item) {
	b := z.store.block(it.ref)
	z.kill(b, it)
	if dead, _ := b.census(); dead*4 >= int(b.count) {
		z.rewrite(b, nil)
	}
}

func (z *Z) kill(b block, it *Item) {
	e := b.entry(it.entry)
	z.account(it, it.outside, e.state(), -1)
	e.setState(e.state() | deadBits)
	z.dead++
}
