package zone

// filter is a 16-byte Bloom filter over the tags of a block's keys. Tags are
// stored in the clear, so a filter is rebuilt without unpacking anything.
type filter [2]uint64

// filterBits spreads a tag over three bits: the best number for the twenty to
// thirty keys of a block.
func filterBits(tag uint16) (f filter) {
	spread := uint64(tag) * 0x9e3779b97f4a7c15
	spread = (spread ^ spread>>32) * 0xd6e8feb86659fd93
	f[spread>>63] |= 1 << (spread >> 57 & 63)
	f[spread>>56&1] |= 1 << (spread >> 50 & 63)
	f[spread>>49&1] |= 1 << (spread >> 43 & 63)
	return f
}

func (f *filter) add(tag uint16) { f.merge(filterBits(tag)) }

func (f *filter) merge(other filter) {
	f[0] |= other[0]
	f[1] |= other[1]
}

func (f *filter) mayHold(tag uint16) bool {
	want := filterBits(tag)
	return want[0]&^f[0]|want[1]&^f[1] == 0
}
