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
	soonest     int64
}

// entry is all that lookups and the sweep need of an item, in six bytes.
type entry struct{ tag, low, high uint16 }

// state is the last four bytes of an entry:
//
//	attributes? 1 bit | coding 3 | age 5 | uses 2 | cost 12 | size of the data 9
type state uint32

const (
	headerSize = int(unsafe.Sizeof(header{}))
	entrySize  = int(unsafe.Sizeof(entry{}))

	costShift   = 9
	usesShift   = costShift + costBits
	ageShift    = usesShift + 2
	codingShift = ageShift + 5

	maxData = 1<<costShift - 1
	maxAge  = 1<<(codingShift-ageShift) - 1

	hasAttributes state = 1 << 31
	deadBits      state = (1<<costBits - 1) << costShift
)

// A coding below dictionarySlots names the dictionary a record is packed against.
const (
	dictionarySlots = 6
	codingRaw       = 6
	codingFolded    = 7
)

func (e *entry) state() state     { return state(e.low) | state(e.high)<<16 }
func (e *entry) setState(s state) { e.low, e.high = uint16(s), uint16(s>>16) }

func (s state) size() int     { return int(s & maxData) }
func (s state) cost() Cost    { return Cost(s & deadBits >> costShift) }
func (s state) uses() uint8   { return uint8(s >> usesShift & MaxUses) }
func (s state) age() uint8    { return uint8(s >> ageShift & maxAge) }
func (s state) coding() uint8 { return uint8(s >> codingShift & 7) }
func (s state) dead() bool    { return s&deadBits == deadBits }

func (s state) withUse(uses, age uint8) state {
	return s&^(MaxUses<<usesShift|maxAge<<ageShift) | state(uses)<<usesShift | state(age)<<ageShift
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
	e.tag = tag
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
