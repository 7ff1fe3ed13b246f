package engine

import (
	"math/rand/v2"
	"testing"
)

func TestAFloodLeavesATenantItsWholeMinimum(t *testing.T) {
	const least = 6 << 20
	c := newTestCache(t, 8<<20, func(config *Config) {
		config.Tenants = []Tenant{{Name: "kept", Prefix: "kept:", Min: least}}
	})
	rng := rand.New(rand.NewPCG(1, 2))
	for _, prefix := range []string{"kept:", "flood:"} {
		for i := range 10_000 {
			c.set(numbered(prefix, i), testNoise(rng, 1000), costing(1))
		}
	}
	kept := c.Stats().Tenants[1]
	if held := kept.NBytes + kept.ZBytes; held < least*99/100 || held > least*105/100 {
		t.Errorf("the tenant holds %d bytes, and its minimum is %d", held, least)
	}
}
