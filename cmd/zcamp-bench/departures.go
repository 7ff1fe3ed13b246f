package main

import (
	"flag"
	"fmt"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/replay"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/engine"
)

// variant is the engine with a change to its default settings.
type variant struct {
	name   string
	change func(*engine.Config)
}

func (v variant) config(memory int64) engine.Config {
	config := engine.DefaultConfig(memory)
	v.change(&config)
	return config
}

var defaults = variant{"zcamp", func(*engine.Config) {}}

// Each departure is undone alone, and then all together.
var departures = []variant{
	defaults,
	{"published zone controller", func(c *engine.Config) { c.Ablation = engine.PublishedController }},
	{"published sweep, blind to cost", func(c *engine.Config) { c.Ablation = engine.PublishedSweep }},
	{"full costs in the N-zone", func(c *engine.Config) { c.Ablation = engine.UndampedCost }},
	{"requeue on every hit", func(c *engine.Config) { c.Ablation = engine.NoFastPath }},
	{"no dictionary", func(c *engine.Config) { c.Dictionary = false }},
	{"always pack whole blocks", func(c *engine.Config) { c.Packing = engine.PackBlocks }},
	{"always pack single items", func(c *engine.Config) { c.Packing = engine.PackItems }},
	{"CAMP and zExpander as published", asPublished},
	{"CAMP alone", func(c *engine.Config) {
		asPublished(c)
		c.Compression = false
	}},
}

func withoutCliffhanger(c *engine.Config) { c.HillClimbing, c.CliffScaling = false, false }

func asPublished(c *engine.Config) {
	withoutCliffhanger(c)
	c.Ablation = engine.PublishedController | engine.PublishedSweep | engine.UndampedCost | engine.NoFastPath
	c.Dictionary, c.Packing = false, engine.PackBlocks
}

func nShare(s engine.Stats) float64 { return share(s.NBytes, s.NBytes+s.ZBytes) }

func departuresCommand(flags *flag.FlagSet) func(*bench) error {
	source := newWorkloadFlags(flags, 1_000_000, 4_000_000, "camp")
	memory := memoryFlag(flags, "memory", "16mb", "the cache")
	return func(b *bench) error {
		workloads, err := source.load(b)
		if err != nil {
			return err
		}
		for _, w := range workloads {
			results := make([]replay.EngineResult, len(departures))
			err := b.each(len(departures), func(i int) (err error) {
				results[i], err = replay.RunEngine(departures[i].config(*memory), w, b.Task("%s, %s costs", departures[i].name, w.Costs.Name))
				return err
			})
			if err != nil {
				return err
			}
			table := report.NewTable(fmt.Sprintf("Departures: %s, %s costs, %s", describe(w), w.Costs.Name, report.MiB(*memory)),
				"Store", "Misses", "Cost missed", "Hits in N-zone", "N-zone's share", "Keys held", "CPU per request")
			plot := &report.Plot{Title: "Departures undone, " + w.Costs.Name + " costs", YLabel: "misses or cost missed (%)"}
			for i, r := range results {
				s := r.Stats
				table.Add(report.Text(departures[i].name), report.Percent(r.Misses()), report.Percent(r.CostMissed()),
					report.Percent(share(s.NHits, s.NHits+s.ZHits)), report.Percent(nShare(s)), report.Count(s.NKeys+s.ZKeys), microseconds(r.CPU))
				plot.AddBar(departures[i].name, "misses", 100*r.Misses())
				plot.AddBar(departures[i].name, "cost missed", 100*r.CostMissed())
			}
			table.Notef("Each row but the last two changes one thing from the first. %s CPU includes making and checking each value.", countingNote)
			b.Table(table)
			b.Plot("departures-"+w.Costs.Name, plot)
		}
		return nil
	}
}
