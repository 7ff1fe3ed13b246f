package engine

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/zcamp/zcamp/zone"
)

var (
	modelSeed   = flag.Uint64("seed", 1, "seed of the model test")
	modelRounds = flag.Int("rounds", 4, "length of the model test, in rounds of 10,000 commands")
)

type modelKey struct {
	db   int
	name string
}

type modelValue struct {
	data     []byte
	expireAt int64
}

// model is a plain map of what the cache must hold. It learns of evictions as an
// Observer, so any other loss of a key is a fault.
type model struct {
	*testCache
	rng    *rand.Rand
	values map[modelKey]modelValue
}

func (m *model) Flushing(*Session, int) {}

func (m *model) KeyChanged(by *Session, db int, name []byte) {
	if by != nil {
		return
	}
	k := modelKey{db, string(name)}
	v, ok := m.values[k]
	scope := m.engine.Tuning().Scope
	if !ok || !m.expired(v) && (scope == NoEviction || scope == Volatile && v.expireAt == 0) {
		m.t.Fatalf("%.40q was dropped, but it was absent or out of scope", name)
	}
	delete(m.values, k)
}

func (m *model) expired(v modelValue) bool { return v.expireAt != 0 && v.expireAt < m.now }

func (m *model) live(k modelKey) (modelValue, bool) {
	if v, ok := m.values[k]; ok && !m.expired(v) {
		return v, true
	}
	return modelValue{}, false
}

func (m *model) drawKey() (modelKey, Key) {
	i := m.rng.IntN(1 << (4 + m.rng.IntN(11)))
	k := modelKey{db: i % 5 / 4, name: numbered([]string{"a:", "b:", "c:"}[i%3], i)}
	if i%97 == 0 {
		k.name += strings.Repeat("long", 62+i%200)
	}
	return k, m.KeyIn(k.db, []byte(k.name))
}

func (m *model) drawValue() []byte {
	size := m.rng.IntN(200)
	if m.rng.IntN(12) == 0 {
		size = m.rng.IntN(1 << (9 + m.rng.IntN(7)))
	}
	if m.rng.IntN(4) == 0 {
		return testNoise(m.rng, size)
	}
	var value []byte
	for len(value) < size {
		value = append(value, testRecord(m.rng.IntN(1000))...)
	}
	return value[:size]
}

func (m *model) drawExpiry() int64 {
	if m.rng.IntN(3) > 0 {
		return 0
	}
	return m.now + 1 + m.rng.Int64N(1<<m.rng.IntN(16))
}

// refused reports whether a write failed, which it may only for lack of memory
// and without evicting.
func (m *model) refused(err error, evictedBefore int64) bool {
	if err != nil && (!errors.Is(err, ErrNoMemory) || m.engine.Tuning().Scope == AllKeys || m.evicted() != evictedBefore) {
		m.t.Fatalf("write failed after %d evictions: %v", m.evicted()-evictedBefore, err)
	}
	return err != nil
}

func (m *model) evicted() (n int64) {
	for _, sh := range m.engine.shards {
		for i := range sh.parts {
			n += sh.parts[i].Evicted
		}
	}
	return n
}

func (m *model) step() {
	name, k := m.drawKey()
	otherName, other := m.drawKey()
	m.Lock(k, other)
	defer m.Unlock()
	want, exists := m.live(name)
	found, evicted := exists, m.evicted()
	switch op := m.rng.IntN(100); {
	case op < 45:
		v := modelValue{m.drawValue(), m.drawExpiry()}
		w := Write{ExpireAt: v.expireAt, Cost: m.rng.Int64N(1 << m.rng.IntN(20)), HasCost: op%2 == 0}
		if !m.refused(m.Set(k, v.data, w), evicted) {
			m.values[name] = v
		}
	case op < 85:
		it := m.Get(k)
		if found = it != nil; found && (!bytes.Equal(it.AppendValue(nil), want.data) || it.ExpireAt != want.expireAt) {
			m.t.Fatalf("%.40q holds a wrong value or expiry", name.name)
		}
	case op < 90:
		found = m.Delete(k)
		delete(m.values, name)
	case op < 94:
		want.expireAt = m.drawExpiry()
		if found = m.SetExpiry(k, want.expireAt); found {
			m.values[name] = want
		}
	case op < 97:
		offset, data := m.rng.IntN(len(want.data)+20), m.drawValue()
		if _, err := m.SetRange(k, offset, data); !m.refused(err, evicted) {
			want.data = append(bytes.Clone(want.data), make([]byte, max(0, offset+len(data)-len(want.data)))...)
			copy(want.data[offset:], data)
			m.values[name] = want
		}
	case name != otherName:
		var err error
		if found, err = m.transfer(&k, &other, op > 97); found && !m.refused(err, evicted) {
			if m.values[otherName] = want; op > 97 {
				delete(m.values, name)
			}
		}
	}
	if found != exists {
		m.t.Fatalf("%.40q: found is %v, want %v", name.name, found, exists)
	}
}

