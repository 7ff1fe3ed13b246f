// Package zone holds items in two forms. The N-zone keeps each one as it is,
// behind a hash index and an eviction policy. The Z-zone packs them into LZ4
// blocks at the leaves of a binary trie. Both are ordered by the key's hash.
//
// Nothing here locks or reads a clock: a Store belongs to one shard.
package zone

import "github.com/zcamp/zcamp/alloc"

// Zone is what the N-zone and the Z-zone have in common. An Item that a zone
// fills in is valid until the next call on any zone of its Store, except that
// an item moves by Insert into one zone and then Remove from the other.
type Zone interface {
	// Find looks a key up without counting a use. It may find a flushed copy, in
	// another space, which the caller must remove.
	Find(k *Key, it *Item) bool
	// Insert adds an absent key, and takes over the blobs the item refers to.
	Insert(it *Item)
	// Remove unlinks an item. Its blobs live on until Store.Release.
	Remove(it *Item)
	// Scan visits the items whose positions are in [first, last].
	Scan(first, last uint64, visit func(*Item))
	// Reap discards a few items that expired before now. It reports false once
	// it is sure that none is left.
	Reap(now int64) bool
	// Purge discards the items of retired spaces from a small part of the zone, and
	// returns the cursor of the next part. A pass starts and ends at 0.
	Purge(from uint64) uint64
}

// Owner is the shard that a Store belongs to. Its methods must not call a zone.
type Owner interface {
	Hash(space uint16, name []byte) uint64
	// Tenant gives the index, in order of creation, of the zones for a key.
	Tenant(space uint16, name []byte) int
	// Retired reports whether a space was flushed.
	Retired(space uint16) bool
	// Evicting offers a victim. The owner releases it and returns true, or refuses
	// and may change its Guard.
	Evicting(it *Item) bool
	// Discarding announces an expired or retired item, for the owner to release.
	Discarding(it *Item)
}

// Store is the heap and the working space that one shard's zones share.
type Store struct {
	heap      *alloc.Heap
	owner     Owner
	shardBits uint
	nZones    []*N
	zZones    []*Z

	itemKind, indexKind, blockKind, trieKind alloc.Kind

	record  []byte // the record behind the last Item read from a block
	visited Item   // what callbacks are shown
	body    []byte // the unpacked body of the block bodyOf
	bodyOf  alloc.Ref
	input   []byte // what the compressor reads
	output  []byte // what the compressor writes
	kept    []byte // the name and value of the last detached item
	draft   []byte // the entry being inserted
	records []byte // the records of the pieces being rewritten
	pieces  []piece
}

// NewStore returns a store for keys whose hashes share their first shardBits bits.
func NewStore(heap *alloc.Heap, owner Owner, shardBits uint) *Store {
	s := &Store{heap: heap, owner: owner, shardBits: shardBits, record: make([]byte, maxRecord+len(padding))}
	s.itemKind = heap.NewKind(s.itemMoved)
	s.indexKind = heap.NewKind(s.segmentMoved)
	s.blockKind = heap.NewKind(s.blockMoved)
	s.trieKind = heap.NewKind(s.branchMoved)
	return s
}

// position orders keys within the shard.
func (s *Store) position(hash uint64) uint64 { return hash << (s.shardBits & 63) }

// matches reports whether an item of k's name is in k's space, or is a flushed
// copy of k. Those have k's hash, and would pile up beyond any split.
func (s *Store) matches(space uint16, k *Key) bool {
	return space == k.Space || s.owner.Retired(space) && s.owner.Hash(space, k.Name) == k.Hash
}

// detached returns a copy of an item from a block that outlasts changes to the
// block, until the next call.
func (s *Store) detached(it *Item) Item {
	copied := *it
	s.kept = append(append(s.kept[:0], it.Name...), it.Value...)
	copied.Name, copied.Value = s.kept[:len(it.Name)], s.kept[len(it.Name):]
	return copied
}

// Release frees the blobs of an item that is leaving the cache.
func (s *Store) Release(it *Item) {
	if it.Form == Blob || it.Form == packedBlob {
		s.heap.FreeBlob(alloc.Blob(it.Handle))
	}
	if it.NameTail != 0 {
		s.heap.FreeBlob(it.NameTail)
	}
}

// Reset empties every zone, and the heap under them, at once.
func (s *Store) Reset() {
	s.heap.Reset()
	s.bodyOf = 0
	for _, n := range s.nZones {
		n.reset()
	}
	for _, z := range s.zZones {
		z.reset()
	}
}
