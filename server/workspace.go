package server

import "github.com/zcamp/zcamp/engine"

const (
	readSize = 32 << 10
	// flushSize is how many bytes of replies gather before they are written.
	flushSize = 32 << 10
	// maxRun is how many pipelined commands are parsed and prefetched together.
	maxRun = 32
)

// workspace is the scratch memory for serving one batch. Clients borrow it, so
// an idle one holds no buffer, and a core keeps reusing one that is in its cache.
type workspace struct {
	stopwatch
	traffic traffic

	run      [maxRun]parsedCommand
	runKeys  [maxRun]engine.Key
	args     [maxRun * 8][]byte
	keys     [maxRun]engine.Key
	keyAt    [maxRun]int
	sawLarge bool // the arrays above may point into a buffer that should be freed

	in  [readSize]byte
	out [2 * flushSize]byte
}

func (c *client) attach() {
	w, ok := c.server.workspaces.Get().(*workspace)
	if !ok {
		w = new(workspace)
		w.counters = c.server.stats.nextStripe()
	}
	c.work, c.out, c.keys, c.keyAt = w, w.out[:0], w.keys[:0], w.keyAt[:0]
}

// detach follows a flush, so c.out is the workspace's own and empty.
func (c *client) detach() {
	w := c.work
	if w.sawLarge {
		w.sawLarge, w.lastArgs = false, nil
		clear(w.run[:])
		clear(w.runKeys[:])
		clear(w.args[:])
		clear(w.keys[:])
	}
	c.work, c.out, c.keys, c.keyAt = nil, nil, nil, nil
	c.server.workspaces.Put(w)
}
