package engine

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"
)

func (c *testCache) fillWithNoise(prefix string, from, to, size int, w Write) {
	rng := rand.New(rand.NewPCG(uint64(from), 2))
	for i := from; i < to; i++ {
		c.set(numbered(prefix, i), testNoise(rng, size), w)
	}
}

// Redis, at its default of five samples, holds about 85% of what true LRU would.
func TestLRUHoldsTheKeysThatWereUsedLast(t *testing.T) {
	eachZoning(t, func(t *testing.T, zoning func(*Config)) {
		const hot = 4000
		c := newTestCache(t, 8<<20, zoning, func(c *Config) { c.Policy = LRU })
		c.fillWithNoise("hot", 0, hot, 500, Write{})
		for round := range 40 {
			c.fillWithNoise("k", round*1000, (round+1)*1000, 500, Write{})
			for i := range hot {
				c.get(numbered("hot", i))
			}
		}
		held := c.held("k", 40_000)
		old := c.held("k", 40_000-held)
		if c.held("hot", hot) != hot || old > held/10 {
			t.Errorf("%d hot keys are held, and %d of %d others are not among the last", c.held("hot", hot), old, held)
		}
	})
}

func TestTheKeysThatExpireSoonestGoFirst(t *testing.T) {
	eachZoning(t, func(t *testing.T, zoning func(*Config)) {
		const keys = 30_000
		c, rng := newTestCache(t, 8<<20, zoning, func(c *Config) { c.Scope, c.Policy = Volatile, SoonestExpiry }), rand.New(rand.NewPCG(1, 2))
		for _, i := range rng.Perm(keys) {
			c.set(numbered("k", i), testNoise(rng, 500), Write{ExpireAt: c.now + 3600_000 + int64(i)})
		}
		held := c.held("k", keys)
		if early := c.held("k", keys-held); early > held/6 {
			t.Errorf("%d of %d keys are not among those that expire last", early, held)
		}
	})
}

func TestEveryKindOfWriteIsAUse(t *testing.T) {
	for name, write := range map[string]func(s *Session, k Key) error{
		"set":    func(s *Session, k Key) error { return s.Set(k, []byte("state"), Write{Cost: 5, HasCost: true}) },
		"append": func(s *Session, k Key) error { _, err := s.SetRange(k, 5, []byte("x")); return err },
		"expire": func(s *Session, k Key) error { _, err := s.Expire(k, s.Now()+1e9); return err },
	} {
		// Costs are stated, so that only its uses keep a key.
		c := newTestCache(t, smallCache)
		c.fillWithNoise("used", 0, 200, 5, costing(5))
		for round := range 100 {
			c.fillWithNoise("k", round*1000, (round+1)*1000, 30, costing(5))
			for i := range 200 {
				k := c.Key([]byte(numbered("used", i)))
				if c.look(numbered("used", i)) == nil {
					t.Fatalf("%s: a key was lost in round %d", name, round)
				}
				if err := locked(c.Session, func() error { return write(c.Session, k) }, k); err != nil {
					t.Fatal(err)
				}
			}
		}
		if heat := c.look("used0").Heat; heat < 3 || c.Stats().Evicted == 0 {
			t.Errorf("%s: its heat is %d after %d evictions", name, heat, c.Stats().Evicted)
		}
	}
}

func TestAKeyThatIsRewrittenWithoutAMissIsNoCheaperThanUsual(t *testing.T) {
	c := newTestCache(t, smallCache)
	refill := func(name string, delay time.Duration) {
		c.get(name)
		c.advance(delay)
		c.set(name, nil, Write{})
	}
	for i := range 50 {
		refill(numbered("page", i), 100*time.Millisecond)
	}
	refill("session", 100*time.Microsecond)
	refill("report", 2*time.Second)
	first := c.look("session").Cost
	c.set("session", nil, Write{})
	c.set("report", nil, Write{})
	if session, report := c.look("session").Cost, c.look("report").Cost; first != 100 || session != 100_000 || report != 2_000_000 {
		t.Errorf("the session cost %d and costs %d; the report costs %d", first, session, report)
	}
}

func TestAnEvictedKeyReturnsAsOneThatWasUsed(t *testing.T) {
	c := newTestCache(t, smallCache, func(c *Config) { c.Policy = LRU })
	c.fillWithNoise("k", 0, 12_000, 500, Write{})
	last := 12_000 - c.held("k", 12_000)*5/4
	returned := 0
	for i := last - 200; i < last; i++ {
		wasHeld := c.look(numbered("k", i)) != nil
		c.set(numbered("k", i), nil, Write{})
		if !wasHeld && c.look(numbered("k", i)).Heat > 0 {
			returned++
		}
	}
	c.set("new", nil, Write{})
	if returned < 150 || c.look("new").Heat != 0 {
		t.Errorf("%d of 200 keys were known again", returned)
	}
}

func TestASnapshotKeepsCostsEstimatedAndAllKeysEquallyRecent(t *testing.T) {
	from, to := newTestCache(t, smallCache), newTestCache(t, smallCache)
	from.fillWithNoise("k", 0, 3000, 500, Write{})
	from.set("stated", nil, costing(1000))
	var file bytes.Buffer
	if _, err := from.Save(t.Context(), &file, false); err != nil {
		t.Fatal(err)
	}
	if _, err := to.engine.Load(t.Context(), bytes.NewReader(file.Bytes()), int64(file.Len()), func(int64, int64) {}); err != nil {
		t.Fatal(err)
	}
	to.Scan(0, 10_000, func(name []byte, it *Item) {
		if it.stored.Idle != 0 || it.stored.Cost.IsEstimated() == (string(name) == "stated") {
			t.Errorf("%s is idle for %d epochs, with a cost of %#x", name, it.stored.Idle, it.stored.Cost)
		}
	})
}

func TestAStatedCostOutranksKeysInUse(t *testing.T) {
	c := newTestCache(t, smallCache)
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 20_000 {
		if i == 1000 {
			c.fillWithNoise("dear", 0, 1000, 500, costing(1e6))
		}
		c.get(numbered("k", i))
		c.advance(100 * time.Microsecond)
		c.set(numbered("k", i), testNoise(rng, 500), Write{})
	}
	if held := c.held("dear", 1000); held < 990 {
		t.Errorf("%d dear keys are held", held)
	}
}
