package zone

import (
	"sync"
	"sync/atomic"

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
	trialMargin = 0.98
	// A gain like changeMargin means that the data has changed. Two samples of the
	// same data can differ by a tenth, so eagerTrials more follow at once.
	changeMargin = 0.85
	eagerTrials  = 16
	// restedMargin keeps a settled cache from collecting near-equal dictionaries.
	restedMargin = 0.95
	// restBytes of records pass between trials, which holds their cost near 1%.
	restBytes = 8 << 20
)

// Dictionaries keeps one tenant's dictionary fit for its data. The tenant's
// Z-zones, one in each shard, offer it samples of what they pack. It collects a
// candidate, tries it against the current dictionary, and rests.
type Dictionaries struct {
	pool *alloc.Pool
	// compressorCharge counts the tenant's own compressor against the budget.
	compressorCharge int64
	latest           atomic.Pointer[dictionary]
	live             atomic.Int64
	rest             atomic.Int64 // bytes to pass before the next trial

	mu                        sync.Mutex
	eager                     int // trials to run without rest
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
	ds.eager = 0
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
		old.retire()
		ds.pool.Charge(-ds.compressorCharge)
		ds.release(old)
	}
}

// offer shows a record, unless another shard is doing so. It may append to it.
func (ds *Dictionaries) offer(record []byte) {
	if ds.rest.Load() > 0 || !ds.mu.TryLock() {
		return
	}
	defer ds.mu.Unlock()
	if ds.candidate == nil {
		ds.candidate = &dictionary{data: make([]byte, 0, dictionarySize)}
	}
	if room := dictionarySize - len(ds.candidate.data); room > 0 {
		ds.candidate.data = append(ds.candidate.data, record[:min(room, len(record))]...)
		return
	}

	padded := append(record, padding...)
	ds.scratch = ds.latest.Load().compress(ds.scratch[:0], padded)
	ds.withOld += min(len(record), len(ds.scratch)-len(padding))
	ds.scratch = ds.candidate.compress(ds.scratch[:0], padded)
	ds.withFresh += min(len(record), len(ds.scratch)-len(padding))
	if ds.tried += len(record); ds.tried < trialBytes {
		return
	}
	ds.judge(float64(ds.withFresh) / float64(ds.withOld))
	ds.candidate, ds.tried, ds.withOld, ds.withFresh = nil, 0, 0, 0
}

// judge ends a trial in which the candidate packed to ratio times the size.
func (ds *Dictionaries) judge(ratio float64) {
	margin := restedMargin
	if ds.eager > 0 {
		margin = trialMargin
		ds.eager--
	}
	// Nothing evicts a dictionary, so those of many tenants could fill a small cache.
	affordable := ds.pool.Available() >= 0 && ds.pool.Charged()+dictionarySize+ds.compressorCharge <= ds.pool.Limit()/2
	if ratio < margin && affordable {
		ds.publish(ds.candidate)
	} else {
		ds.candidate.retire()
	}
	if ratio < changeMargin && affordable {
		ds.eager = eagerTrials
	}
	if ds.eager == 0 {
		ds.rest.Store(restBytes)
	}
}
