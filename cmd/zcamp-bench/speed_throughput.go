package main

import (
	"slices"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/client"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/load"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

const (
	speedValueSize = 100
	speedDepth     = 32
	// An unpipelined request takes about this many times longer.
	unpipelinedSlowdown = 8
	// The standard cache-aside workload has 4M keys for 64 MiB.
	bytesPerZipfKey = 16
	// Writing this many times what a server holds is enough to be sure it is full.
	justFull = 1.15
)

// roundTrace gives the requests of a round.
type roundTrace func(round int) *workload.Trace

func (s *speed) roundSeed(round int) uint64 { return workload.Mix(s.seed) + uint64(round) + 1 }

func (s *speed) get() error {
	return s.fitting("GET, pipeline 32", speedDepth, func(round int) *workload.Trace {
		return workload.UniformTrace(s.keys, s.requests, s.roundSeed(round))
	})
}

func (s *speed) set() error {
	return s.fitting("SET, pipeline 32", speedDepth, func(round int) *workload.Trace {
		return workload.UniformTrace(s.keys, s.requests, s.roundSeed(round)).Writes()
	})
}

func (s *speed) getUnpipelined() error {
	return s.fitting("GET, no pipeline", 1, func(round int) *workload.Trace {
		return workload.UniformTrace(s.keys, s.unpipelinedRequests(), s.roundSeed(round))
	})
}

func (s *speed) unpipelinedRequests() int { return max(1, s.requests/unpipelinedSlowdown) }

// roomFor is more memory than any server needs for this many small keys.
func roomFor(keys int) int64 { return int64(keys)*512 + 64<<20 }

// fitting measures keys that are all loaded first, with memory to spare.
func (s *speed) fitting(name string, depth int, trace roundTrace) error {
	w := s.uncosted(workload.Constant(speedValueSize))
	f, err := s.start(roomFor(s.keys), func(c contender) error {
		_, err := c.run(w.With(workload.Sequence(0, s.keys).Writes()), speedDepth)
		return err
	})
	if err != nil {
		return err
	}
	return s.race(name, f, w, depth, trace)
}

// startWarm returns full servers that have settled under the cache-aside workload.
func (s *speed) startWarm() (field, *workload.Workload, error) {
	keys := int(s.memory / bytesPerZipfKey)
	w := s.uncosted(s.values).With(workload.ZipfTrace(keys, keys/2, s.seed))
	f, err := s.start(s.memory, func(c contender) error {
		// Filling with the trace's own keys is far quicker than waiting for its misses.
		if _, _, err := load.Fill(c.Conn, load.Strings(w), s.memory, justFull, func(float64) {}); err != nil {
			return err
		}
		_, err := load.Run([]*client.Conn{c.Conn}, w, load.Options{Depth: 256})
		return err
	})
	return f, w, err
}

func (s *speed) cacheAside() error {
	f, w, err := s.startWarm()
	if err != nil {
		return err
	}
	return s.race("cache-aside, "+w.Values.Name, f, w, cacheAsideDepth, func(round int) *workload.Trace {
		return workload.ZipfTrace(w.Keys, s.requests, s.roundSeed(round))
	})
}

// insert measures writes of new keys into a full cache.
func (s *speed) insert(values *workload.Values) error {
	w, fresh := s.uncosted(values), 0
	f, err := s.start(s.memory, func(c contender) error {
		written, _, err := load.Fill(c.Conn, load.Strings(w), s.memory, justFull, func(float64) {})
		fresh = max(fresh, written)
		return err
	})
	if err != nil {
		return err
	}
	return s.race("SET of new keys, "+values.Name, f, w, speedDepth, func(round int) *workload.Trace {
		return workload.Sequence(fresh+round*s.requests, s.requests).Writes()
	})
}

// race adds a case to the table of throughput, and stops its servers.
func (s *speed) race(name string, f field, w *workload.Workload, depth int, trace roundTrace) error {
	defer f.stop()
	traces := make([]*workload.Trace, s.rounds+1)
	for round := range traces {
		traces[round] = trace(round)
	}
	results, err := interleave(s, f, func(server, round int) (pace, error) { return f[server].run(w.With(traces[round]), depth) })
	if err != nil {
		return err
	}
	if s.throughput == nil {
		s.throughput = report.NewTable("Speed", "Case", "Server", "Requests per CPU second", "Rate vs base",
			"Worst round", "Best round", "Requests per second", "Misses")
		s.bars = &report.Plot{Title: "Requests per second of server CPU", YLabel: "ratio to " + f[s.lineup.baseline()].Label}
	}
	base := figures(results[s.lineup.baseline()], perCPUSecond)
	for i, rounds := range results {
		rates := figures(rounds, perCPUSecond)
		ratios := make([]float64, len(rates))
		for round := range ratios {
			ratios[round] = rates[round] / base[round]
		}
		s.throughput.Add(report.Text(name), report.Text(f[i].Label), report.Count(int(median(rates))),
			report.Ratio(median(rates), median(base)), report.Ratio(slices.Min(ratios), 1), report.Ratio(slices.Max(ratios), 1),
			report.Count(int(median(figures(rounds, perSecond)))),
			report.Percent(median(figures(rounds, func(p pace) float64 { return p.misses }))))
		s.bars.AddBar(f[i].Label, s.current, median(rates)/median(base))
		s.Logf("%s, %s: %s", name, f[i].Label, report.Ratio(median(rates), median(base)))
	}
	return nil
}

func (s *speed) reportThroughput() {
	if s.throughput == nil {
		return
	}
	s.throughput.Notef("GET and SET use %s keys that fit, with %d-byte values; the other cases use a full cache of %s. "+
		"A refill counts as part of its request. Requests per second may be limited by the client.",
		report.Count(s.keys), speedValueSize, report.MiB(s.memory))
	s.noteMethod(s.throughput)
	s.Table(s.throughput)
	s.Plot("speed", s.bars)
}
