package main

import (
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/report"
)

// bench is what every experiment is given.
type bench struct {
	*report.Report
	*report.Progress
	seed uint64
	jobs int

	mu       sync.Mutex
	cleanups []func()
}

// atExit registers work to do when the command ends or is interrupted.
func (b *bench) atExit(cleanup func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.cleanups = append(b.cleanups, cleanup)
}

func (b *bench) cleanUp() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, cleanup := range b.cleanups {
		cleanup()
	}
	b.cleanups = nil
}

// each calls run for 0 to n-1, b.jobs at a time, and starts no more after an error.
func (b *bench) each(n int, run func(i int) error) error {
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		workers sync.WaitGroup
	)
	for range min(n, b.jobs) {
		workers.Go(func() {
			for i := int(next.Add(1) - 1); i < n && failure.Load() == nil; i = int(next.Add(1) - 1) {
				if err := run(i); err != nil {
					failure.CompareAndSwap(nil, &err)
				}
			}
		})
	}
	workers.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// grid measures every pair of a row and a column, b.jobs at a time.
func grid[Row, Column, Result any](b *bench, rows []Row, columns []Column, measure func(Row, Column) (Result, error)) ([][]Result, error) {
	results := make([]Result, len(rows)*len(columns))
	err := b.each(len(results), func(i int) (err error) {
		results[i], err = measure(rows[i/len(columns)], columns[i%len(columns)])
		return err
	})
	return slices.Collect(slices.Chunk(results, len(columns))), err
}

var (
	// urlCredentials matches up to the last @ of an address, with or without a scheme.
	urlCredentials = regexp.MustCompile(`^(.*?://).*@|^(-+[a-z-]+=)?.*:.*@`)
	nextURL        = regexp.MustCompile(`, *(redis|memcached)://`)
)

// withoutPasswords makes a command line fit to be saved with its results.
func withoutPasswords(args []string) []string {
	clean := []string{"zcamp-bench"}
	for _, arg := range args {
		// An address at a time, or the match would swallow those before the last.
		var kept string
		start := 0
		for _, next := range nextURL.FindAllStringIndex(arg, -1) {
			kept, start = kept+urlCredentials.ReplaceAllString(arg[start:next[0]], "$1$2"), next[0]
		}
		clean = append(clean, kept+urlCredentials.ReplaceAllString(arg[start:], "$1$2"))
	}
	return clean
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func share(part, whole int64) float64 { return float64(part) / float64(whole) }

func mib(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func microseconds(d time.Duration) report.Cell { return report.Number("%.2f µs", float64(d)/1e3) }
