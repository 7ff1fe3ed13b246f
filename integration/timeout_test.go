package integration

import (
	"errors"
	"io"
	"syscall"
	"testing"
	"time"
)

func TestRequestsSentToAStoppedServerAreServedDespiteTheTimeout(t *testing.T) {
	server := startZcamp(t)
	silent, clients := server.dial(t), make([]*conn, 200)
	for i := range clients {
		clients[i] = server.dial(t)
	}
	for _, c := range clients {
		c.must("PING")
	}
	silent.must("CONFIG", "SET", "timeout", "2")
	_ = server.cmd.Process.Signal(syscall.SIGSTOP)
	time.Sleep(3 * time.Second)
	for _, c := range clients {
		c.send("PING")
		c.flush()
	}
	_ = server.cmd.Process.Signal(syscall.SIGCONT)
	for _, c := range clients {
		if got := c.read().String(); got != "+PONG" {
			t.Fatalf("got %s", got)
		}
	}
	if _, err := silent.tryRead(); !errors.Is(err, io.EOF) {
		t.Errorf("the silent client was not closed: %v", err)
	}
}
