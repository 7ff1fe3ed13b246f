package zone

import (
	"sync"
	"sync/atomic"

	"github.com/pierrec/lz4/v4"

	"github.com/zcamp/zcamp/alloc"
)

const (
	// dictionarySize leaves room in LZ4's 64 KiB window for the record itself.
	dictionarySize = 62 << 10
	// maxSample keeps a few long values from filling a dictionary.
	maxSample = 2 << 10
	// compressorSize is the hash tables of an lz4.Compressor with a dictionary.
	compressorSize = 272 << 10

	// A candidate is tried on trialBytes of later records, and must beat the
	// current dictionary by a margin that chance does not reach.
	trialBytes  = 32 << 10
	trialMargin = 0.88
	// restBytes of records pass between trials, which holds their cost near 1%.
	restBytes = 8 << 20
	// offerStride spreads the samples of a renewal, and spares the shared lock.
	offerStride = 8
)

// dictionary is a run of sampled records that others are packed against. One
// with no data stands for plain LZ4.
type dictionary struct {
	data  []byte
	users atomic.Int32

	mu sync.Mutex
	// Indexing a dictionary takes as long as packing a hundred records, so each
	// keeps its own compressors.
	idle []*lz4.Compressor
}

// plain is shared by every tenant that has no dictionary.
var plain = new(dictionary)

// compress appends src's LZ4 block to dst.
func (d *dictionary) compress(dst, src []byte) []byte {
	var c *lz4.Compressor
	d.mu.Lock()
	if last := len(d.idle) - 1; last >= 0 {
		c, d.idle = d.idle[last], d.idle[:last]
	}
	d.mu.Unlock()
	if c == nil {
		c = new(lz4.Compressor)
	}
	start := len(dst)
	dst = grow(dst, lz4.CompressBlockBound(len(src)))
	n, err := c.CompressBlockWithDict(src, dst[start:], d.data)
	if err != nil {
		panic("zone: LZ4 failed although its buffer was large enough: " + err.Error())
	}
	d.mu.Lock()
	d.idle = append(d.idle, c)
	d.mu.Unlock()
	return dst[:start+n]
}

// Dictionaries keeps one tenant's dictionary fit for its data. The tenant's
// Z-zones, one in each shard, offer it the records they pack. It collects a
// candidate, tries it against the current dictionary, and rests.
type Dictionaries struct {
	pool *alloc.Pool
	// compressorCharge counts the tenant's own compressor against the budget.
	compressorCharge int64
	latest           atomic.Pointer[dictionary]
	live             atomic.Int64
	rest             atomic.Int64

	mu                        sync.Mutex
	candidate                 *dictionary
	tried, withOld, withFresh int
	scratch                   []byte
}

// NewDictionaries returns a set with no dictionary yet. The first tenant's
// compressor is part of the process's fixed memory; pass extra for the others.
func NewDictionaries(pool *alloc.Pool, extra bool) *Dictionaries {
	ds := &Dictionaries{pool: pool}
	if extra {
		ds.compressorCharge = compressorSize
	}
	ds.latest.Store(plain)
	return ds
}

// Len is the number of dictionaries in use.
func (ds *Dictionaries) Len() int64 { return ds.live.Load() }

// Reset starts over, after the tenant's zones were emptied.
func (ds *Dictionaries) Reset() {
	ds.mu.Lock()
	defer ds.mu.Unlock()
	ds.publish(plain)
	ds.candidate, ds.tried, ds.withOld, ds.withFresh = nil, 0, 0, 0
	ds.rest.Store(0)
}

// acquire returns the latest dictionary, which the caller must release.
func (ds *Dictionaries) acquire() *dictionary {
	ds.mu.Lock()
	defer ds.mu.Unlock()
	d := ds.latest.Load()
	d.users.Add(1)
	return d
}

func (ds *Dictionaries) release(d *dictionary) {
	if d.users.Add(-1) == 0 && d != plain {
		ds.live.Add(-1)
		ds.pool.Charge(-dictionarySize)
	}
}

func (ds *Dictionaries) publish(d *dictionary) {
	if d != plain {
		d.users.Add(1)
		ds.live.Add(1)
		ds.pool.Charge(dictionarySize + ds.compressorCharge)
	}
	if old := ds.latest.Swap(d); old != plain {
		old.mu.Lock()
		old.idle = nil
		old.mu.Unlock()
		ds.pool.Charge(-ds.compressorCharge)
		ds.release(old)
	}
}

// offer shows a record that stands for weight bytes of packed data.
func (ds *Dictionaries) offer(record []byte, weight int) {
	if ds.rest.Add(-int64(weight)) > 0 || !ds.mu.TryLock() {
		return
	}
	defer ds.mu.Unlock()
	record = record[:min(len(record), maxSample)]
	if ds.candidate == nil {
		ds.candidate = &dictionary{data: make([]byte, 0, dictionarySize)}
	}
	if room := dictionarySize - len(ds.candidate.data); room > 0 {
		ds.candidate.data = append(ds.candidate.data, record[:min(room, len(record))]...)
		return
	}

	ds.scratch = ds.latest.Load().compress(ds.scratch[:0], record)
	ds.withOld += min(len(record), len(ds.scratch))
	ds.scratch = ds.candidate.compress(ds.scratch[:0], record)
	ds.withFresh += min(len(record), len(ds.scratch))
	if ds.tried += len(record); ds.tried < trialBytes {
		return
	}
	if float64(ds.withFresh) < trialMargin*float64(ds.withOld) {
		ds.publish(ds.candidate)
		// The data is changing, and the sample may straddle the change.
		ds.rest.Store(restBytes / 16)
	} else {
		ds.rest.Store(restBytes)
	}
	ds.candidate, ds.tried, ds.withOld, ds.withFresh = nil, 0, 0, 0
}
