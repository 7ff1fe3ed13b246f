package zone

import (
	"encoding/binary"
	"unsafe"

	"github.com/zcamp/zcamp/alloc"
)

// block is a leaf of the Z-zone's trie. It fills its slot from both ends, so
// that an insert moves nothing:
//
//	header | body | data 0 | data 1 | ... free ... | entry 1 | entry 0
//
// An item's data is its attributes, if any, and then its record:
//
//	name length u8 | value | name
//
// stored raw, or packed against a dictionary, or folded: packed together with
// others in the body, which leaves only its length u16 in the data.
type block struct {
	*header
	memory []byte
	ref    alloc.Ref
}

type header struct {
	content  filter // the keys in the block, and some that have died
	end      uint16 // where the free space starts
	bodyLen  uint16
	count    uint8
	bodySlot uint8
	trie     uint16
	// The last two keys read, and when, for telling their reuse time.
	recentTags  [2]uint16
	node        node
	recentTimes [2]uint32
	access      filter // the keys read since the sweep last passed
	// times is the block's epoch in 16 bits, under a time before which none of its items expires.
	times uint64
}

const (
	epochBits = 16
	// lastSoonest stands for Never, and the time before it for all later ones.
	lastSoonest = 1<<(64-epochBits) - 1
)

func (h *header) epoch() uint16 { return uint16(h.times) }

func (h *header) setEpoch(epoch uint32) {
	h.times = h.times>>epochBits<<epochBits | uint64(uint16(epoch))
}

func (h *header) soonest() int64 {
	if h.times>>epochBits == lastSoonest {
		return Never
	}
	return int64(h.times >> epochBits)
}

func (h *header) clearSoonest() { h.times |= lastSoonest << epochBits }

func (h *header) noteExpiry(at int64) {
	if at != 0 && at < h.soonest() {
		h.times = uint64(min(at, lastSoonest-1))<<epochBits | uint64(h.epoch())
	}
}

// entry is all that lookups and the sweep need of an item, in six bytes: a tag of 12 bits and a state.
type entry struct{ top, low, high uint16 }

// state is 36 bits:
//
//	guard 3 bits | attributes? 1 | coding 3 | age 6 | uses 2 | cost 12 | size of the data 9
type state uint64

const (
	headerSize = int(unsafe.Sizeof(header{}))
	entrySize  = int(unsafe.Sizeof(entry{}))

	tagMask = 0xfff0

	costShift   = 9
	usesShift   = costShift + costBits
	ageShift    = usesShift + 2
	codingShift = ageShift + ageBits
	guardShift  = codingShift + 4
	guardBits   = 3

	maxData = 1<<costShift - 1

	hasAttributes state = 1 << (guardShift - 1)
	deadBits      state = (1<<costBits - 1) << costShift
)

// A coding below dictionarySlots names the dictionary a record is packed against.
const (
	dictionarySlots = 6
	codingRaw       = 6
	codingFolded    = 7
)

func (e *entry) tag() uint16 { return e.top & tagMask }

func (e *entry) state() state { return state(e.low) | state(e.high)<<16 | state(e.top&^tagMask)<<32 }

func (e *entry) setState(s state) { *e = entry{e.tag() | uint16(s>>32), uint16(s), uint16(s >> 16)} }

// stateOf returns the part of a state that an item gives, but for its age.
func stateOf(it *Item) state {
	return (state(it.Cost) << costShift).withUses(it.Uses).withGuard(it.Guard)
}

func (s state) size() int     { return int(s & maxData) }
func (s state) cost() Cost    { return Cost(s & deadBits >> costShift) }
func (s state) uses() uint8   { return uint8(s >> usesShift & MaxUses) }
func (s state) age() uint8    { return uint8(s >> ageShift & maxAge) }
func (s state) coding() uint8 { return uint8(s >> codingShift & 7) }
func (s state) guard() uint8  { return uint8(s >> guardShift) }
func (s state) dead() bool    { return s&deadBits == deadBits }

func (s state) withUses(uses uint8) state { return s&^(MaxUses<<usesShift) | state(uses)<<usesShift }
func (s state) withAge(age uint8) state   { return s&^(maxAge<<ageShift) | state(age)<<ageShift }
func (s state) withGuard(guard uint8) state {
	return s&^(MaxGuard<<guardShift) | state(guard)<<guardShift
}

func (s state) withData(coding uint8, size int) state {
	return s&^(7<<codingShift|maxData) | state(coding)<<codingShift | state(size)
}

func (s *Store) block(ref alloc.Ref) block {
	memory := s.heap.Bytes(ref)
	return block{(*header)(unsafe.Pointer(&memory[0])), memory, ref}
}

func (b block) entry(i int) *entry {
	return (*entry)(unsafe.Pointer(&b.memory[len(b.memory)-(i+1)*entrySize]))
}

func (b block) size() int      { return int(b.end) + int(b.count)*entrySize }
func (b block) dataStart() int { return headerSize + int(b.bodyLen) }

// all yields each entry's number and data, dead ones included.
func (b block) all(yield func(int, []byte) bool) {
	at := b.dataStart()
	for i := range int(b.count) {
		end := at + b.entry(i).state().size()
		if !yield(i, b.memory[at:end]) {
			return
		}
		at = end
	}
}

// add appends an entry and returns the space for its data.
func (b block) add(tag uint16, s state) []byte {
	e := b.entry(int(b.count))
	e.top = tag
	e.setState(s)
	b.content.add(tag)
	b.count++
	b.end += uint16(s.size())
	return b.memory[int(b.end)-s.size() : b.end]
}

// census counts the dead entries, and the live ones outside the body.
func (b block) census() (dead, tail int) {
	for i := range int(b.count) {
		if s := b.entry(i).state(); s.dead() {
			dead++
		} else if s.coding() != codingFolded {
			tail++
		}
	}
	return dead, tail
}

// expires reports whether an entry's item has an expiry time.
func expires(s state, data []byte) bool { return s&hasAttributes != 0 && data[0]&hasExpiry != 0 }

func foldedLen(data []byte) int { return int(binary.LittleEndian.Uint16(data[len(data)-2:])) }

// bodyOffset gives where entry i's record starts in the unpacked body, and the
// body's whole length.
func (b block) bodyOffset(i int) (offset, length int) {
	for j, data := range b.all {
		if j == i {
			offset = length
		}
		if b.entry(j).state().coding() == codingFolded {
			length += foldedLen(data)
		}
	}
	return offset, length
}

// parseData splits an entry's data into attributes, space and stored record.
func parseData(s state, data []byte, a *Attributes) (space uint16, stored []byte) {
	if s&hasAttributes == 0 {
		*a = Attributes{}
		return 0, data
	}
	return a.parse(data)
}

func appendRecord(dst, name, value []byte) []byte {
	return append(append(append(dst, uint8(len(name))), value...), name...)
}

func splitRecord(record []byte) (name, value []byte) {
	nameStart := len(record) - int(record[0])
	return record[nameStart:], record[1:nameStart]
}

func (s *Store) blockMoved(_, to alloc.Ref) {
	b := s.block(to)
	*s.trie(b.trie).slot(b.node) = to
	s.bodyOf = 0
}
