package zone

// totals are the counts that a Z-zone keeps of its contents.
type totals struct {
	count, dead, expiring int64

	blocks       int64
	blockBytes   int64 // slots
	trieBytes    int64
	outsideBytes int64
	rawBytes     int64

	// expiringBytes is the entries of the items that expire, and what they hold
	// outside. Their share of the bodies is taken from the lengths of the folded records.
	expiringBytes          int64
	bodyBytes              int64
	folded, expiringFolded int64
}

// Len is the number of items.
func (z *Z) Len() int64 { return z.count }

// Expiring is the number of items that have an expiry time.
func (z *Z) Expiring() int64 { return z.expiring }

// ExpiringBytes is about the memory of those items.
func (z *Z) ExpiringBytes() int64 {
	if z.expiringFolded == 0 {
		return z.expiringBytes
	}
	return z.expiringBytes + int64(float64(z.bodyBytes)*float64(z.expiringFolded)/float64(z.folded))
}

// Bytes is the memory of the blocks, the tries and the values stored alone.
func (z *Z) Bytes() int64 { return z.blockBytes + z.trieBytes + z.outsideBytes }

// RawBytes is the length of the names and values before compression.
func (z *Z) RawBytes() int64 { return z.rawBytes }

// MetadataBytes is the memory of the tries, the block headers and the entries.
func (z *Z) MetadataBytes() int64 {
	return z.trieBytes + z.blocks*int64(headerSize) + (z.count+z.dead)*int64(entrySize)
}

// Blocks is the number of blocks.
func (z *Z) Blocks() int64 { return z.blocks }

// account adds an item to the zone's totals, or with sign -1 takes it out.
func (z *Z) account(it *Item, outside int, s state, sign int64) {
	z.count += sign
	z.rawBytes += sign * int64(len(it.Name)+it.Len())
	z.outsideBytes += sign * int64(outside)
	if it.ExpireAt != 0 {
		z.expiring += sign
		z.expiringBytes += sign * int64(entrySize+outside)
	}
	if it.Form == packedBlob && it.slot < dictionarySlots {
		z.shelf.refs[it.slot] += sign
	}
	z.accountRecord(s, 1+len(it.Name)+len(it.Value), it.ExpireAt != 0, sign)
}

// accountRecord is the part of account that changes when a record is folded.
func (z *Z) accountRecord(s state, length int, expires bool, sign int64) {
	var folded int64
	switch coding := s.coding(); {
	case coding == codingFolded:
		folded = sign * int64(length)
	case coding < dictionarySlots:
		z.shelf.refs[coding] += sign
	}
	z.folded += folded
	if expires {
		z.expiringFolded += folded
		z.expiringBytes += sign * int64(s.size())
	}
}
