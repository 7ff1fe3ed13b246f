package main

import (
	"errors"
	"sync"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/replay"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
)

// threads sets one thread against two on the same engine, on the real clock.
func (s *speed) threads() error {
	fits := s.uncosted(workload.Constant(speedValueSize))
	uniform := func(round int) *workload.Trace { return workload.UniformTrace(s.keys, s.requests, s.roundSeed(round)) }
	zipfKeys := int(s.memory / bytesPerZipfKey)
	table := report.NewTable("Threads, in process", "Case", "Requests a second, one thread", "Two threads", "Speed-up")
	for _, c := range []struct {
		name   string
		memory int64
		loaded *workload.Workload
		trace  roundTrace
	}{
		{"GET", roomFor(s.keys), fits.With(workload.Sequence(0, s.keys)), uniform},
		{"SET", roomFor(s.keys), fits.With(workload.Sequence(0, s.keys)), func(round int) *workload.Trace { return uniform(round).Writes() }},
		{"cache-aside, " + s.values.Name, s.memory, s.uncosted(s.values).With(workload.Sequence(0, zipfKeys)),
			func(round int) *workload.Trace { return workload.ZipfTrace(zipfKeys, s.requests, s.roundSeed(round)) }},
	} {
		one, two, err := s.oneAndTwo(c.memory, c.loaded, c.trace)
		if err != nil {
			return err
		}
		table.Add(report.Text(c.name), report.Count(int(one)), report.Count(int(two)), report.Ratio(two, one))
	}
	table.Notef("Medians of %d interleaved rounds. GET and SET use keys that fit; cache-aside uses a full cache of %s.", s.rounds, report.MiB(s.memory))
	s.Table(table)
	return nil
}

// oneAndTwo returns the median requests a second of one thread, and of two.
func (s *speed) oneAndTwo(memory int64, loaded *workload.Workload, trace roundTrace) (one, two float64, err error) {
	store, err := engine.New(engine.DefaultConfig(memory))
	if err != nil {
		return 0, 0, err
	}
	defer store.Close()
	loaded.Writes()
	if _, err := together(store, loaded); err != nil {
		return 0, 0, err
	}
	var ones, twos []float64
	for round := range s.rounds + 1 {
		if one, err = together(store, loaded.With(trace(3*round))); err != nil {
			return 0, 0, err
		}
		if two, err = together(store, loaded.With(trace(3*round+1)), loaded.With(trace(3*round+2))); err != nil {
			return 0, 0, err
		}
		ones, twos = append(ones, one), append(twos, two)
	}
	return median(ones[1:]), median(twos[1:]), nil
}

// together replays each workload on its own thread, and returns their joint rate.
func together(store *engine.Engine, workloads ...*workload.Workload) (float64, error) {
	var threads sync.WaitGroup
	errs, requests := make([]error, len(workloads)), 0
	start := time.Now()
	for t, w := range workloads {
		requests += len(w.Requests)
		threads.Go(func() { errs[t] = serveAll(replay.NewSession(store, w), w) })
	}
	threads.Wait()
	return float64(requests) / time.Since(start).Seconds(), errors.Join(errs...)
}

func serveAll(session *replay.Session, w *workload.Workload) error {
	for i, key := range w.Requests {
		if i%speedDepth == 0 {
			session.Tick()
		}
		if _, err := replay.Serve(session, w.Op(i), key); err != nil {
			return err
		}
	}
	return nil
}
