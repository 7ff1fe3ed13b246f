package engine

import "time"

// Policy orders items for eviction.
type Policy uint8

// The eviction policies.
const (
	CAMP Policy = iota
	GDWheel
	LRU
	// SoonestExpiry evicts the keys that expire first.
	SoonestExpiry
)

// Scope says which keys may be evicted.
type Scope uint8

// The eviction scopes, as in Redis's maxmemory-policy.
const (
	AllKeys Scope = iota
	Volatile
	NoEviction
)

// Packing says how the records of a Z-zone block are compressed.
type Packing uint8

// The packings.
const (
	// PackAuto compresses a block's records together only where that is much
	// smaller than compressing each against the dictionary.
	PackAuto Packing = iota
	// PackItems always compresses records one by one: the fastest.
	PackItems
	// PackBlocks always compresses records together: the densest.
	PackBlocks
)

// Ablation turns departures from the papers off, so that a benchmark can show
// what each one buys. The values combine with |.
type Ablation uint8

// The ablations.
const (
	// PublishedController sizes the zones by zExpander's 90% rule alone.
	PublishedController Ablation = 1 << iota
	// PublishedSweep evicts a random half of a block's unread items.
	PublishedSweep
	// UndampedCost feeds the N-zone full costs although the Z-zone is on.
	UndampedCost
	// NoFastPath requeues an item on every hit.
	NoFastPath
)

// Tenant claims the keys with a prefix or, when Prefix is empty, a database.
type Tenant struct {
	Name   string
	Prefix string
	DB     int
	Min    int64   // bytes
	Max    int64   // bytes; 0 is no bound
	Weight float64 // 0 is 1
	// NoEviction keeps its keys under every policy. Its writes fail when it has no more room.
	NoEviction bool
}

// Tuning holds the settings that can change while an Engine runs.
type Tuning struct {
	MaxMemory int64
	Policy    Policy
	Scope     Scope
	// MinShare and MaxShare bound the N-zone's percentage of a full cache. With
	// MaxShare 0 each item moves to the Z-zone as soon as it is written.
	MinShare, MaxShare int
	LearnCost          bool
	// DefaultCost stands in for a tenant's typical cost until it has one.
	DefaultCost int64
}

// Config describes an Engine. Start from DefaultConfig.
type Config struct {
	Tuning
	Databases    int
	Compression  bool
	BlockSize    int // 512 to 4096 bytes
	Dictionary   bool
	Packing      Packing
	Precision    int // significant bits of CAMP's ratios, 1 to 64
	Tenants      []Tenant
	HillClimbing bool
	CliffScaling bool
	Ablation     Ablation
	// Shards is a power of two; 0 follows MaxMemory.
	Shards int
	// Seed fixes the hash function; 0 draws a secret one, as clients that choose keys require.
	Seed uint64
	// Clock replaces the system clock. The Engine then starts no goroutine,
	// and background work happens only in calls to Maintain.
	Clock func() time.Time
}

// DefaultConfig returns the server's defaults for a cache of maxMemory bytes.
func DefaultConfig(maxMemory int64) Config {
	return Config{
		Tuning: Tuning{
			MaxMemory:   maxMemory,
			MinShare:    4,
			MaxShare:    60,
			LearnCost:   true,
			DefaultCost: 1000,
		},
		Databases:    16,
		Compression:  true,
		BlockSize:    2048,
		Dictionary:   true,
		Precision:    5,
		HillClimbing: true,
		CliffScaling: true,
	}
}
