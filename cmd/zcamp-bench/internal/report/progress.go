package report

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// A running task reports at most this often, so that a log stays short.
const progressInterval = 5 * time.Second

// Progress writes timed lines. It is safe for concurrent use.
type Progress struct {
	mu    sync.Mutex
	out   io.Writer
	start time.Time
}

// NewProgress starts the clock.
func NewProgress(out io.Writer) *Progress { return &Progress{out: out, start: time.Now()} }

// Logf writes one line.
func (p *Progress) Logf(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, _ = fmt.Fprintf(p.out, "%4.0fs  %s\n", time.Since(p.start).Seconds(), printable(fmt.Sprintf(format, args...)))
}

// Task announces a piece of work, and returns a function that one goroutine
// calls now and then with the share of it that is done.
func (p *Progress) Task(format string, args ...any) func(done float64) {
	name := fmt.Sprintf(format, args...)
	p.Logf("%s", name)
	last := time.Now()
	return func(done float64) {
		if time.Since(last) >= progressInterval {
			last = time.Now()
			p.Logf("%s: %.0f%%", name, 100*done)
		}
	}
}
