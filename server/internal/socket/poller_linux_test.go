//go:build amd64 || arm64

package socket

import "testing"

func TestAPollerThatWasParkedYieldsOnceBeforeItHolds(t *testing.T) {
	poller, err := NewPoller()
	if err != nil {
		t.Fatal(err)
	}
	defer poller.Close()
	p, yields := poller.(*epoller), 0
	p.yield = func() { yields++ }
	// The event comes only once Wait has turned to the runtime's poller.
	p.pollAtGate = func(uintptr) bool {
		p.Wake()
		return p.poll(0)
	}
	for i, step := range []struct {
		hold, pending bool
		yields        int
	}{
		{hold: true, pending: true, yields: 0},
		{hold: false, pending: false, yields: 0},
		{hold: true, pending: true, yields: 1},
		{hold: true, pending: true, yields: 1}, // a busy loop pays nothing
		{hold: false, pending: false, yields: 1},
		{hold: false, pending: true, yields: 1},
		{hold: true, pending: true, yields: 2},
	} {
		if step.pending {
			p.Wake()
		}
		p.Wait(step.hold)
		if yields != step.yields {
			t.Fatalf("after step %d, %+v: %d yields", i, step, yields)
		}
	}
}
