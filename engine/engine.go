// Package engine is the keyspace: shards and their locks, expiry, tenants, costs,
// and the movement of items between the two zones.
package engine

import (
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/engine/internal/collection"
)

// Errors of writes. A write that fails changes nothing.
var (
	ErrTooLarge  = errors.New("value is larger than the cache can hold")
	ErrNoMemory  = errors.New("memory is full and the policy allows no eviction")
	ErrWrongType = errors.New("key holds another type of value")
)

const (
	// maxShards lets a set of shards be one word.
	maxShards = 64
	// shardMemory is the least memory for each shard. A shard's partly filled pages come
	// to about 2% of this.
	shardMemory = 16 << 20
	// Cores seldom meet among shardsPerCore shards each. More would only spread the
	// shards' own state over the CPU's cache.
	shardsPerCore = 16
	largestShard  = 1 << 30
)

func shardsFor(memory int64) int {
	wanted := max(shardsPerCore*int64(runtime.GOMAXPROCS(0)), memory/largestShard)
	shards := max(1, min(memory/shardMemory, wanted, maxShards))
	return 1 << (bits.Len64(uint64(shards)) - 1)
}

// Engine is a cache. It is safe for concurrent use; keys are reached through a
// Session.
//
// The leading bits of a key's hash pick its shard. A shard has one lock and its
// own heap, and in it a pair of zones for each tenant. All heaps draw on one
// pool, so a write to one shard may make room in another (see room.go).
type Engine struct {
	config    Config
	tuning    atomic.Pointer[Tuning]
	seed      uint64
	shardBits uint
	shards    []*shard
	tenants   []*tenant
	pool      *alloc.Pool
	multicore bool
	loading   atomic.Bool

	// chores holds, for each shard, the time after which it can free memory
	// without evicting.
	chores []atomic.Int64

	observer  Observer
	observing atomic.Int32
	saving    atomic.Pointer[savedKey]

	sharing    sharing
	fieldNames collection.Names

	stop       chan struct{}
	background sync.WaitGroup
}

// New starts an empty cache, or says what is wrong with config.
func New(config Config) (*Engine, error) {
	if config.Shards == 0 {
		config.Shards = shardsFor(config.MaxMemory)
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	e := &Engine{
		config:    config,
		seed:      config.Seed,
		shardBits: uint(bits.TrailingZeros(uint(config.Shards))),
		pool:      alloc.NewPool(config.MaxMemory),
		multicore: runtime.GOMAXPROCS(0) > 1,
		chores:    make([]atomic.Int64, config.Shards),
		stop:      make(chan struct{}),
	}
	if e.seed == 0 {
		e.seed = rand.Uint64()
	}
	e.tuning.Store(&e.config.Tuning)
	e.addTenants()
	e.startSharing()
	for i := range config.Shards {
		e.shards = append(e.shards, newShard(e, i))
	}
	if config.Clock == nil {
		e.background.Go(e.maintainUntilStopped)
	}
	return e, nil
}

// Close stops background work and unmaps all memory. No session may be in use.
func (e *Engine) Close() {
	select {
	case <-e.stop:
	default:
		close(e.stop)
		e.background.Wait()
		e.pool.Close()
	}
}

// Tuning returns the live settings.
func (e *Engine) Tuning() Tuning { return *e.tuning.Load() }

// Retune applies live settings. It takes no shard's lock. A cache that has become
// too large shrinks in the background; call Settle to wait for that.
func (e *Engine) Retune(t Tuning) error {
	config := e.config
	config.Tuning = t
	if err := config.validate(); err != nil {
		return err
	}
	e.tuning.Store(&t)
	e.pool.SetLimit(t.MaxMemory)
	e.resizeSharing(t.MaxMemory)
	return nil
}

// MaxValueSize is the largest value the cache can hold.
func (e *Engine) MaxValueSize() int64 { return min(e.pool.Limit()/8*7, math.MaxInt32) }

// Observer hears of changes. It is called with shard locks held, from any
// goroutine, and must not block or call the Engine. A change of zone is silent.
type Observer interface {
	// KeyChanged reports a write or delete by a session, or an expiry or
	// eviction (by is nil). key is valid only during the call.
	KeyChanged(by *Session, db int, key []byte)
	// Flushing is called before db (-1: all) is emptied; by holds every lock
	// and may Peek.
	Flushing(by *Session, db int)
}

// SetObserver installs the one observer, before any session is used.
func (e *Engine) SetObserver(o Observer) { e.observer = o }

// Observe adds delta to the count of parties that need KeyChanged. While it is
// zero, KeyChanged is not called and writes pay nothing. Flushing always is.
func (e *Engine) Observe(delta int) { e.observing.Add(int32(delta)) }

func (e *Engine) observed() bool { return e.observing.Load() > 0 }

func (e *Engine) keyChanged(by *Session, db int, key []byte) {
	e.saving.Load().keyChanged(db, key)
	if e.observer != nil {
		e.observer.KeyChanged(by, db, key)
	}
}

// readClock returns the Unix time in microseconds.
func (e *Engine) readClock() int64 {
	if e.config.Clock != nil {
		return e.config.Clock().UnixMicro()
	}
	return time.Now().UnixMicro()
}

func (e *Engine) shardOf(hash uint64) *shard { return e.shards[hash>>(64-e.shardBits)] }
