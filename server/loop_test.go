package server

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/zcamp/zcamp/engine"
)

// gate is a command that waits until the test opens it.
type gate struct{ entered, open chan struct{} }

func (g gate) command() command {
	return command{name: "gate", arity: 1, run: func(c *client, _ [][]byte, _ []engine.Key) {
		g.entered <- struct{}{}
		<-g.open
		c.replyOK()
	}}
}

func TestAStuckClientHoldsUpNoOtherOfItsRound(t *testing.T) {
	g := gate{make(chan struct{}), make(chan struct{})}
	ts := startServer(t, withCommands(g.command()))
	clients := make([]*testConn, 2*roundClients)
	for i := range clients {
		clients[i] = ts.dial()
		clients[i].expect(replyPong, "PING")
	}
	// With its lock held the loop cannot start a round, so the requests share one.
	const stuck = roundClients / 2
	for _, l := range ts.loops {
		l.mu.Lock()
	}
	for i, c := range clients {
		if i == stuck {
			c.send("GATE")
		}
		c.send("ECHO", strconv.Itoa(i))
	}
	for _, l := range ts.loops {
		l.mu.Unlock()
	}
	<-g.entered
	for i, c := range clients {
		if i != stuck {
			c.expectNext(bulkReply(strconv.Itoa(i)))
			c.expect(replyPong, "PING")
		}
	}
	ts.dial().expect(replyPong, "PING")

	clients[stuck].send("PING") // its event is spent while the client is stuck
	close(g.open)
	clients[stuck].expectNext(replyOK)
	clients[stuck].expectNext(bulkReply(strconv.Itoa(stuck)))
	clients[stuck].expectNext(replyPong)
	for _, l := range ts.loops {
		waitUntil(t, "the loop serves its clients itself again", func() bool { return l.slow.Load() == 0 })
	}
}

func TestEveryClientGetsItsOwnRepliesWhileLoopsChangeHands(t *testing.T) {
	nap := command{name: "nap", arity: 1, run: func(c *client, _ [][]byte, _ []engine.Key) {
		time.Sleep(rand.N(3 * watchPeriod))
		c.replyOK()
	}}
	ts := startServer(t, withCommands(nap), func(s *testSetup) { s.loops = 2 })
	var clients sync.WaitGroup
	for id := range uint64(40) {
		c, rng := ts.dial(), rand.New(rand.NewPCG(id, 1))
		clients.Go(func() {
			for step := range 200 {
				text := fmt.Sprint(id, "/", step) + strings.Repeat("x", rng.IntN(1<<rng.IntN(18)))
				input, want := encodeCommand("ECHO", text), bulkReply(text)
				if rng.IntN(400) == 0 {
					input, want = input+"NAP\r\n"+input, want+replyOK+want
				}
				got := make([]byte, len(want))
				_, _ = io.WriteString(c, input) // a failure shows in the read
				if _, err := io.ReadFull(c.reader, got); err != nil || string(got) != want {
					t.Errorf("client %d, step %d: got %.40q: %v", id, step, got, err)
					return
				}
			}
			_ = c.Close()
		})
	}
	clients.Wait()
	ts.expectEmpty()
}

func TestARoundAllocatesNothing(t *testing.T) {
	ts, value := startServer(t), strings.Repeat("v", 100)
	clients := []*testConn{ts.dial(), ts.dial(), ts.dial()}
	input, want := []byte(encodeCommand("SET", "k", value)+encodeCommand("GET", "k")), replyOK+bulkReply(value)
	got := make([]byte, len(want))
	allocations := testing.AllocsPerRun(200, func() {
		for _, c := range clients {
			_, _ = c.Write(input) // a failure shows in the read
		}
		for _, c := range clients {
			if _, err := io.ReadFull(c.reader, got); err != nil || string(got) != want {
				t.Fatalf("got %q: %v", got, err)
			}
		}
	})
	// The race detector makes pools forget, so it has workspaces made anew.
	if allocations != 0 && !raceDetector() {
		t.Errorf("%v allocations", allocations)
	}
}

func TestLookingAheadAllocatesNothingForAnyNumberOfWords(t *testing.T) {
	ts := buildServer(t)
	m := &member{client: &client{session: ts.engine.NewSession(), conn: new(connection)}}
	r := ts.newRound()
	r.members = []*member{m}
	for words := 2; len(m.fresh) <= lonelyRead; words++ {
		m.fresh = []byte(encodeCommand(make([]string, words)...))
		if allocations := testing.AllocsPerRun(10, func() { r.keys = r.keys[:0]; r.prefetch() }); allocations != 0 {
			t.Fatalf("%v allocations for %d words", allocations, words)
		}
	}
}

func raceDetector() bool {
	build, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestLoopsLeaveAProcessorAndMostDescriptors(t *testing.T) {
	for _, c := range []struct{ processors, descriptors, want int }{{1, 1024, 0}, {9, 1024, 8}, {65, 128, 4}, {3, 16, 0}} {
		if got := wantedLoops(c.processors, c.descriptors); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestOnlyAFastCrowdIsLeftToGather(t *testing.T) {
	const limit = 50 * time.Microsecond
	inTurn := func(clients int) func(int) int { return func(request int) int { return request % clients } }
	for _, c := range []struct {
		name           string
		client         func(request int) int
		spacing, limit time.Duration
		batch          int
		want           time.Duration
	}{
		{"a crowd", inTurn(50), 20 * time.Microsecond, limit, 2, limit},
		{"a faster crowd", inTurn(50), 5 * time.Microsecond, limit, 2, 20 * time.Microsecond},
		{"a slow crowd", inTurn(50), time.Millisecond, limit, 2, 0},
		{"a crowd that keeps the loop busy", inTurn(50), 20 * time.Microsecond, limit, crowd, 0},
		{"a limit of 0", inTurn(50), 20 * time.Microsecond, 0, 2, 0},
		{"one client", inTurn(1), 20 * time.Microsecond, limit, 1, 0},
		{"a few clients", inTurn(8), 20 * time.Microsecond, limit, 2, 0},
		{"one hurried client in a crowd", func(request int) int { return request % 2 * (request % 100) }, 20 * time.Microsecond, limit, 2, 0},
		{"the last of a crowd", func(request int) int { return min(1, max(0, 1000-request)) * (request % 50) }, 20 * time.Microsecond, limit, 1, 0},
	} {
		var (
			m          moderator
			lastSeen   [100]uint32
			now, pause time.Duration
		)
		for request := range 1020 {
			now += c.spacing
			m.note(&lastSeen[c.client(request)])
			pause = m.pause(c.batch, c.limit, now)
		}
		if pause != c.want {
			t.Errorf("%s: a pause of %v, want %v", c.name, pause, c.want)
		}
	}
}
