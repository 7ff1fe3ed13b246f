package server

import "time"

const (
	// preciseThreshold is the slow log threshold under which every command is timed.
	preciseThreshold = time.Millisecond
	// maxUntimedArgs makes a "fast" command with many arguments count as slow.
	maxUntimedArgs = 16
	// staleTime is how long a command may take before the session's time is read again.
	staleTime = time.Millisecond
)

// stopwatch times the commands of a batch. Reading the clock would cost a GET a
// tenth of its time, so consecutive O(1) commands share one lap.
type stopwatch struct {
	counters  *counterStripe
	threshold time.Duration // of the slow log
	mark      time.Duration // when the lap began
	untimed   []*command
	lastArgs  [][]byte
}

// clock is the monotonic time since the server started.
func (s *Server) clock() time.Duration { return time.Since(s.started) }

func (c *client) needsTiming(cmd *command, args [][]byte) bool {
	threshold := c.origin.work.threshold
	return !cmd.is(flagFast|flagUntimed) || len(args) > maxUntimedArgs ||
		0 <= threshold && threshold < preciseThreshold || c.nested()
}

func (w *stopwatch) recordUntimed(cmd *command, args [][]byte) {
	w.untimed, w.lastArgs = append(w.untimed, cmd), args
}

// lap shares the time since the mark among the commands that ran untimed.
func (c *client) lap() {
	w := &c.work.stopwatch
	now := c.server.clock()
	if len(w.untimed) > 0 {
		each := (now - w.mark) / time.Duration(len(w.untimed))
		w.counters.addCalls(each, w.untimed...)
		if len(w.untimed) == 1 {
			c.logIfSlow(w.untimed[0], w.lastArgs, each)
		}
		w.untimed = w.untimed[:0]
	}
	w.mark = now
}

func (c *client) recordTimed(cmd *command, args [][]byte, started time.Duration) {
	w := &c.origin.work.stopwatch
	w.mark = c.server.clock()
	elapsed := w.mark - started
	w.counters.addCalls(elapsed, cmd)
	if c.origin == c {
		c.logIfSlow(cmd, args, elapsed)
	}
	if elapsed > staleTime && !c.nested() {
		c.session.Tick()
	}
}
