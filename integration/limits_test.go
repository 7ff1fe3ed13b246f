package integration

import (
	"io"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func TestFiveThousandIdleConnectionsTakeLittleMemory(t *testing.T) {
	const connections = 5000
	var files syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files); err != nil || files.Cur < connections+100 {
		missing(t, "a limit of more than 5,000 open files")
	}
	server := startZcamp(t, "--zone-max-share", "0") // compressing needs the deepest stack
	value := strings.Repeat("a value of some length ", 50)
	clients := make([]*conn, connections)
	for i := range clients {
		clients[i] = server.dial(t)
	}
	for i, c := range clients {
		c.send("SET", "key:"+strconv.Itoa(i%100), value)
		c.flush()
	}
	for _, c := range clients {
		if got := c.read().String(); got != "+OK" {
			t.Fatal(got)
		}
	}
	if got := server.dial(t).infoInt("connected_clients"); got != connections+1 {
		t.Fatalf("%d clients are connected", got)
	}
	peak := server.peakRSS(t)
	t.Logf("peak RSS: %d MiB", peak>>20)
	if peak >= 100<<20 {
		t.Fail()
	}
}

func TestRunningOutOfDescriptorsRefusesClientsAndRecovers(t *testing.T) {
	port := freePort(t)
	server := startProcess(t, exec.Command("sh", "-c", `ulimit -n 40 && GOMAXPROCS=64 exec "$@"`, "sh",
		zcampBinary(t), "--port", port, "--maxmemory", "16mb"), port)
	var served []*conn
	for range 60 {
		c := server.dial(t)
		switch got := c.do("PING").String(); {
		case got == "+PONG":
			served = append(served, c)
		case !strings.HasPrefix(got, "-ERR max number of clients reached"):
			t.Fatalf("got %s", got)
		}
	}
	if len(served) < 20 || len(served) >= 40 {
		t.Fatalf("%d clients were served", len(served))
	}
	for _, c := range served {
		c.expect("+PONG", "PING")
		_ = c.socket.Close()
	}
	eventually(t, "a new client is served", func() bool { return !server.dial(t).do("PING").isError() })
}

func TestOneHugeReplyIsBoundedAndItsMemoryReturned(t *testing.T) {
	const clientMemory = 64 << 20
	server := startZcamp(t, "--maxmemory", "16mb", "--maxmemory-clients", strconv.Itoa(clientMemory))
	other, greedy := server.dial(t), server.dial(t)
	other.must("SET", "k", strings.Repeat("v", 1<<20))
	greedy.send(append([]string{"MGET"}, slices.Repeat([]string{"k"}, 2000)...)...)
	greedy.flush()
	if got, _ := io.ReadAll(greedy.in); !strings.Contains(string(got), "maxmemory-clients") {
		t.Errorf("got %.100q", got)
	}
	other.expect(":1048576", "STRLEN", "k")
	if peak := server.peakRSS(t); peak > rssBound(16<<20)+clientMemory {
		t.Errorf("peak RSS is %d MiB", peak>>20)
	}
	eventually(t, "the reply's memory is returned", func() bool { return server.rss(t) < rssBound(16<<20) })
}
