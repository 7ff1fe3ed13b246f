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
	trie    trie
	options ZOptions
	shelf   shelf
	sweeper sweeper
	tenant  uint16

	count, dead     int64
	expiring        int64
	blockBytes      int64 // slots
	outsideBytes    int64
	expiringOutside int64
	rawBytes        int64

	failures     uint32 // records since one last shrank
	folding      bool
	untilTrial   int // inserts before folding is tried out again
	tidyCursor   uint64
	repackCursor uint64
	sampleCursor uint64

	squeezeCursor uint64
	squeezedAt    int64 // count when the last round of Squeeze began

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
		trie:    trie{store: z.store, tenant: uint32(z.tenant), horizon: newHorizon()},
		sweeper: sweeper{random: z.options.Seed},
		folding: z.options.Folding == FoldAlways, untilTrial: firstFoldTrial,
		Probes: z.Probes, FalsePositives: z.FalsePositives,
	}
}

// Len is the number of items.
func (z *Z) Len() int64 { return z.count }

// Expiring is the number of items that have an expiry time.
func (z *Z) Expiring() int64 { return z.expiring }

// ExpiringBytes is about the memory of those items.
func (z *Z) ExpiringBytes() int64 {
	return z.expiringOutside + z.blockBytes/max(1, z.count)*z.expiring
}

// Bytes is the memory of the blocks, the trie and the values stored alone.
func (z *Z) Bytes() int64 { return z.blockBytes + z.trie.bytes + z.outsideBytes }

// RawBytes is the length of the names and values before compression.
func (z *Z) RawBytes() int64 { return z.rawBytes }

// MetadataBytes is the memory of the trie, the block headers and the entries.
func (z *Z) MetadataBytes() int64 {
	return z.trie.bytes + z.trie.leaves*int64(headerSize) + (z.count+z.dead)*int64(entrySize)
}

// Blocks is the number of blocks.
func (z *Z) Blocks() int64 { return z.trie.leaves }

// Soonest is a time before which nothing in the zone expires.
func (z *Z) Soonest() int64 { return z.trie.soonest }

// seek finds the first live entry with tag, from entry i whose data is at at.
func (b block) seek(tag uint16, i, at int) (int, int) {
	for count := int(b.count); i < count; i++ {
		e := b.entry(i)
		if e.tag == tag && !e.state().dead() {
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
	b := z.store.block(z.trie.leaf(z.store.position(k.Hash)))
	if b.content.mayHold(k.tag()) {
		for i, at := b.seek(k.tag(), 0, b.dataStart()); i >= 0; {
			end := at + b.entry(i).state().size()
			if z.read(b, i, b.memory[at:end], it); string(it.Name) == string(k.Name) && z.store.matches(it.Space, k) {
				it.Hash = k.Hash
				return true
			}
			i, at = b.seek(k.tag(), i+1, end)
		}
		z.FalsePositives++
	}
	z.Probes++
	return false
}

// read fills in all of it but the hash.
func (z *Z) read(b block, i int, data []byte, it *Item) {
	s := b.entry(i).state()
	space, stored := parseData(s, data, &it.Attributes)
	it.Name, it.Value = splitRecord(z.recordOf(b, i, stored))
	it.Space, it.Cost, it.Uses, it.ref, it.entry = space, s.cost(), s.uses(), b.ref, i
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

// Touch records a use, at time clock, of an item just found. It reports whether
// the item was last used less than within ago.
func (z *Z) Touch(it *Item, clock, within uint32) bool {
	b, tag := z.store.block(it.ref), it.tag()
	b.access.add(tag)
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

	ref := z.trie.leaf(z.store.position(it.Hash))
	if ref == 0 {
		z.write(root, &header{}, append(z.store.pieces[:0], p))
		return
	}
	b := z.store.block(ref)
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
	copy(b.add(p.tag, p.state), p.data)
	if it.ExpireAt != 0 {
		b.soonest = min(b.soonest, it.ExpireAt)
		z.trie.noteDeadline(b.node, it.ExpireAt)
	}
}

// encode packs an item. If its value must be stored alone, it is changed to say so.
func (z *Z) encode(it *Item) piece {
	s := z.store
	if it.Form == Blob || len(it.Value) > maxInlineValue {
		z.packAlone(it)
	}
	for {
		s.draft = appendAttributes(s.draft[:0], &it.Attributes, it.Space)
		state := (state(it.Cost) << costShift).withUse(it.Uses, 0)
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

// account adds an item to the zone's totals, or with sign -1 takes it out.
func (z *Z) account(it *Item, outside int, s state, sign int64) {
	z.count += sign
	if it.ExpireAt != 0 {
		z.expiring += sign
		z.expiringOutside += sign * int64(outside)
	}
	z.rawBytes += sign * int64(len(it.Name)+it.Len())
	z.outsideBytes += sign * int64(outside)
	if s.coding() < dictionarySlots {
		z.shelf.refs[s.coding()] += sign
	}
	if it.Form == packedBlob && it.slot < dictionarySlots {
		z.shelf.refs[it.slot] += sign
	}
}

func (z *Z) enlarge(b block, size int) block {
	larger := z.allocBlock(size)
	copy(larger.memory, b.memory[:b.end])
	entries := b.memory[len(b.memory)-int(b.count)*entrySize:]
	copy(larger.memory[len(larger.memory)-len(entries):], entries)
	*z.trie.slot(b.node) = larger.ref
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
