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
	return tail >= maxTail
}

// foldedBody compresses the records of the folded pieces together, after folding
// the others if the zone is folding. It is valid until the next call.
func (z *Z) foldedBody(pieces []piece) []byte {
	s := z.store
	if z.folding {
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
	s.output = z.shelf.current().compress(s.output[:0], s.input)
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
