package main

import (
	"flag"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/replay"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/evict"
)

// policy is a cache that can be replayed in process: the engine when model is nil.
type policy struct {
	name, label string
	order       engine.Policy
	compression bool
	model       func(w *workload.Workload, memory int64, overhead int) *replay.Items
}

var (
	lruModel       = policy{name: "lru", label: "LRU", model: modelOf(evict.NewLRU)}
	campModel      = policy{name: "camp", label: "CAMP", model: modelOf(replay.CAMP(engine.DefaultConfig(0).Precision))}
	gdWheelModel   = policy{name: "gdwheel", label: "GD-Wheel", model: modelOf(evict.NewGDWheel)}
	gdsModel       = policy{name: "gds", label: "GDS", model: modelOf(evict.NewGDS)}
	pooledLRUModel = policy{name: "pooled-lru", label: "Pooled LRU", model: pooledModel(replay.ByCost)}

	policies = []policy{
		{name: "zcamp", label: "zcamp", order: engine.CAMP, compression: true},
		{name: "zcamp-gdwheel", label: "zcamp GD-Wheel", order: engine.GDWheel, compression: true},
		{name: "zcamp-lru", label: "zcamp LRU", order: engine.LRU, compression: true},
		{name: "plain", label: "zcamp, no Z-zone", order: engine.CAMP},
		{name: "plain-gdwheel", label: "zcamp GD-Wheel, no Z-zone", order: engine.GDWheel},
		{name: "plain-lru", label: "zcamp LRU, no Z-zone", order: engine.LRU},
		campModel, gdWheelModel, gdsModel, pooledLRUModel, lruModel,
	}
)

func modelOf(order replay.NewPolicy) func(*workload.Workload, int64, int) *replay.Items {
	return func(w *workload.Workload, memory int64, overhead int) *replay.Items {
		return replay.NewItems(w, memory, overhead, order)
	}
}

func pooledModel(pooling replay.Pooling) func(*workload.Workload, int64, int) *replay.Items {
	return func(w *workload.Workload, memory int64, overhead int) *replay.Items {
		return replay.NewPooledLRU(w, memory, overhead, pooling)
	}
}

// replayed is what any policy's run gives.
type replayed struct {
	workload.Score
	keys int64
	cpu  time.Duration
}

func (p policy) run(w *workload.Workload, memory int64, overhead int, progress func(float64)) (replayed, error) {
	if p.model == nil {
		config := engine.DefaultConfig(memory)
		config.Policy, config.Compression = p.order, p.compression
		result, err := replay.RunEngine(config, w, progress)
		return replayed{result.Score, result.Stats.NKeys + result.Stats.ZKeys, result.CPU}, err
	}
	items := p.model(w, memory, overhead)
	result, err := replay.Run(items, w.Trace, progress)
	if err != nil {
		return replayed{}, err
	}
	return replayed{w.Score(result.Missed), int64(items.Keys()), result.CPU}, nil
}

func replayCommand(flags *flag.FlagSet) func(*bench) error {
	source := newWorkloadFlags(flags, 2_000_000, 4_000_000, "camp")
	memories := memoriesFlag(flags, "8mb,16mb,32mb")
	overhead := countFlag(flags, "overhead", 32, "bytes that an item-level model adds to each key and value")
	chosen := choicesFlag(flags, "policies", policies, func(p policy) string { return p.name })
	return func(b *bench) error {
		workloads, err := source.load(b)
		if err != nil {
			return err
		}
		for _, w := range workloads {
			if err := b.comparePolicies(w, *chosen, *memories, *overhead); err != nil {
				return err
			}
		}
		return nil
	}
}

func (b *bench) comparePolicies(w *workload.Workload, chosen []policy, memories []int64, overhead int) error {
	results, err := grid(b, memories, chosen, func(memory int64, p policy) (replayed, error) {
		return p.run(w, memory, overhead, b.Task("%s, %s, %s costs", p.label, report.MiB(memory), w.Costs.Name))
	})
	if err != nil {
		return err
	}
	table := report.NewTable("Replay: "+describe(w)+", "+w.Costs.Name+" costs",
		"Memory", "Cache", "Misses", "Cost missed", "Keys held", "CPU per request")
	plots := newCurves(w, "memory (MiB)")
	for m, memory := range memories {
		for i, p := range chosen {
			r, label := results[m][i], p.label
			if p.model != nil {
				label = "item-level " + label
			}
			table.Add(report.MiB(memory), report.Text(label), report.Percent(r.Misses()), report.Percent(r.CostMissed()),
				report.Count(r.keys), microseconds(r.cpu))
			plots.add(label, mib(memory), r.Score)
		}
	}
	table.Notef("%s Item-level models store no bytes, and charge %d for each item beyond its key and value.", countingNote, overhead)
	b.Table(table)
	plots.save(b, "replay")
	return nil
}
