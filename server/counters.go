package server

import (
	"maps"
	"math/bits"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// maxErrorCodes bounds the codes that are counted apart, since scripts can invent them.
const maxErrorCodes = 128

// serverStats holds the server's counts. Those that each request changes are in
// stripes. A workspace keeps to one stripe and tends to stay on one core, so
// cores do not pass cache lines back and forth; a reading adds the stripes up.
type serverStats struct {
	stripes []*counterStripe
	turn    atomic.Uint32

	connections, rejectedConnections, evictedClients atomic.Int64
	rates                                            rates

	mu     sync.Mutex
	errors map[string]int64
	// CONFIG RESETSTAT zeroes the engine's count of writes, so it notes here how
	// many of those it forgot came after the last save.
	unsavedWrites int64
	resetAfter    time.Time // the last save at that time
}

type traffic struct{ reads, writes, bytesIn, bytesOut int64 }

type counterStripe struct {
	mu       sync.Mutex
	traffic  traffic
	calls    int64
	commands []CommandStats // by id
	latency  [LatencyBuckets]int64
}

func (st *serverStats) init(commands int) {
	st.errors = make(map[string]int64)
	for range min(4*runtime.GOMAXPROCS(0), 64) {
		st.stripes = append(st.stripes, &counterStripe{commands: make([]CommandStats, commands)})
	}
}

func (st *serverStats) nextStripe() *counterStripe {
	return st.stripes[int(st.turn.Add(1))%len(st.stripes)]
}

func (cs *counterStripe) addCalls(each time.Duration, commands ...*command) {
	bucket := min(bits.Len64(uint64(each.Microseconds())), LatencyBuckets-1)
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.calls += int64(len(commands))
	cs.latency[bucket] += int64(len(commands))
	for _, cmd := range commands {
		cs.commands[cmd.id].Calls++
		cs.commands[cmd.id].Time += each
	}
}

func (cs *counterStripe) addRejection(cmd *command) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.commands[cmd.id].Rejected++
}

func (cs *counterStripe) addFailure(cmd *command) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.commands[cmd.id].Failed++
}

func (cs *counterStripe) addTraffic(t traffic) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.traffic.add(t)
}

func (t *traffic) add(more traffic) {
	t.reads += more.reads
	t.writes += more.writes
	t.bytesIn += more.bytesIn
	t.bytesOut += more.bytesOut
}

// countError counts an error reply under its code, its first word.
func (c *client) countError(message string) {
	c.failed = true
	code, _, found := strings.Cut(message[:min(len(message), 32)], " ")
	if !found || code == "" || strings.ContainsFunc(code, isInfoPunctuation) {
		code = "ERR"
	}
	st := &c.server.stats
	st.mu.Lock()
	defer st.mu.Unlock()
	if _, known := st.errors[code]; !known && len(st.errors) >= maxErrorCodes {
		code = "ERR"
	}
	st.errors[strings.Clone(code)]++
}

// totals adds up the counts that need no table.
func (st *serverStats) totals() (calls int64, t traffic) {
	for _, cs := range st.stripes {
		cs.mu.Lock()
		calls += cs.calls
		t.add(cs.traffic)
		cs.mu.Unlock()
	}
	return calls, t
}

// writesSince returns the writes since the last save, given the engine's count.
func (st *serverStats) writesSince(save SaveStatus, writes int64) int64 {
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.resetAfter.Equal(save.LastSave) {
		return st.unsavedWrites + writes
	}
	return max(0, writes-save.WritesAtSave)
}

func (st *serverStats) reset(save SaveStatus, writes int64) {
	unsaved := st.writesSince(save, writes)
	for _, cs := range st.stripes {
		cs.mu.Lock()
		cs.traffic, cs.calls, cs.latency = traffic{}, 0, [LatencyBuckets]int64{}
		clear(cs.commands)
		cs.mu.Unlock()
	}
	st.connections.Store(0)
	st.rejectedConnections.Store(0)
	st.evictedClients.Store(0)
	st.mu.Lock()
	defer st.mu.Unlock()
	clear(st.errors)
	st.unsavedWrites, st.resetAfter = unsaved, save.LastSave
}

// Stats reads the server's figures. It takes no engine lock.
func (s *Server) Stats() Stats {
	st := &s.stats
	_, t := st.totals()
	stats := Stats{
		Clients:             s.clients.len(),
		ClientMemory:        s.memory.used.Load(),
		Connections:         st.connections.Load(),
		RejectedConnections: st.rejectedConnections.Load(),
		EvictedClients:      st.evictedClients.Load(),
		BytesIn:             t.bytesIn,
		BytesOut:            t.bytesOut,
		reads:               t.reads,
		writes:              t.writes,
		Commands:            make([]CommandStats, len(s.commands.byID)),
	}
	for _, cs := range st.stripes {
		cs.addTo(&stats)
	}
	for id, cmd := range s.commands.byID {
		stats.Commands[id].Name = cmd.fullName
	}
	stats.Commands = slices.DeleteFunc(stats.Commands, func(c CommandStats) bool { return c.Calls+c.Rejected == 0 })
	slices.SortFunc(stats.Commands, func(a, b CommandStats) int { return strings.Compare(a.Name, b.Name) })
	st.mu.Lock()
	defer st.mu.Unlock()
	stats.errors = maps.Clone(st.errors)
	return stats
}

func (cs *counterStripe) addTo(stats *Stats) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for id, part := range cs.commands {
		sum := &stats.Commands[id]
		sum.Calls += part.Calls
		sum.Rejected += part.Rejected
		sum.Failed += part.Failed
		sum.Time += part.Time
	}
	for i, n := range cs.latency {
		stats.Latency[i] += n
	}
}
