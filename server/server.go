// Package server speaks Redis's protocol in front of an engine: connections,
// client state and the command table.
package server

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"log/slog"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/socket"
)

// Server serves one Engine. Plain connections share event loops, of which there
// are up to GOMAXPROCS-1, and any other connection has a goroutine.
//
// Locks are taken in this order: the broker's commands; the engine's shards; a
// feature's own table (watches, channels, tracked keys); the list of clients; one
// client's mutexes; an event loop's.
// Nothing waits for the network while it holds any of them.
type Server struct {
	engine   *engine.Engine
	config   Config
	options  atomic.Pointer[Options]
	log      *slog.Logger
	commands *commandTable
	started  time.Time
	runID    string

	clients clientList
	memory  clientMemory
	watches watchTable
	slowlog slowlog
	stats   serverStats
	scripts scripts
	broker  broker
	tracked trackingTable

	wantedLoops  int
	loops        []*loop
	streams      atomic.Int32 // connections outside the loops
	workspaces   workspacePool
	warnings     warningBudget
	lingering    atomic.Int32
	extraReserve int // descriptors

	mu        sync.Mutex
	listeners []net.Listener
	stopped   chan struct{}
	running   sync.WaitGroup
}

// New returns a server that does not listen yet. It installs the engine's
// observer, so call it before the engine is used.
func New(e *engine.Engine, config Config) (*Server, error) {
	if config.TLSPort != 0 && config.TLS == nil {
		return nil, errors.New("tls-port needs a certificate and a key")
	}
	var id [20]byte
	_, _ = rand.Read(id[:]) // never fails
	processors := runtime.GOMAXPROCS(0)
	s := &Server{
		engine:      e,
		config:      config,
		log:         config.Logger,
		commands:    newCommandTable(commandGroups()),
		started:     time.Now(),
		runID:       hex.EncodeToString(id[:]),
		wantedLoops: wantedLoops(processors, socket.DescriptorLimit()),
		stopped:     make(chan struct{}),
	}
	s.workspaces.init(processors)
	s.stats.init(len(s.commands.byID))
	s.SetOptions(config.Options)
	e.SetObserver(observer{s})
	return s, nil
}

// SetOptions applies live settings. It may be called with any lock held.
func (s *Server) SetOptions(o Options) {
	s.options.Store(&o)
}

// Stop closes the listeners and cuts every client off, without waiting. Called
// with every shard locked, it ensures that no later write is acknowledged.
func (s *Server) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isStopped() {
		return
	}
	close(s.stopped)
	for _, c := range s.clients.all() {
		c.kill()
	}
	for _, l := range s.listeners {
		_ = l.Close()
	}
}

// Stopped is closed by Stop.
func (s *Server) Stopped() <-chan struct{} { return s.stopped }

// Close is Stop, then waits until the engine is no longer used. Hold no lock,
// and do not call it from Config.Shutdown.
func (s *Server) Close() {
	s.Stop()
	s.running.Wait()
	for _, l := range s.loops {
		l.close()
	}
}

func (s *Server) isStopped() bool {
	select {
	case <-s.stopped:
		return true
	default:
		return false
	}
}
