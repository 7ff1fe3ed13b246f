package server

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// play runs lines of the form "command => reply", with a reply's line ends as spaces.
func (c *testConn) play(script string) {
	c.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		command, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		if got := strings.Join(strings.Fields(c.do(strings.Fields(command)...)), " "); got != want {
			c.t.Fatalf("%s: got %q, want %q", command, got, want)
		}
	}
}

// dialWithClock connects to a server whose time moves only by advance.
func dialWithClock(t *testing.T) (c *testConn, advance func(time.Duration)) {
	var elapsed atomic.Int64
	ts := startServer(t, func(s *testSetup) {
		s.cache.Clock = func() time.Time { return time.Unix(2_000_000_000, elapsed.Load()) }
	})
	return ts.dial(), func(d time.Duration) { elapsed.Add(int64(d)) }
}

func TestCostOptionGoesInAnyOrderAndCase(t *testing.T) {
	startServer(t).dial().play(`
		SET k a COST 0 => +OK
		OBJECT COST k => :0
		SET k b xx CoSt 250000 get ex 100 => $1 a
		OBJECT COST k => :250000
		SET k c COST 7 NX => $-1
		SET k d => +OK
		OBJECT COST k => :250000
		SET k e COST 9223372036854775807 => +OK
		SET k f COST => -ERR syntax error
		GETEX k COST 5 => -ERR syntax error
		SETCOST k -1 => -ERR invalid cost: COST takes an integer from 0 to 9223372036854775807
		SETCOST absent 1 => :0
		GET k => $1 e`)
}

func TestExpiryIsExactToTheMillisecond(t *testing.T) {
	c, advance := dialWithClock(t)
	c.play(`
		SET k v PX 1500 => +OK
		TTL k => :2
		PEXPIRETIME k => :2000000001500
		PEXPIRE k 1500 GT => :0
		PEXPIRE k 1500 LT => :0
		SET last v PXAT 9223372036854775807 => +OK
		PEXPIRETIME last => :9223372036854775807
		EXPIRETIME last => :9223372036854776`)
	advance(1499 * time.Millisecond)
	c.play(`
		PTTL k => :1
		TTL k => :0`)
	advance(2 * time.Millisecond)
	c.play(`TTL k => :-2`)
}

func TestOnlyAReadOfTheValueStartsTheCostClock(t *testing.T) {
	c, advance := dialWithClock(t)
	for command, learns := range map[string]bool{
		"GET k": true, "MGET k": true, "GETEX k": true, "GETDEL k": true, "GETRANGE k 0 1": true,
		"EXISTS k": false, "TTL k": false, "TYPE k": false, "STRLEN k": false, "SET k v XX GET": false, "DEL k": false,
	} {
		key := "key of " + command
		args := strings.Fields(command)
		args[1] = key
		before := c.infoField("keyspace_misses")
		c.do(args...)
		if missed := c.infoField("keyspace_misses") != before; missed != learns {
			t.Errorf("%s counted a miss: %v", command, missed)
		}
		advance(200 * time.Millisecond)
		c.do("SET", key, "v")
		if cost := c.do("OBJECT", "COST", key); learns && len(cost) != len(":200000\r\n") {
			t.Errorf("a refill 200 ms after %s costs %q", command, cost)
		}
	}
}

func TestAmendingKeysLeavesTheTypicalCostAlone(t *testing.T) {
	c := startServer(t).dial()
	c.do("SET", "counter", "0")
	c.do("SET", "page", "v", "COST", "50000")
	for _, command := range []string{"INCR counter", "INCRBYFLOAT counter 1", "APPEND counter 0", "SETBIT counter 7 1"} {
		c.do(strings.Fields(command)...)
		c.do(strings.Fields(command)...)
		c.do("SET", command, "v")
		c.expect(":50000\r\n", "OBJECT", "COST", command)
	}
}

func TestStringEncodings(t *testing.T) {
	c := startServer(t).dial()
	for value, want := range map[string]string{
		"-9223372036854775808": "int", "9223372036854775808": "embstr", "01": "embstr", "": "embstr",
		strings.Repeat("x", 44): "embstr", strings.Repeat("x", 45): "raw",
	} {
		c.do("SET", "k", value)
		c.expect(bulkReply(want), "OBJECT", "ENCODING", "k")
	}
}

func TestBitcountAgreesWithCountingOneByOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	value := make([]byte, 3*len(bitPiece{}))
	for i := range value {
		value[i] = byte(random.Uint32())
	}
	c := startServer(t).dial()
	c.do("SET", "k", string(value))
	for range 300 {
		start := random.IntN(8 * len(value))
		end := start + random.IntN(1<<random.IntN(24))
		want := 0
		for i := start; i <= end && i < 8*len(value); i++ {
			want += int(value[i/8] >> (7 - i%8) & 1)
		}
		c.expect(fmt.Sprintf(":%d\r\n", want), "BITCOUNT", "k", fmt.Sprint(start), fmt.Sprint(end), "BIT")
	}
}

func TestScanEndsFromAnyCursor(t *testing.T) {
	c := startServer(t).dial()
	c.do("MSET", "a", "1", "b", "2")
	for _, cursor := range []string{"1", "-1", "9007199254740991", "9007199254740992", "18446744073709551615"} {
		c.expectContains("*2\r\n$1\r\n0\r\n", "SCAN", cursor, "COUNT", "9223372036854775807")
	}
}
