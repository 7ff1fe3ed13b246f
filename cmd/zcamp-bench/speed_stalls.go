package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/replay"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
)

// callTimes describes the calls of one kind.
type callTimes struct {
	calls, overMillisecond int
	longest, longestCPU    time.Duration
}

// stopwatch times single engine calls. Reading a thread's CPU time is a system
// call, so it does that only every few calls and after a slow one, which
// overstates a slow call by the few quick ones before it.
type stopwatch struct {
	*replay.Engine
	get, set, maintain, flush callTimes

	lastCPU time.Duration
	unread  int // calls since lastCPU
}

func (w *stopwatch) time(times *callTimes, call func()) {
	const slow, readEvery = 50 * time.Microsecond, 16
	start := time.Now()
	call()
	elapsed := time.Since(start)
	cpu := elapsed
	if w.unread++; elapsed > slow || w.unread == readEvery {
		now := replay.ThreadCPU()
		cpu = min(elapsed, now-w.lastCPU)
		w.lastCPU, w.unread = now, 0
	}
	times.calls++
	times.longest, times.longestCPU = max(times.longest, elapsed), max(times.longestCPU, cpu)
	if cpu > time.Millisecond {
		times.overMillisecond++
	}
}

// tick moves the simulated clock on by one request.
func (w *stopwatch) tick() {
	if w.Pass(replay.RequestInterval) {
		w.time(&w.maintain, w.Store.Maintain)
	}
}

func (w *stopwatch) Get(key uint32) (hit bool, err error) {
	w.tick()
	w.time(&w.get, func() { hit, err = w.Session.Get(key) })
	return hit, err
}

func (w *stopwatch) Set(key uint32) (err error) {
	w.tick()
	w.time(&w.set, func() { err = w.Session.Set(key) })
	return err
}

// foreignValues compress as well as records do, but not with their dictionary.
func foreignValues(seed uint64) *workload.Values {
	values := workload.Records(seed)
	for _, line := range values.Lines {
		for i := range line {
			line[i] ^= 0x80
		}
	}
	return values
}

// stalls finds the longest single engine calls while a cache fills, serves reads,
// meets data that needs a new dictionary, is flushed, and fills again.
func (s *speed) stalls() error {
	keys := int(s.memory / bytesPerZipfKey)
	first := s.uncosted(s.values)
	other := s.uncosted(foreignValues(s.seed))
	e, err := replay.NewEngine(engine.DefaultConfig(s.memory), first)
	if err != nil {
		return err
	}
	defer e.Close()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	watch := &stopwatch{Engine: e}
	phases := []*workload.Workload{
		first.With(workload.Sequence(0, keys/2).Writes()),
		first.With(workload.ZipfTrace(keys, keys/2, s.seed)),
		other.With(workload.Sequence(keys, keys/2).Writes()),
		first.With(workload.Sequence(0, keys/8).Writes()),
	}
	watch.lastCPU = replay.ThreadCPU()
	for i, w := range phases {
		if i == len(phases)-1 {
			watch.time(&watch.flush, func() { e.Flush(-1) })
		}
		e.Workload = w
		if _, err := replay.Run(watch, w.Trace, s.Task("phase %d of %d", i+1, len(phases))); err != nil {
			return err
		}
	}

	table := report.NewTable(fmt.Sprintf("Longest engine calls: %s, %s", s.values.Name, report.MiB(s.memory)),
		"Call", "Calls", "Longest, CPU time", "Calls over 1 ms of CPU", "Longest, elapsed")
	names := []string{"GET", "SET", "background round", "flush"}
	for i, times := range []callTimes{watch.get, watch.set, watch.maintain, watch.flush} {
		table.Add(report.Text(names[i]), report.Count(times.calls), report.Number("%.2f ms", 1e3*times.longestCPU.Seconds()),
			report.Count(times.overMillisecond), report.Number("%.2f ms", 1e3*times.longest.Seconds()))
	}
	table.Notef("The cache fills, serves cache-aside, takes other values, is flushed and fills again. Elapsed time includes "+
		"any time off the CPU. A background round is many steps, each of which holds one of the %d shards.", e.Stats().Shards)
	s.Table(table)
	return nil
}
