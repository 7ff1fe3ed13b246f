package server

import "github.com/zcamp/zcamp/engine"

// The places where pub/sub, tracking and scripts join the core. Each leaves this
// file as its body lands.

// subscriptionCounts is called on the client's goroutine for each command, so it must be cheap.
func (c *client) subscriptionCounts() (channels, patterns int) { return 0, 0 }

// trackingInfo gives CLIENT LIST's flags ("t", "B", "R") and redir (-1 when off).
// It is called on the client's goroutine after each batch, so it must be cheap.
func (c *client) trackingInfo() (flags string, redirect int64) { return "", -1 }

// trackRead is called after each flagReadOnly command, with its keys still
// locked; the keys are args[i] for i in cmd.keyPositions. c is never a script's client.
func (c *client) trackRead(cmd *command, args [][]byte) {}

// commandDone is called after each command from the network that ran or was
// refused (not queued), with no lock held. cmd is nil if it is unknown.
func (c *client) commandDone(cmd *command) {}

func (c *client) leavePubSub()  {}
func (c *client) stopTracking() {}

func (s *Server) invalidateKey(by *engine.Session, key []byte) {}
func (s *Server) invalidateAll()                               {}

// The figures for INFO. Every shard may be locked.
func (s *Server) pubsubStats() (channels, patterns int)               { return 0, 0 }
func (s *Server) trackingStats() (clients, keys, items, prefixes int) { return 0, 0, 0, 0 }
func (s *Server) scriptStats() (scripts, bytes int)                   { return 0, 0 }
