package server

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/zcamp/zcamp/engine"
)

const (
	readSize = 32 << 10
	// flushSize is how many bytes of replies gather before they are written.
	flushSize = 32 << 10
	// maxRun is how many pipelined commands are parsed and prefetched together.
	maxRun = 32
	// spareWorkspaces is how many full-sized ones there may be beyond two a processor.
	spareWorkspaces = 8
	// maxSmallWorkspaces bounds the memory of a burst from thousands of clients.
	// The rest wait their turn, a loop's clients before they read.
	maxSmallWorkspaces = 128
)

// workspace is the scratch memory for serving one batch. Clients borrow it, so
// an idle one holds no buffer, and a core keeps reusing one that is in its cache.
type workspace struct {
	stopwatch
	traffic traffic
	home    *sync.Pool

	in, out []byte
	run     []parsedCommand
	runKeys []engine.Key
	args    [][]byte
	keys    []engine.Key
	keyAt   []int
	// sawLarge is set if the slices above may point into a buffer that should be freed.
	sawLarge bool
}

// workspacePool hands out full-sized workspaces while there are few. More
// are in use only when their clients all wait for a lock, and those get small ones.
// While a script runs, the rest get tiny ones and do not queue, since one of them
// may bring SCRIPT KILL or SHUTDOWN.
type workspacePool struct {
	full, small, tiny sync.Pool
	smallInUse        chan struct{}
	fullCount         *atomic.Int64 // apart, so that a cleanup does not keep the pool alive
	maxFull           int
}

func (p *workspacePool) init(processors int) {
	p.smallInUse = make(chan struct{}, maxSmallWorkspaces)
	p.fullCount, p.maxFull = new(atomic.Int64), 2*processors+spareWorkspaces
}

func (s *Server) borrowWorkspace() *workspace {
	p := &s.workspaces
	if w, ok := p.full.Get().(*workspace); ok {
		return w
	}
	if p.fullCount.Add(1) <= int64(p.maxFull) {
		w := s.newWorkspace(&p.full, maxRun)
		runtime.AddCleanup(w, func(count *atomic.Int64) { count.Add(-1) }, p.fullCount)
		return w
	}
	p.fullCount.Add(-1)
	select {
	case p.smallInUse <- struct{}{}:
	default:
		if s.isScriptRunning() {
			return s.workspaceFrom(&p.tiny, 1)
		}
		p.smallInUse <- struct{}{}
	}
	return s.workspaceFrom(&p.small, maxRun/8)
}

func (s *Server) isScriptRunning() bool {
	s.scripts.mu.Lock()
	defer s.scripts.mu.Unlock()
	return s.scripts.running != nil
}

func (s *Server) workspaceFrom(home *sync.Pool, commands int) *workspace {
	if w, ok := home.Get().(*workspace); ok {
		return w
	}
	return s.newWorkspace(home, commands)
}

// newWorkspace sizes everything in proportion to the commands of a run.
func (s *Server) newWorkspace(home *sync.Pool, commands int) *workspace {
	return &workspace{
		stopwatch: stopwatch{counters: s.stats.nextStripe(), untimed: make([]*command, 0, commands)},
		home:      home,
		in:        make([]byte, readSize/maxRun*commands),
		out:       make([]byte, 2*flushSize/maxRun*commands),
		run:       make([]parsedCommand, commands),
		runKeys:   make([]engine.Key, commands),
		args:      make([][]byte, 8*commands),
		keys:      make([]engine.Key, commands),
		keyAt:     make([]int, commands),
	}
}

func (c *client) attach() {
	w := c.server.borrowWorkspace()
	c.work, c.out, c.keys, c.keyAt = w, w.out[:0], w.keys[:0], w.keyAt[:0]
}

// detach follows a flush, so c.out is the workspace's own and empty.
func (c *client) detach() {
	w := c.work
	if w.sawLarge {
		w.sawLarge, w.lastArgs = false, nil
		clear(w.run)
		clear(w.runKeys)
		clear(w.args)
		clear(w.keys)
	}
	c.work, c.out, c.keys, c.keyAt = nil, nil, nil, nil
	if p := &c.server.workspaces; w.home == &p.small {
		<-p.smallInUse
	}
	w.home.Put(w)
}
