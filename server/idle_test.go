package server

import (
	"testing"
	"time"
)

// unservedClient is listed, but nothing reads or writes its socket, as in a stopped process.
func (ts *testServer) unservedClient() (*testConn, *client) {
	peer, accepted := ts.unservedPair()
	c := ts.newClient(accepted)
	ts.clients.add(c)
	ts.t.Cleanup(c.conn.driver.close)
	return peer, c
}

func TestTheTimeoutSparesAClientThatWaitsForTheServer(t *testing.T) {
	sendRequest := func(t *testing.T, peer *testConn, conn *connection) {
		peer.send("PING")
		waitUntil(t, "the request arrives", conn.waitsForServer)
	}
	for name, c := range map[string]struct {
		prepare func(t *testing.T, peer *testConn, conn *connection)
		closed  bool
	}{
		"a silent client":          {func(*testing.T, *testConn, *connection) {}, true},
		"one that has half closed": {func(_ *testing.T, peer *testConn, _ *connection) { peer.closeWrite() }, true},
		"an unread request":        {sendRequest, false},
		"room for a waiting reply": {func(_ *testing.T, _ *testConn, conn *connection) { conn.outbox.backlog.Store(1) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			eachDriver(t, func(t *testing.T, driver func(*testSetup)) {
				ts := buildServer(t, driver, func(s *testSetup) { s.IdleTimeout = time.Second })
				ts.startLoops()
				peer, client := ts.unservedClient()
				c.prepare(t, peer, client.conn)
				ts.closeIdleClients(time.Hour)
				ts.closeIdleClients(time.Hour)
				if got := client.conn.killed.Load(); got != c.closed {
					t.Errorf("closed: %t", got)
				}
			})
		})
	}
}

func TestAClientThatWaitsForAWorkspaceIsNotIdle(t *testing.T) {
	eachDriver(t, func(t *testing.T, driver func(*testSetup)) {
		ts := buildServer(t, driver)
		ts.workspaces.maxFull = 0
		ts.serveListener(ts.loopbackListener())
		c := ts.dial()
		conn := ts.clientOf(c).conn
		for range maxSmallWorkspaces {
			ts.workspaces.smallInUse <- struct{}{}
		}
		c.send("ECHO", "served")
		func() {
			defer func() { <-ts.workspaces.smallInUse }()
			waitUntil(t, "it is no longer idle", func() bool { return conn.idle(time.Hour) == 0 })
		}()
		c.expectNext(bulkReply("served"))
	})
}
