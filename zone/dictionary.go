package zone

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/pierrec/lz4/v4"
)

// dictionary is a run of sampled records that others are packed against. One
// with no data stands for plain LZ4.
type dictionary struct {
	data  []byte
	users atomic.Int32

	// Indexing a dictionary takes as long as packing a hundred records, so each
	// keeps its own compressors: one for each lane that has used it.
	lanes [maxLanes]struct {
		idle atomic.Pointer[lz4.Compressor]
		_    [cacheLine - 8]byte
	}
}

const maxLanes = 32

// lanes hands each core the same number again and again, so that a compressor's
// tables stay in one core's cache. Unlike a compressor, a number is cheap to lose.
var (
	lanes     = sync.Pool{New: func() any { return new(int(lanesMade.Add(1)) % min(maxLanes, runtime.GOMAXPROCS(0))) }}
	lanesMade atomic.Uint32
)

var spareCompressors = sync.Pool{New: func() any { return new(lz4.Compressor) }}

// plain is shared by every tenant that has no dictionary.
var plain = new(dictionary)

// compress appends src's LZ4 block to dst.
func (d *dictionary) compress(dst, src []byte) []byte {
	lane := lanes.Get().(*int)
	defer lanes.Put(lane)
	c := d.lanes[*lane].idle.Swap(nil)
	// Two cores have the same number, or this one is new to the dictionary.
	for tries := 1; c == nil && tries < min(maxLanes, runtime.GOMAXPROCS(0)); tries++ {
		*lane = (*lane + 1) % min(maxLanes, runtime.GOMAXPROCS(0))
		c = d.lanes[*lane].idle.Swap(nil)
	}
	if c == nil {
		c = spareCompressors.Get().(*lz4.Compressor)
	}
	start := len(dst)
	dst = grow(dst, lz4.CompressBlockBound(len(src)))
	n, err := c.CompressBlockWithDict(src, dst[start:], d.data)
	if err != nil {
		panic("zone: LZ4 failed although its buffer was large enough: " + err.Error())
	}
	d.lanes[*lane].idle.Store(c)
	return dst[:start+n]
}

// retire gives up the compressors of a dictionary that will pack little more.
func (d *dictionary) retire() {
	for i := range d.lanes {
		if c := d.lanes[i].idle.Swap(nil); c != nil {
			spareCompressors.Put(c)
		}
	}
}
