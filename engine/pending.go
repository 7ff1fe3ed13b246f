// Package engine is the keyspace. This file declares the interface that the
// store is being built behind; each part leaves it as its body lands.
package engine

import (
	"errors"

	"github.com/zcamp/zcamp/alloc"
	"github.com/zcamp/zcamp/engine/internal/collection"
)

// Errors of writes. A write that fails changes nothing.
var (
	ErrTooLarge  = errors.New("value is larger than the cache can hold")
	ErrKeyLength = errors.New("key is longer than 1 MiB")
	ErrNoMemory  = errors.New("memory is full and the policy allows no eviction")
	ErrWrongType = errors.New("key holds another type of value")
)

// Type is the kind of value a key holds. String gives Redis's name for it.
type Type uint8

// The types.
const (
	TypeString Type = iota
	TypeHash
	TypeSet
	TypeSortedSet
	TypeList
)

func (t Type) String() string { panic("pending") }

// Engine is safe for concurrent use. Keys are reached through a Session.
type Engine struct {
	seed       uint64
	fieldNames collection.Names
}

// New validates config (overlapping tenants, minimums beyond MaxMemory...).
func New(config Config) (*Engine, error) { panic("pending") }

// Close stops background work and unmaps all memory.
func (e *Engine) Close() { panic("pending") }

// Tuning returns the live settings.
func (e *Engine) Tuning() Tuning { panic("pending") }

// Retune applies live settings; it may be called with locks held, since shards
// pick the change up later. Shrinking happens in background slices; call Settle
// to wait for it.
func (e *Engine) Retune(t Tuning) error { panic("pending") }

// Settle evicts, in short slices, until usage is within MaxMemory or nothing
// more may go. Hold no lock.
func (e *Engine) Settle() { panic("pending") }

// Maintain does one round of background work (see Config.Clock). Hold no lock.
func (e *Engine) Maintain() { panic("pending") }

// SetLoading packs as tightly as possible before evicting, for a snapshot load.
func (e *Engine) SetLoading(loading bool) { panic("pending") }

// MaxValueSize is the largest value the cache can hold.
func (e *Engine) MaxValueSize() int64 { panic("pending") }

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
func (e *Engine) SetObserver(o Observer) { panic("pending") }

// Observe adds delta to the count of parties that need KeyChanged. While it is
// zero, KeyChanged is not called and writes pay nothing. Flushing always is.
func (e *Engine) Observe(delta int) { panic("pending") }

// Session is one goroutine's way into the Engine. It is small and needs no closing.
type Session struct {
	engine     *Engine
	collection *Collection
}

// NewSession returns a session on database 0.
func (e *Engine) NewSession() *Session { panic("pending") }

// Tick reads the clock. Time stands still for a session between Ticks, so call
// it once for each batch of commands (and never inside MULTI or a script).
func (s *Session) Tick() { panic("pending") }

// Now is the Unix time in milliseconds at the last Tick.
func (s *Session) Now() int64 { panic("pending") }

// Select picks the database; the caller checks the range.
func (s *Session) Select(db int) { panic("pending") }

// DB is the selected database.
func (s *Session) DB() int { panic("pending") }

// Key is a hashed name in a database. It refers to the name's bytes.
type Key struct{}

// Key hashes name in the selected database. It needs no lock and is cheap.
func (s *Session) Key(name []byte) Key { panic("pending") }

// KeyIn hashes name in another database.
func (s *Session) KeyIn(db int, name []byte) Key { panic("pending") }

// Prefetch warms the CPU cache for keys about to be used. Hold no lock.
func (s *Session) Prefetch(keys []Key) { panic("pending") }

// Lock takes the shards of keys, in order, for one command. All calls below need
// their keys' shards held unless they say otherwise. Lock and LockAll nest
// inside LockAll (only), so the commands of a transaction or script lock as usual.
func (s *Session) Lock(keys ...Key) { panic("pending") }

// LockAll takes every shard.
func (s *Session) LockAll() { panic("pending") }

// Unlock ends the matching Lock or LockAll.
func (s *Session) Unlock() { panic("pending") }

// Item is a view of a stored value. The exported fields are plain copies; the
// Append methods work only until the session's next call.
type Item struct {
	Type       Type
	ExpireAt   int64 // Unix milliseconds; 0 is never
	Cost       int64 // kept to two significant decimal digits
	Len        int   // bytes of a string
	Memory     int   // bytes the item takes in its zone
	Heat       uint8 // 0 to 3: how often it was read
	Compressed bool  // it is in the Z-zone

	large largeValue // set for a large collection
}

// AppendValue appends a string's bytes to dst.
func (it *Item) AppendValue(dst []byte) []byte { panic("pending") }

// AppendRange appends bytes [from, to) of a string, which must be within Len.
func (it *Item) AppendRange(dst []byte, from, to int) []byte { panic("pending") }

// Get reads a key as a use: it counts a hit or a miss, and a miss starts the
// clock for a learned cost. It returns nil for a missing key. The Item belongs
// to the session and is overwritten by its next call.
func (s *Session) Get(k Key) *Item { panic("pending") }

// Peek is Get without counting, promoting or learning.
func (s *Session) Peek(k Key) *Item { panic("pending") }

// Write holds the options of Set. The zero value means no expiry and no cost given.
type Write struct {
	ExpireAt int64 // a time that has passed deletes the key
	KeepTTL  bool
	Cost     int64
	HasCost  bool
}

