package main

import (
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/client"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/load"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/servers"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

// A server is written twice the keys it holds, so that it is well into eviction.
const overfill = 2

// filling is one kind of data to fill servers with.
type filling struct {
	name  string
	shape load.Shape
}

type fillResult struct {
	written, held int
	peakRSS       int64
}

func fillCommand(flags *flag.FlagSet) func(*bench) error {
	memories := memoriesFlag(flags, "128mb")
	sources := flags.String("values", "records,random", "`sources` of values, joined by commas: "+valuesUsage)
	form := parsed(flags, "as", "strings", "`form` to store values in: strings, hashes (one for each JSON record), "+
		"or collections (large hashes, sets, sorted sets and lists)", oneOf("strings", "hashes", "collections"))
	elements := countFlag(flags, "elements", 5000, "values in each large collection")
	l := newLineup(flags, "zcamp,redis-lru,valkey-lru,memcached").orExisting(memories)
	return func(b *bench) error {
		if *form != "collections" && given(flags, "elements") {
			return usagef("--elements needs --as collections")
		}
		if *form == "hashes" && !given(flags, "values") {
			*sources = "records"
		}
		var fillings []filling
		for source := range strings.SplitSeq(*sources, ",") {
			source = strings.TrimSpace(source)
			values, err := loadValues(source, b.seed)
			if err != nil {
				return err
			}
			shape, err := shapeOf(b.uncosted(values), *form, *elements)
			if err != nil {
				return err
			}
			name := values.Name
			if slices.ContainsFunc(fillings, func(f filling) bool { return f.name == name }) {
				name = source // files of one name in two folders would share their bars
			}
			fillings = append(fillings, filling{name, shape})
		}
		if err := l.prepare(b); err != nil {
			return err
		}
		if *form != "strings" {
			l.specs = slices.DeleteFunc(l.specs, func(s servers.Spec) bool { return s.Protocol == client.Memcached })
		}
		if len(l.specs) == 0 {
			return usagef("memcached stores only strings")
		}
		for _, memory := range *memories {
			if err := b.fill(l, fillings, *form, memory); err != nil {
				return err
			}
		}
		return nil
	}
}

// uncosted is a workload with no requests yet, whose client sends no COST.
func (b *bench) uncosted(values *workload.Values) *workload.Workload {
	return &workload.Workload{Trace: &workload.Trace{}, Values: values, Costs: workload.NoCosts, Seed: b.seed}
}

func shapeOf(w *workload.Workload, form string, elements int) (load.Shape, error) {
	switch form {
	case "hashes":
		return load.Hashes(w)
	case "collections":
		return load.LargeCollections(w, elements), nil
	}
	return load.Strings(w), nil
}

func (b *bench) fill(l *lineup, fillings []filling, form string, memory int64) error {
	results, err := grid(b, fillings, l.specs, func(f filling, spec servers.Spec) (r fillResult, err error) {
		r.peakRSS, err = l.measure(spec, memory, func(s *servers.Server) (err error) {
			r.written, _, err = load.Fill(s.Conn, f.shape, memory, overfill, b.Task("%s: writing %s", s.Label, f.name))
			if err == nil {
				r.held, err = load.ReadBack(s.Conn, f.shape, memory, r.written, b.Task("%s: reading %s", s.Label, f.name))
			}
			return err
		})
		return r, err
	})
	if err != nil {
		return err
	}

	title := fmt.Sprintf("Fill: %s in %s", form, report.MiB(memory))
	table := report.NewTable(title, "Values", "Server", "Keys written", "Keys held", "Keys vs base",
		"Peak RSS", "In bound", "Keys per MiB of RSS", "Density vs base")
	plot := &report.Plot{Title: title, YLabel: "keys per MiB of peak RSS"}
	density := func(r fillResult) float64 { return float64(r.held) / mib(r.peakRSS) }
	for f, row := range results {
		base := row[l.baseline()]
		for s, r := range row {
			rss, within := rssCells(r.peakRSS, memory)
			perMiB := report.Number("%.2f", density(r))
			if r.peakRSS > 0 && density(r) >= 100 {
				perMiB = report.Count(int(density(r)))
			}
			ratio := report.Ratio(density(r), density(base))
			if base.peakRSS == 0 {
				ratio = report.None
			}
			table.Add(report.Text(fillings[f].name), report.Text(l.specs[s].Label), report.Count(r.written), report.Count(r.held),
				report.Ratio(float64(r.held), float64(base.held)), rss, within, perMiB, ratio)
			plot.AddBar(l.specs[s].Label, fillings[f].name, density(r))
		}
	}
	table.Notef("Keys held are those that read back with the right value. %s", boundNote)
	l.noteBaseline(table)
	b.Table(table)
	b.Plot(fmt.Sprintf("fill-%s-%.0fmb", form, mib(memory)), plot)
	return nil
}
