package engine

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

func (c *testCache) twoKeys(from, to string, run func(from, to Key) (bool, error)) error {
	a, b := c.Key([]byte(from)), c.Key([]byte(to))
	c.Lock(a, b)
	defer c.Unlock()
	_, err := run(a, b)
	return err
}

func TestFlushedCopiesOfAKeyDoNotPileUp(t *testing.T) {
	for _, maxShare := range []int{60, 0} {
		c := newTestCache(t, smallCache, func(c *Config) { c.MaxShare = maxShare })
		c.set("elsewhere", nil, Write{})
		c.Select(1)
		for round := range 250 {
			c.set("k", testRecord(round), Write{})
			if value, _ := c.get("k"); !bytes.Equal(value, testRecord(round)) || c.engine.shards[0].spaces.keys != 2 {
				t.Fatalf("round %d: read %q among %d items", round, value, c.engine.shards[0].spaces.keys)
			}
			c.Flush(1)
		}
	}
}

func TestEveryKindOfWriteRespectsTheBounds(t *testing.T) {
	const tenantMax = 1 << 20
	value := testNoise(rand.New(rand.NewPCG(1, 2)), 100_000)
	writes := map[string]func(c *testCache, name string) error{
		"copy":   func(c *testCache, name string) error { return c.twoKeys("source", name, c.Copy) },
		"rename": func(c *testCache, name string) error { return c.twoKeys("source", name, c.Rename) },
		"rename to a long name": func(c *testCache, name string) error {
			c.set("source", nil, Write{})
			return c.twoKeys("source", name+strings.Repeat("n", len(value)), c.Rename)
		},
		"several keys": func(c *testCache, name string) error {
			return c.twoKeys("source", name, func(from, to Key) (bool, error) {
				if err := c.Reserve(len(value), from, to); err != nil {
					return false, err
				}
				return true, c.Set(to, value, Write{})
			})
		},
	}
	for kind, write := range writes {
		c := newTestCache(t, 8<<20, withTenants(Tenant{Name: "t", Prefix: "t:", Max: tenantMax}), func(c *Config) { c.Scope = NoEviction })
		var err error
		for i := 0; i < 40 && err == nil; i++ {
			c.set("source", value, Write{})
			err = write(c, numbered("t:", i))
		}
		if held := c.Stats().Tenants[1]; !errors.Is(err, ErrNoMemory) || held.NBytes+held.ZBytes > tenantMax+2*int64(len(value)) {
			t.Errorf("%s: %v, with %d bytes held", kind, err, held.NBytes+held.ZBytes)
		}
	}
}

func TestAWriteThatEvictionCannotMakeRoomForEvictsNothing(t *testing.T) {
	large := testNoise(rand.New(rand.NewPCG(1, 2)), 5<<20)
	t.Run("volatile keys are smaller than they look", func(t *testing.T) {
		c := newTestCache(t, 8<<20, func(c *Config) { c.Scope = Volatile })
		c.set("lasting", large, Write{})
		for i := range 100 {
			c.set(numbered("k", i), make([]byte, 200_000), Write{ExpireAt: c.now + 1000})
		}
		if err := c.trySet("more", large, Write{}); err == nil || c.Stats().Evicted > 0 {
			t.Errorf("error %v, %d keys evicted", err, c.Stats().Evicted)
		}
	})
	t.Run("the command's own keys are in the way", func(t *testing.T) {
		c := newTestCache(t, 8<<20)
		c.set("source", large, Write{})
		c.fill("k", 100, Write{})
		err := c.twoKeys("source", "result", func(from, to Key) (bool, error) { return true, c.Reserve(len(large), to, from) })
		if err == nil || c.Stats().Evicted > 0 {
			t.Errorf("error %v, %d keys evicted", err, c.Stats().Evicted)
		}
	})
}

func TestNoSmallWritePaysForASuddenChange(t *testing.T) {
	c, rng := newTestCache(t, 8<<20), rand.New(rand.NewPCG(1, 2))
	p := &c.engine.shards[0].parts[0]
	for i := range 220_000 {
		value := testRecord(i)
		if i >= 200_000 {
			value = testNoise(rng, 400)
		}
		before := p.Demotions + p.Evicted
		if c.set(numbered("k", i), value, Write{}); p.Demotions+p.Evicted-before > 400 {
			t.Fatalf("write %d moved %d items", i, p.Demotions+p.Evicted-before)
		}
	}
}

func TestAFlushGivesBackAllThatAFullCacheCounted(t *testing.T) {
	c := newTestCache(t, 4<<20, func(c *Config) { c.Shards, c.Tenants = 2, []Tenant{{Name: "b", Prefix: "b"}} })
	empty := c.Stats().UsedMemory
	c.fill("a", 40_000, Write{})
	c.fill("b", 40_000, Write{})
	if c.Stats().ZKeys == 0 {
		t.Fatal("the cache did not fill")
	}
	c.Flush(-1)
	if used := c.Stats().UsedMemory; used != empty {
		t.Errorf("%d bytes are counted, and %d were at the start", used, empty)
	}
}
