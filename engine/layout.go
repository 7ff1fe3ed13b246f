package engine

import (
	"math/bits"
	"runtime"

	"github.com/zcamp/zcamp/zone"
)

const (
	// maxShards lets a row's part of a shardSet be one word.
	maxShards = 64
	// shardMemory is the least memory for each shard. A shard's partly filled pages come
	// to about 2% of this.
	shardMemory = 16 << 20
	// Cores seldom meet among shardsPerCore shards each. More would only spread the
	// shards' own state over the CPU's cache.
	shardsPerCore = 16
	largestShard  = 1 << 30
)

func (c *Config) shardCount(memory int64) int {
	if c.Shards != 0 {
		return c.Shards
	}
	wanted := max(shardsPerCore*int64(runtime.GOMAXPROCS(0)), memory/largestShard)
	shards := max(1, min(memory/shardMemory, wanted, maxShards))
	return 1 << (bits.Len64(uint64(shards)) - 1)
}

// row is shards that divide the hashes evenly, by their leading bits.
type row struct {
	shards  []*shard
	bits    uint
	firstID uint            // 0 or maxShards
	hints   [][]*zone.Hints // by tenant, then by shard
}

func (e *Engine) newRow(count int, firstID uint) row {
	r := row{bits: uint(bits.TrailingZeros(uint(count))), firstID: firstID, hints: make([][]*zone.Hints, len(e.tenants))}
	for i := range count {
		sh := newShard(e, firstID+uint(i), r.bits)
		r.shards = append(r.shards, sh)
		for t := range r.hints {
			r.hints[t] = append(r.hints[t], sh.parts[t].n.Hints())
		}
	}
	return r
}

func (r *row) indexOf(hash uint64) uint64 { return hash >> (64 - r.bits) }

// layout says which shard holds a hash. It is never changed, only replaced, and
// a key's shard changes only while that shard is locked.
type layout struct {
	row
	// While keys move to another row (see reshard.go), the hashes below moved are in next.
	next  row
	moved uint64

	all    []*shard
	allSet shardSet
	byID   *[maxShardIDs]*shard
}

func newLayout(current, next row) *layout {
	l := &layout{row: current, next: next, byID: new([maxShardIDs]*shard)}
	l.all = append(append(l.all, current.shards...), next.shards...)
	for _, sh := range l.all {
		l.allSet, l.byID[sh.id] = l.allSet.with(sh.id), sh
	}
	return l
}

func (l *layout) rowOf(hash uint64) *row {
	if hash < l.moved {
		return &l.next
	}
	return &l.row
}

func (l *layout) shardOf(hash uint64) *shard {
	r := l.rowOf(hash)
	return r.shards[r.indexOf(hash)]
}

// lastHash is the end of the run of hashes from hash on that are in one shard.
func (l *layout) lastHash(hash uint64) uint64 {
	last := hash | ^uint64(0)>>l.rowOf(hash).bits
	if hash < l.moved {
		return min(last, l.moved-1)
	}
	return last
}

// maxShardIDs covers two rows.
const maxShardIDs = 2 * maxShards

// shardSet has a bit for each shard's id. Shards are locked in that order.
type shardSet struct{ low, high uint64 }

// A shift by 64 or more gives 0.
func (set shardSet) with(id uint) shardSet { return shardSet{set.low | 1<<id, set.high | 1<<(id-64)} }

func (set shardSet) has(id uint) bool { return set.with(id) == set }

func (set shardSet) empty() bool { return set.low|set.high == 0 }

// cutFirst splits a set that is not empty into its first id and the rest.
func (set shardSet) cutFirst() (id int, rest shardSet) {
	if set.low != 0 {
		return bits.TrailingZeros64(set.low), shardSet{set.low & (set.low - 1), set.high}
	}
	return 64 + bits.TrailingZeros64(set.high), shardSet{0, set.high & (set.high - 1)}
}
