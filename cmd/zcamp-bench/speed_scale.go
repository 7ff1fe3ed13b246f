package main

import (
	"fmt"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/load"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

// scale runs full caches of two sizes, each under Zipf requests for the keys it
// was filled with, so that the requests reach all of its memory.
func (s *speed) scale() error {
	memories := []int64{max(s.large/10, 8<<20), s.large}
	w := s.uncosted(s.values)
	var (
		f             field
		written, held []int
	)
	for _, memory := range memories {
		started, err := s.start(memory, func(c contender) error {
			keys, kept, err := load.Fill(c.Conn, load.Strings(w), memory, justFull, s.Task("filling %s", c.Label))
			written, held = append(written, keys), append(held, kept)
			return err
		})
		if err != nil {
			return err
		}
		f = append(f, started...)
	}
	defer f.stop()
	results, err := interleave(s, f, func(server, round int) (pace, error) {
		return f[server].run(w.With(workload.ZipfTrace(written[server], s.requests, s.roundSeed(round))), cacheAsideDepth)
	})
	if err != nil {
		return err
	}

	table := report.NewTable(fmt.Sprintf("Scale: cache-aside on a full cache, %s", w.Values.Name),
		"Server", "Memory", "CPU per request", "CPU growth", "Misses", "Keys held", "Bytes per key", "Bytes growth", "Peak RSS", "In bound")
	cpu := func(i int) float64 { return 1e6 / median(figures(results[i], perCPUSecond)) }
	for small := range s.lineup.specs {
		for size, memory := range memories {
			i := small + size*len(s.lineup.specs)
			perKey := share(memory, int64(held[i]))
			rss, within := rssCells(f[i].Stop(), memory)
			table.Add(report.Text(f[i].Label), report.MiB(memory), report.Number("%.2f µs", cpu(i)), report.Ratio(cpu(i), cpu(small)),
				report.Percent(median(figures(results[i], func(p pace) float64 { return p.misses }))), report.Count(held[i]),
				report.Number("%.1f", perKey), report.Ratio(perKey, share(memories[0], int64(held[small]))), rss, within)
		}
	}
	table.Notef("Growth is from the same server's smaller size. Bytes per key are maxmemory over keys held. %s", boundNote)
	s.noteMethod(table)
	s.Table(table)
	return nil
}
