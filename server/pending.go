package server

import (
	"net"

	"github.com/zcamp/zcamp/engine"
)

// Each part leaves this file as its body lands.

// Start opens the configured listeners and serves them in the background.
func (s *Server) Start() error { panic("pending") }

// Serve serves l in the background, until Stop closes it.
func (s *Server) Serve(l net.Listener) { panic("pending") }

// Stats takes no engine lock.
func (s *Server) Stats() Stats { panic("pending") }

type (
	connection   struct{}
	clientList   struct{}
	clientMemory struct{}
	watchTable   struct{}
	slowlog      struct{}
	serverStats  struct{}
	replyMode    uint8
	transaction  struct{ running bool }
)

var connectionCommands []command

func (l *clientList) all() []*client                       { panic("pending") }
func (l *clientList) find(id int64) *client                { panic("pending") }
func (w *watchTable) keyChanged(int, []byte)               {}
func (w *watchTable) flushing(*engine.Session, int)        {}
func (c *client) kill()                                    { panic("pending") }
func (c *client) push(frame []byte)                        { panic("pending") }
func (c *client) deliverPushes()                           { panic("pending") }
func (c *client) growOutput(int) bool                      { return true }
func (c *client) dropOutput()                              {}
func (c *client) charge(int) bool                          { return true }
func (c *client) countError(string)                        {}
func (c *client) discardTransaction()                      {}
func (c *client) hashKeys(*command, [][]byte) []engine.Key { panic("pending") }
func (c *client) invoke(*command, [][]byte, []engine.Key)  { panic("pending") }
