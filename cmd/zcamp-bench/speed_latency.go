package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/load"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

var percentiles = []struct {
	name  string
	share float64
}{{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}}

const tailPercentile = 3 // p99.9

// latency runs unpipelined cache-aside on a full cache at half the base's peak rate.
func (s *speed) latency() error {
	f, w, err := s.startWarm()
	if err != nil {
		return err
	}
	defer f.stop()
	round := func(number int) *workload.Workload {
		return w.With(workload.ZipfTrace(w.Keys, s.unpipelinedRequests(), s.roundSeed(number)))
	}
	base := s.lineup.baseline()
	peaks, err := interleave(s, f[base:base+1], func(_, number int) (pace, error) { return f[base].run(round(-1-number), 1) })
	if err != nil {
		return err
	}
	rate := median(figures(peaks[0], perSecond)) / 2

	results, err := interleave(s, f, func(server, number int) ([]time.Duration, error) {
		latencies, err := load.Paced(f[server].conns, round(number), rate)
		slices.Sort(latencies)
		return latencies, err
	})
	if err != nil {
		return err
	}
	microsecondsAt := func(server, percentile int) float64 {
		return median(figures(results[server], func(sorted []time.Duration) float64 {
			return float64(sorted[int(percentiles[percentile].share*float64(len(sorted)-1))]) / 1e3
		}))
	}

	title := fmt.Sprintf("Latency at %s requests a second", report.Count(int(rate)))
	table := report.NewTable(fmt.Sprintf("%s: cache-aside, %s, %s", title, w.Values.Name, report.MiB(s.memory)), "Server")
	plot := &report.Plot{Title: title, YLabel: "latency (µs)"}
	for _, p := range percentiles {
		table.Columns = append(table.Columns, p.name)
	}
	table.Columns = append(table.Columns, "p99.9 vs base")
	for server, c := range f {
		row := []report.Cell{report.Text(c.Label)}
		for i, p := range percentiles {
			row = append(row, report.Number("%.0f µs", microsecondsAt(server, i)))
			if i <= tailPercentile {
				plot.AddBar(c.Label, p.name, microsecondsAt(server, i))
			}
		}
		table.Add(append(row, report.Ratio(microsecondsAt(server, tailPercentile), microsecondsAt(base, tailPercentile)))...)
	}
	table.Notef("The rate is half of the base's peak without pipelining. A GET is timed from when it was due, not from when it was sent.")
	s.noteMethod(table)
	s.Table(table)
	s.Plot("speed-latency", plot)
	return nil
}
