package zone

import "encoding/binary"

const (
	// Folding makes reads and writes several times dearer, so it must save one part
	// in foldShare over packing records one by one, and foldBytes for each. With a
	// fitting dictionary it saves about a tenth, and with none about half.
	foldShare = 4
	foldBytes = 16
	// firstFoldTrial and foldTrialEvery count inserts.
	firstFoldTrial = 128
	foldTrialEvery = 4096
	// maxTail is how many records a folding block takes before it is rewritten.
	maxTail = 6
	// maxBody bounds the work of one read.
	maxBody = 24 << 10
	// bodyWeight is how many records a body counts as among a dictionary's users.
	bodyWeight = 16
)

func tailIsFull(b block) bool {
	_, tail := b.census()
	return tail > 0 && tail%maxTail == 0
}

// packing says how a rewrite makes a block's body.
type packing struct {
	slot uint8 // of the dictionary
	fold bool  // the records that are not yet folded join it
}

// packingFor keeps a rewrite from growing a block. A newer dictionary may suit its
// records far worse, and a removal has no room reserved.
func (z *Z) packingFor(b block) packing {
	latest := packing{z.shelf.active, true}
	if z.folding && (latest.suits(b) || z.foldingShrinks(b)) {
		return latest
	}
	return z.packingAsIs(b)
}

func (z *Z) packingAsIs(b block) packing {
	if b.bodyLen == 0 {
		return packing{slot: z.shelf.active}
	}
	return packing{slot: b.bodySlot}
}

// suits reports whether it would leave each of a block's records with its dictionary.
func (how packing) suits(b block) bool {
	for i := 0; how.fold && i < int(b.count); i++ {
		if s := b.entry(i).state(); s.coding() < dictionarySlots && s.coding() != how.slot && !s.dead() {
			return false
		}
	}
	return b.bodyLen == 0 || b.bodySlot == how.slot
}

func (z *Z) foldingShrinks(b block) bool {
	s := z.store
	present := int(b.bodyLen)
	z.joinRecords(b, func(_, stored []byte) {
		present += len(stored) - 2 // a folded record leaves its length behind
	})
	s.output = z.shelf.current().compress(s.output[:0], s.records)
	return len(s.output) < present
}

// foldedBody compresses the records of the folded pieces together, after folding
// the others if how says so. It is valid until the next call.
func (z *Z) foldedBody(how packing, pieces []piece) []byte {
	s := z.store
	if how.fold {
		length := 0
		for i := range pieces {
			length += len(pieces[i].record)
		}
		for i := range pieces {
			if p := &pieces[i]; p.record == nil && length < maxBody {
				z.fold(p)
				length += len(p.record)
			}
		}
	}
	s.input = s.input[:0]
	for i := range pieces {
		if pieces[i].record != nil {
			s.input = append(s.input, pieces[i].record...)
		}
	}
	if len(s.input) == 0 {
		return nil
	}
	s.output = z.shelf.slots[how.slot].compress(s.output[:0], s.input)
	return s.output
}

func (z *Z) fold(p *piece) {
	s, coding := z.store, p.state.coding()
	var attributes Attributes
	_, stored := parseData(p.state, p.data, &attributes)
	p.record = s.keep(z.unpackRecord(coding, stored))
	z.accountRecord(p.state, len(p.record), attributes.ExpireAt != 0, -1)
	start := len(s.records)
	s.records = append(s.records, p.data[:len(p.data)-len(stored)]...)
	s.records = binary.LittleEndian.AppendUint16(s.records, uint16(len(p.record)))
	p.data = s.records[start:]
	p.state = p.state.withData(codingFolded, len(p.data))
	z.accountRecord(p.state, len(p.record), attributes.ExpireAt != 0, +1)
}

// joinRecords puts a block's live records end to end in Store.records, and shows
// each one beside its stored form.
func (z *Z) joinRecords(b block, visit func(record, stored []byte)) {
	s := z.store
	s.records = s.records[:0]
	for i, data := range b.all {
		if state := b.entry(i).state(); !state.dead() {
			var attributes Attributes
			_, stored := parseData(state, data, &attributes)
			visit(s.keep(z.recordOf(b, i, stored)), stored)
		}
	}
}

// tryFolding packs one block's records both ways, and folds from now on if that pays.
func (z *Z) tryFolding(b block) {
	s, d := z.store, z.shelf.current()
	alone, records := 0, 0
	z.joinRecords(b, func(record, _ []byte) {
		s.input = append(append(s.input[:0], record...), padding...)
		s.output = d.compress(s.output[:0], s.input)
		alone += min(len(record), len(s.output)-len(padding))
		records++
	})
	if records < 2 {
		z.untilTrial = firstFoldTrial
		return
	}
	s.output = d.compress(s.output[:0], s.records)
	needed := max(alone/foldShare, records*foldBytes)
	if z.options.Folding == FoldAlways {
		needed = 0 // incompressible blocks still stay raw
	}
	z.folding, z.untilTrial = alone-len(s.output)-2*records > needed, foldTrialEvery
}
