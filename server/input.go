package server

import (
	"github.com/zcamp/zcamp/server/internal/buffer"
	"github.com/zcamp/zcamp/server/internal/request"
)

const (
	// minRead is the least room worth a read.
	minRead = 512
	// gentleGrowth is the size from which a buffer of many commands grows by a
	// quarter, so that it uses nearly all of the memory it is charged for.
	gentleGrowth = 4 << 20
)

// input holds bytes that have arrived but not run: the start of a command, or
// whole commands while the client is paused. Usually it is empty.
type input struct {
	parser request.Parser
	held   []byte
	start  int // held[:start] has run
	// paused is set while commands wait for the client to take earlier replies.
	paused bool
}

func (in *input) waiting() []byte { return in.held[in.start:] }

// inputSpace returns where to read: after the held bytes, or else into scratch.
func (c *client) inputSpace(scratch []byte) []byte {
	in := &c.conn.input
	if in.held == nil || cap(in.held)-len(in.held) < minRead && !c.holdInput(in.waiting()) {
		return scratch
	}
	return in.held[len(in.held):cap(in.held)]
}

// takeInput returns all that waits to run, given what was read into inputSpace.
func (c *client) takeInput(fresh []byte) []byte {
	in := &c.conn.input
	if in.held == nil {
		return fresh
	}
	c.work.sawLarge = true
	in.held = in.held[:len(in.held)+len(fresh)]
	return in.waiting()
}

// keepInput holds rest, the end of what takeInput returned, for later.
func (c *client) keepInput(rest []byte) {
	in := &c.conn.input
	switch {
	case len(rest) == 0:
		c.dropInput()
	case in.held == nil || cap(in.held) > readSize && cap(in.held)/8 > len(rest):
		c.holdInput(rest)
	default:
		in.start = len(in.held) - len(rest)
	}
}

// holdInput moves data to a new buffer with room to spare. The buffer follows
// what has arrived, not what was declared, so a bare length costs nothing.
func (c *client) holdInput(data []byte) bool {
	conn, in := c.conn, &c.conn.input
	expected, largest := in.parser.Expected()
	size := 2 * len(data)
	switch inValue := largest > expected/2 && expected > len(data); {
	case inValue && expected <= 2*size:
		size = expected + minRead // for the options that follow it
	case !inValue && len(data) > gentleGrowth:
		size = len(data) + len(data)/4
	}
	size = buffer.Size(size + minRead)
	conn.account.valueIn.Store(int64(min(size, largest+largest/3+4*minRead)))
	old := in.held
	in.held, in.start = nil, 0
	ok := c.charge(size - cap(old))
	if ok {
		in.held = append(buffer.Get(size), data...)
	}
	buffer.Put(old)
	return ok
}

func (c *client) dropInput() {
	in := &c.conn.input
	if in.held != nil {
		c.freeBuffer(in.held)
		c.conn.account.valueIn.Store(0)
		in.held, in.start = nil, 0
	}
}
