package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// gcPercent halves Go's allowance for garbage, and with it the 4 MiB that the
	// heap may always reach. The cache is off the heap, so a collection is short.
	gcPercent = 50

	// restingFootprint is more than the runtime holds with a few clients.
	restingFootprint = 12 << 20
	trimInterval     = 5 * time.Second
)

// tuneCollector keeps the Go runtime's share of the process's memory small.
func tuneCollector(ctx context.Context, profiling bool) {
	if !profiling {
		runtime.MemProfileRate = 0
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
		go trimHeap(ctx)
	}
}

// trimHeap gives back what a burst of large requests left behind. GET and SET
// make no garbage, so otherwise the next collection could be minutes away.
func trimHeap(ctx context.Context) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for ticks := time.Tick(trimInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		metrics.Read(samples)
		if samples[0].Value.Uint64()-samples[1].Value.Uint64() > restingFootprint {
			debug.FreeOSMemory()
		}
	}
}