// Set stores a string in place of any value.
func (s *Session) Set(k Key, value []byte, w Write) error { panic("pending") }

// SetRange writes data at offset in a string, creating and zero-padding it as
// needed, and keeps expiry and cost. It is O(len(data)) on large strings.
func (s *Session) SetRange(k Key, offset int, data []byte) (length int, err error) {
	panic("pending")
}

// Reserve makes room for size more bytes spread over keys, none of which it
// evicts. After it succeeds, nothing is evicted or refused until Unlock, so a
// command with several writes (MSET) calls it first to be all or nothing. Set
// and SetRange call it themselves otherwise. Size leaves out per-key overhead.
func (s *Session) Reserve(size int, keys ...Key) error { panic("pending") }

// Delete reports whether the key existed.
func (s *Session) Delete(k Key) bool { panic("pending") }

// SetExpiry sets the expiry time (0: none; a past time, or a negative one,
// deletes), and reports whether the key existed.
func (s *Session) SetExpiry(k Key, at int64) bool { panic("pending") }

// SetCost sets the cost of any key, and reports whether it existed.
func (s *Session) SetCost(k Key, cost int64) bool { panic("pending") }

// SetHeat restores Item.Heat when a snapshot loads.
func (s *Session) SetHeat(k Key, heat uint8) { panic("pending") }

// Copy replaces to with from's value, expiry and cost, for any type.
func (s *Session) Copy(from, to Key) (found bool, err error) { panic("pending") }

// Rename is Copy, then Delete of from. The keys differ.
func (s *Session) Rename(from, to Key) (found bool, err error) { panic("pending") }

// Scan visits about count keys of the selected database from cursor on, and
// returns the next cursor (below 2^53; 0 at the end). A key present throughout
// is visited exactly once. It locks one shard at a time itself: hold no lock, or
// LockAll. visit runs under the lock and must not call the session.
func (s *Session) Scan(cursor uint64, count int, visit func(key []byte, it *Item)) uint64 {
	panic("pending")
}

// RandomKey appends a random key of the selected database. It locks as Scan does.
func (s *Session) RandomKey(dst []byte) ([]byte, bool) { panic("pending") }

// Size counts the keys of db and those with an expiry. It locks as Scan does.
func (s *Session) Size(db int) (keys, expiring int64) { panic("pending") }

// Flush empties db, or every database if db is -1. Hold no lock, or LockAll.
func (s *Session) Flush(db int) { panic("pending") }

// Stats locks as Scan does.
func (s *Session) Stats() Stats { panic("pending") }

// ResetStats zeroes the counters. It locks as Scan does.
func (s *Session) ResetStats() { panic("pending") }

// Counters only grow, until ResetStats.
type Counters struct {
	NHits, ZHits, Misses  int64
	Writes                int64 // changes made by sessions
	Evicted, Expired      int64
	Demotions, Promotions int64
	LearnedCosts          int64
	CostSaved             float64 // sum of the costs of hits
	// FilterProbes counts Z-zone lookups of absent keys, and FilterFalsePositives
	// those that the content filter let through.
	FilterProbes, FilterFalsePositives int64
	// AvoidableMisses estimates the misses that 25% more memory would have saved.
	AvoidableMisses int64
}

// Usage describes what a tenant, or the whole cache, holds.
type Usage struct {
	NKeys, ZKeys   int64
	NBytes, ZBytes int64 // with index, trie and filters
	NTarget        int64 // bytes the N-zone is steered to once memory is full
	ZRawBytes      int64 // keys and values in the Z-zone before compression
	ZMetadataBytes int64 // the part of ZBytes that is not records
	ZBlocks        int64
	Dictionaries   int64
}

// TenantStats describes one tenant.
type TenantStats struct {
	Name string
	Counters
	Usage
	Target      int64 // bytes
	TypicalCost int64
	CliffShare  float64 // share of keys in the short-lived partition; 0 off a cliff
}

// DatabaseStats describes a database that has keys.
type DatabaseStats struct {
	DB             int
	Keys, Expiring int64
	MeanTTL        int64 // milliseconds
}

// Stats is a reading of the whole cache.
type Stats struct {
	Counters
	Usage
	UsedMemory, PeakMemory, MaxMemory int64 // UsedMemory is all that MaxMemory bounds
	Shards                            int
	Tenants                           []TenantStats // "default" comes first
	Databases                         []DatabaseStats
}

// What follows is for the collection types, which live in this package.

// largeValue is a collection too large to pack into one item. It keeps its data
// in chunks of its shard's heap.
type largeValue interface {
	// Footprint is the bytes it holds, in O(1): chunks plus what it charged.
	Footprint() int
	// Free returns every chunk and charge.
	Free()
}

// packed returns the bytes of a small collection, valid until the session's next call.
func (it *Item) packed() []byte { panic("pending") }

// heap returns the heap of the key's shard.
func (s *Session) heap(k Key) *alloc.Heap { panic("pending") }

// putPacked stores a small collection (of any length; data must not be the slice
// from packed), freeing any old value but keeping its expiry, with the cost rules
// of Set. It never evicts or fails: call Reserve first when the value grows, and
// Delete first to drop the expiry.
func (s *Session) putPacked(k Key, t Type, data []byte) { panic("pending") }

// putLarge is putPacked for a large collection built on s.heap(k). Call it again
// with the same v after each change in place, to account for it and notify.
func (s *Session) putLarge(k Key, t Type, v largeValue) { panic("pending") }
