package main

import (
	"flag"
	"slices"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/client"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/mix"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/servers"
)

func mixesCommand(flags *flag.FlagSet) func(*bench) error {
	scenarios := choicesFlag(flags, "cases", mix.Scenarios, func(s mix.Scenario) string { return s.ID })
	l := newLineup(flags, "zcamp,redis-lru")
	return func(b *bench) error {
		if err := l.prepare(b); err != nil {
			return err
		}
		if slices.ContainsFunc(l.specs, func(s servers.Spec) bool { return s.Protocol == client.Memcached }) {
			return usagef("memcached stores only strings")
		}
		results, err := grid(b, *scenarios, l.specs, func(s mix.Scenario, spec servers.Spec) (counts []mix.Count, err error) {
			b.Logf("%s: %s", spec.Label, s.Name)
			_, err = l.measure(spec, s.Memory, func(server *servers.Server) error {
				cache, err := mix.NewServer(server.Conn, s)
				if err == nil {
					counts, err = s.Run(cache, b.seed)
				}
				return err
			})
			return counts, err
		})
		if err == nil {
			b.Table(mixesTable(l, *scenarios, results))
		}
		return err
	}
}

func mixesTable(l *lineup, scenarios []mix.Scenario, results [][][]mix.Count) *report.Table {
	columns := []string{"Case", "Keys", "Uses"}
	for _, spec := range l.specs {
		columns = append(columns, "Missed by "+spec.Label)
	}
	table := report.NewTable("Kinds of key side by side", columns...)
	for i, byServer := range results {
		for class, first := range byServer[0] {
			if first.Reads == 0 {
				continue
			}
			row := []report.Cell{report.Text(scenarios[i].Name), report.Text(first.Name), report.Count(first.Reads)}
			for _, counts := range byServer {
				row = append(row, report.Percent(counts[class].MissRatio()))
			}
			table.Add(row...)
		}
	}
	table.Notef("Values are random bytes, no cost is sent, and a key's first request does not count. Servers: %s.", l.Versions())
	return table
}
