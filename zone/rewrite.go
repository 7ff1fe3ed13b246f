package zone

import (
	"bytes"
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
	state state // its age is from the zone's epoch
	// data is as in a block. The record is at hand only for a folded piece.
	data, record []byte
}

func (z *Z) overfull(size, count int) bool {
	return size > z.options.BlockSize && count >= minSplit || size > alloc.MaxObject || count > maxEntries
}

// rewrite replaces a block with one that lacks its dead entries and has extra,
// if given. It splits the block if that is overfull, and merges it with its
// sibling while the two would fill three quarters of a block.
func (z *Z) rewrite(b block, extra *piece) { z.rewriteAs(z.packingFor(b), b, extra) }

func (z *Z) rewriteAs(how packing, b block, extra *piece) {
	s, t := z.store, z.store.trie(b.trie)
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
	for ; at != root && size < mergeSize && t.get(at^1) != 0; at /= 2 {
		sibling := s.block(t.get(at ^ 1))
		size += sibling.size() - headerSize
		if len(pieces) > 0 && sibling.count > 0 && (size > mergeSize || len(pieces)+int(sibling.count) > maxEntries/2) {
			break
		}
		if len(pieces) == 0 {
			how = z.packingAsIs(sibling)
		} else if !how.suits(sibling) {
			break
		}
		pieces = z.gather(pieces, sibling)
		inherited.access.merge(sibling.access)
		replaced = append(replaced, sibling)
	}

	// The new blocks are attached first, so that the trie is never empty between.
	if len(pieces) > 0 || at != root {
		z.write(how, t, at, &inherited, pieces)
	}
	for _, old := range replaced {
		if t.get(old.node) == old.ref {
			t.detach(old.node)
		}
		if old.bodyLen > 0 {
			z.shelf.refs[old.bodySlot] -= bodyWeight
			z.bodyBytes -= int64(old.bodyLen)
		}
		z.freeBlock(old)
	}
	s.pieces = pieces[:0]
	z.placeDisplaced()
}

// gather appends a block's live items. The block must then be freed.
func (z *Z) gather(pieces []piece, b block) []piece {
	z.catchUp(b)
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
		pieces = append(pieces, piece{e.tag(), s, data, record})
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
func (z *Z) write(how packing, t *trie, at node, inherited *header, pieces []piece) {
	body := z.foldedBody(how, pieces)
	size := headerSize + len(body)
	for i := range pieces {
		size += entrySize + len(pieces[i].data)
	}
	if z.overfull(size, len(pieces)) {
		if last := len(pieces) - 1; at.depth() >= t.maxDepth() {
			z.displace(&pieces[last])
			z.write(how, t, at, inherited, pieces[:last])
			return
		}
		left := z.partition(t, pieces, at.depth())
		z.write(how, t, 2*at, inherited, pieces[:left])
		z.write(how, t, 2*at+1, inherited, pieces[left:])
		return
	}

	b := z.allocBlock(size)
	*b.header = header{
		node: at, trie: t.id(),
		bodyLen: uint16(len(body)), bodySlot: how.slot, end: uint16(headerSize + len(body)),
		access: inherited.access, recentTags: inherited.recentTags, recentTimes: inherited.recentTimes,
	}
	b.clearSoonest()
	b.setEpoch(z.epoch)
	if copy(b.memory[headerSize:], body) > 0 {
		z.shelf.refs[b.bodySlot] += bodyWeight
		z.bodyBytes += int64(len(body))
	}
	for i := range pieces {
		p := &pieces[i]
		copy(b.add(p.tag, p.state), p.data)
		if expires(p.state, p.data) {
			expireAt, _ := binary.Uvarint(p.data[1:])
			b.noteExpiry(int64(expireAt))
		}
	}
	if t.get(at) != 0 {
		*t.slot(at) = b.ref
	} else {
		t.attach(at, b.ref)
	}
	t.noteDeadline(at, b.soonest())
}

// partition moves the pieces of the left child to the front, and counts them.
func (z *Z) partition(t *trie, pieces []piece, depth uint8) (left int) {
	for i := range pieces {
		if z.positionOf(&pieces[i], t.table)<<depth>>63 == 0 {
			pieces[left], pieces[i] = pieces[i], pieces[left]
			left++
		}
	}
	return left
}

func (z *Z) positionOf(p *piece, table int) uint64 {
	var attributes Attributes
	space, stored := parseData(p.state, p.data, &attributes)
	record := p.record
	if p.state.coding() != codingFolded {
		record = z.unpackRecord(p.state.coding(), stored)
	}
	name, _ := splitRecord(record)
	k := Key{Name: name, Hash: z.store.owner.Hash(space, name), Space: space}
	return z.store.position(k.hashIn(table))
}

// displacedPiece did not fit into a block that may not split. It waits for the
// end of the rewrite, whose working space its own will need.
type displacedPiece struct {
	piece
	position uint64 // in the overflow table
}

func (z *Z) displace(p *piece) {
	copied := piece{p.tag, p.state, bytes.Clone(p.data), bytes.Clone(p.record)}
	z.displaced = append(z.displaced, displacedPiece{copied, z.positionOf(p, overflowTable)})
}

func (z *Z) placeDisplaced() {
	for len(z.displaced) > 0 {
		p := z.displaced[0]
		z.displaced = z.displaced[1:]
		if t := z.filledTrie(overflowTable); t != nil {
			z.rewrite(z.store.block(t.leaf(p.position)), &p.piece)
		} else {
			z.plant(overflowTable, p.piece)
		}
	}
}