func (m *model) flush(db int) {
	m.Flush(db)
	for k := range m.values {
		if k.db == db {
			delete(m.values, k)
		}
	}
}

// audit compares the sizes, a full scan and the byte counts with the model.
func (m *model) audit() {
	m.engine.Maintain()
	var keys int64
	seen := map[modelKey]bool{}
	for db := range 2 {
		m.Select(db)
		size, _ := m.Size(db)
		keys += size
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			cursor = m.Scan(cursor, 100, func(name []byte, it *Item) {
				k := modelKey{db, string(name)}
				if want, ok := m.live(k); !ok || seen[k] || !bytes.Equal(it.AppendValue(nil), want.data) {
					m.t.Fatalf("the scan gave %.40q wrongly", name)
				}
				seen[k] = true
			})
		}
	}
	if int(keys) != len(m.values) || len(seen) != len(m.values) {
		m.t.Fatalf("%d keys counted and %d scanned, want %d", keys, len(seen), len(m.values))
	}
	for _, sh := range m.engine.shards {
		var counted int64
		for i := range sh.parts {
			counted += sh.parts[i].bytes()
		}
		// Markers, one at most for each tenant, are all that the zones do not count.
		if markers := sh.heap.Live() - counted; markers < 0 || markers > 24*int64(len(sh.parts)) || markers%24 != 0 {
			m.t.Fatalf("the zones count %d bytes and the heap %d", counted, sh.heap.Live())
		}
	}
	if stats := m.Stats(); stats.UsedMemory > stats.MaxMemory && m.engine.Tuning().Scope == AllKeys {
		m.t.Fatalf("%d bytes in use of %d", stats.UsedMemory, stats.MaxMemory)
	}
}

func (m *model) drain() {
	for name := range m.values {
		k := m.KeyIn(name.db, []byte(name.name))
		m.Lock(k)
		m.Delete(k)
		m.Unlock()
	}
	for _, sh := range m.engine.shards {
		if p := &sh.parts[0]; sh.heap.Live() != 0 || p.expiringBytes() != 0 || p.z.RawBytes() != 0 || p.z.Soonest() != zone.Never {
			m.t.Fatalf("an empty shard holds %d bytes", sh.heap.Live())
		}
	}
}

func TestRandomCommandsAgreeWithAModel(t *testing.T) {
	configs := map[string]func(*Config){
		"folded":        func(c *Config) { c.Packing = PackBlocks },
		"no dictionary": func(c *Config) { c.Dictionary, c.BlockSize = false, 512 },
		"all in Z":      func(c *Config) { c.MaxShare, c.BlockSize = 0, 4096 },
		"published":     func(c *Config) { c.Ablation = PublishedController | PublishedSweep | UndampedCost | NoFastPath },
		"shards":        func(c *Config) { c.Shards, c.MaxMemory = 4, 4<<20 },
		"tenants": func(c *Config) {
			c.Shards, c.MaxMemory = 2, 3<<20
			c.Tenants = []Tenant{{Name: "a", Prefix: "a:", Max: 300 << 10}, {Name: "one", DB: 1, Min: 100 << 10}}
		},
	}
	for _, compression := range []bool{true, false} {
		for _, policy := range []Policy{CAMP, GDWheel, LRU} {
			configs[fmt.Sprint("policy ", policy, " compression ", compression)] = func(c *Config) { c.Policy, c.Compression = policy, compression }
		}
		for _, scope := range []Scope{Volatile, NoEviction} {
			configs[fmt.Sprint("scope ", scope, " compression ", compression)] = func(c *Config) { c.Scope, c.Compression = scope, compression }
		}
	}
	for name, adjust := range configs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := &model{newTestCache(t, 1500<<10, adjust), rand.New(rand.NewPCG(*modelSeed, 2)), map[modelKey]modelValue{}}
			m.engine.SetObserver(m)
			m.engine.Observe(1)
			for round := range *modelRounds {
				for range 10_000 {
					m.advance(time.Duration(m.rng.IntN(200)) * time.Microsecond)
					m.step()
					if m.rng.IntN(15_000) == 0 {
						m.flush(1)
					}
				}
				if m.audit(); round%4 == 2 {
					m.retune(func(t *Tuning) { t.Policy = (t.Policy + 1) % (LRU + 1) })
				}
			}
			if stats := m.Stats(); stats.Evicted+stats.Demotions == 0 && m.engine.Tuning().Scope != NoEviction {
				t.Error("the cache never filled")
			}
			m.drain()
		})
	}
}
