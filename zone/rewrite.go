package zone

import (
	"encoding/binary"

	"github.com/zcamp/zcamp/alloc"
)

const (
	// A block may outgrow the block size until it has minSplit items. Leaves of a
	// few large records would make the trie deep and its branches nearly empty.
	minSplit   = 16
	maxEntries = 128
)

// piece is a live item on its way from one block to another.
type piece struct {
	tag   uint16
	state state
	// data is as in a block. The record is at hand only for a folded piece.
	data, record []byte
}

func (z *Z) overfull(size, count int) bool {
	return size > z.options.BlockSize && count >= minSplit || size > alloc.MaxObject || count > maxEntries
}

// rewrite replaces a block with one that lacks its dead entries and has extra,
// if given. It splits the block if that is overfull, and merges it with its
// sibling while the two would fill three quarters of a block.
func (z *Z) rewrite(b block, extra *piece) {
	s := z.store
	s.records = s.records[:0]
	pieces := z.gather(s.pieces[:0], b)
	if extra != nil {
		pieces = append(pieces, *extra)
	}
	size := headerSize + int(b.bodyLen)*len(pieces)/max(1, int(b.count))
	for i := range pieces {
		size += entrySize + len(pieces[i].data)
	}

	mergeSize := z.options.BlockSize * 3 / 4
	var buffer [4]block
	replaced, inherited, at := append(buffer[:0], b), *b.header, b.node
	for ; at != root && size < mergeSize && z.trie.get(at^1) != 0; at /= 2 {
		sibling := s.block(z.trie.get(at ^ 1))
		size += sibling.size() - headerSize
		if len(pieces) > 0 && sibling.count > 0 && (size > mergeSize || len(pieces)+int(sibling.count) > maxEntries/2) {
			break
		}
		pieces = z.gather(pieces, sibling)
		inherited.access.merge(sibling.access)
		replaced = append(replaced, sibling)
	}

	// The new blocks are attached first, so that the trie is never empty between.
	if len(pieces) > 0 || at != root {
		z.write(at, &inherited, pieces)
	}
	for _, old := range replaced {
		if z.trie.get(old.node) == old.ref {
			z.trie.detach(old.node)
		}
		if old.bodyLen > 0 {
			z.shelf.refs[old.bodySlot] -= bodyWeight
		}
		z.freeBlock(old)
	}
	s.pieces = pieces[:0]
}

// gather appends a block's live items. The block must then be freed.
func (z *Z) gather(pieces []piece, b block) []piece {
	var body []byte
	if b.bodyLen > 0 {
		_, length := b.bodyOffset(0)
		body = z.store.keep(z.bodyOf(b, length))
	}
	at := b.dataStart()
	for i := range int(b.count) {
		e := b.entry(i)
		s := e.state()
		data := b.memory[at : at+s.size()]
		at += len(data)
		var record []byte
		if s.coding() == codingFolded {
			record, body = body[:foldedLen(data)], body[foldedLen(data):]
		}
		if s.dead() {
			z.dead--
			continue
		}
		pieces = append(pieces, piece{e.tag, s, data, record})
	}
	return pieces
}

// keep copies bytes to where they last until the next rewrite.
func (s *Store) keep(b []byte) []byte {
	s.records = append(s.records, b...)
	return s.records[len(s.records)-len(b):]
}

// write makes pieces the block of a node, or of its descendants if they need
// more than one.
func (z *Z) write(at node, inherited *header, pieces []piece) {
	body := z.foldedBody(pieces)
	size := headerSize + len(body)
	for i := range pieces {
		size += entrySize + len(pieces[i].data)
	}
	if z.overfull(size, len(pieces)) {
		left := z.partition(pieces, at.depth())
		z.write(2*at, inherited, pieces[:left])
		z.write(2*at+1, inherited, pieces[left:])
		return
	}

	b := z.allocBlock(size)
	*b.header = header{
		node: at, tenant: z.tenant, soonest: Never,
		bodyLen: uint16(len(body)), bodySlot: z.shelf.active, end: uint16(headerSize + len(body)),
		access: inherited.access, recentTags: inherited.recentTags, recentTimes: inherited.recentTimes,
	}
	if copy(b.memory[headerSize:], body) > 0 {
		z.shelf.refs[b.bodySlot] += bodyWeight
	}
	for i := range pieces {
		p := &pieces[i]
		copy(b.add(p.tag, p.state), p.data)
		if p.state&hasAttributes != 0 && p.data[0]&hasExpiry != 0 {
			expireAt, _ := binary.Uvarint(p.data[1:])
			b.soonest = min(b.soonest, int64(expireAt))
		}
	}
	if z.trie.get(at) != 0 {
		*z.trie.slot(at) = b.ref
	} else {
		z.trie.attach(at, b.ref)
	}
	z.trie.noteDeadline(at, b.soonest)
}

// partition moves the pieces of the left child to the front, and counts them.
func (z *Z) partition(pieces []piece, depth uint8) (left int) {
	for i := range pieces {
		space, record := z.pieceRecord(&pieces[i])
		name, _ := splitRecord(record)
		if z.store.position(z.store.owner.Hash(space, name))<<depth>>63 == 0 {
			pieces[left], pieces[i] = pieces[i], pieces[left]
			left++
		}
	}
	return left
}

func (z *Z) pieceRecord(p *piece) (space uint16, record []byte) {
	var attributes Attributes
	space, stored := parseData(p.state, p.data, &attributes)
	if p.state.coding() == codingFolded {
		return space, p.record
	}
	return space, z.unpackRecord(p.state.coding(), stored)
}
