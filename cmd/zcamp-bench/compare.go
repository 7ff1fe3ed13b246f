package main

import (
	"flag"
	"slices"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/load"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

// compareCommand is fill and cache-aside, small enough for a first look.
func compareCommand(flags *flag.FlagSet) func(*bench) error {
	source := newWorkloadFlags(flags, 2_000_000, 4_000_000, "flat,camp")
	memories := memoriesFlag(flags, "8mb,16mb,32mb")
	l := newLineup(flags, "zcamp,redis-lfu,valkey-lfu,memcached").orExisting(memories)
	return func(b *bench) error {
		workloads, err := source.load(b)
		if err != nil {
			return err
		}
		if err := l.prepare(b); err != nil {
			return err
		}
		var fillings []filling
		for _, values := range []*workload.Values{workloads[0].Values, workload.Random(100)} {
			fillings = append(fillings, filling{values.Name, load.Strings(b.uncosted(values))})
		}
		fillings = slices.CompactFunc(fillings, func(x, y filling) bool { return x.name == y.name })
		if err := b.fill(l, fillings, "strings", slices.Max(*memories)); err != nil {
			return err
		}
		return b.cacheAside(l, workloads, *memories, cacheAsideDepth)
	}
}
