package zone

import (
	"sync"
	"sync/atomic"

	"github.com/pierrec/lz4/v4"
)

// dictionary is a run of sampled records that others are packed against. One
// with no data stands for plain LZ4.
type dictionary struct {
	data    []byte
	users   atomic.Int32
	opened  atomic.Uint32 // lanes so far
	retired atomic.Bool

	// Indexing a dictionary takes as long as packing a hundred records, so each
	// keeps its own compressors: one for each lane that has used it.
	lanes [maxLanes]struct {
		idle atomic.Pointer[lz4.Compressor]
		_    [cacheLine - 8]byte
	}
}

const maxLanes = 64 // as many as there can be shards

// laneTickets hands each core the same lane again and again, so that a
// compressor's tables stay in one core's cache. Unlike a compressor, a ticket is
// cheap for the pool to lose.
var laneTickets = sync.Pool{New: func() any { return uint8(0) }}

var spareCompressors = sync.Pool{New: func() any { return new(lz4.Compressor) }}

// plain is shared by every tenant that has no dictionary.
var plain = new(dictionary)

// compress appends src's LZ4 block to dst.
func (d *dictionary) compress(dst, src []byte) []byte {
	c, lane := d.borrow()
	start := len(dst)
	dst = grow(dst, lz4.CompressBlockBound(len(src)))
	n, err := c.CompressBlockWithDict(src, dst[start:], d.data)
	if err != nil {
		panic("zone: LZ4 failed although its buffer was large enough: " + err.Error())
	}
	if d.retired.Load() {
		spareCompressors.Put(c)
	} else {
		d.lanes[lane].idle.Store(c)
	}
	laneTickets.Put(lane) //nolint:staticcheck // a byte in an interface does not allocate
	return dst[:start+n]
}

// borrow takes the compressor of this core's lane, or else of the next idle one.
func (d *dictionary) borrow() (c *lz4.Compressor, lane uint8) {
	lane = laneTickets.Get().(uint8)
	if c = d.lanes[lane].idle.Swap(nil); c != nil {
		return c, lane
	}
	for lane := range uint8(maxLanes) {
		if d.lanes[lane].idle.Load() == nil {
			continue
		}
		if c = d.lanes[lane].idle.Swap(nil); c != nil {
			return c, lane
		}
	}
	return spareCompressors.Get().(*lz4.Compressor), uint8(d.opened.Add(1) % maxLanes)
}

// retire gives up the compressors of a dictionary that will pack little more.
func (d *dictionary) retire() {
	d.retired.Store(true)
	for i := range d.lanes {
		if c := d.lanes[i].idle.Swap(nil); c != nil {
			spareCompressors.Put(c)
		}
	}
}
