package server

import (
	"cmp"
	"fmt"
	"sync"
)

// profile is what other goroutines may know of a client, as of its last batch.
type profile struct {
	mu sync.Mutex
	description
}

type description struct {
	name, libName, libVersion string

	lastCommand      *command
	db               int
	topics           [topicKinds]int
	queued           int // -1 outside MULTI
	queuedBytes      int
	input, inputFree int
	tracking         string // CLIENT LIST's flags for it
	redirect         int64
}

func (d description) isSubscriber() bool { return d.topics != [topicKinds]int{} }

func (c *client) publishProfile() {
	in, p := &c.conn.input, &c.conn.profile
	tracking, redirect := c.trackingInfo()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastCommand, p.db = c.lastCommand, c.session.DB()
	p.topics, p.tracking, p.redirect = c.subscriptions.counts(), tracking, redirect
	p.queued, p.queuedBytes = -1, c.transaction.bytes
	if c.transaction.open {
		p.queued = len(c.transaction.queue)
	}
	p.input, p.inputFree = len(in.waiting()), cap(in.held)-len(in.held)
}

// label sets one of the names in the client's own profile.
func (c *client) label(field *string, value []byte) {
	c.charge(len(value) - len(*field))
	c.conn.profile.mu.Lock()
	defer c.conn.profile.mu.Unlock()
	*field = string(value)
}

func (c *client) describe() description {
	p := &c.conn.profile
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.description
}

// appendClientLine appends the client's line of CLIENT LIST.
func (c *client) appendClientLine(dst []byte) []byte {
	conn, d, now := c.conn, c.describe(), c.server.clock()
	flags, events, lastCommand, protocol := "", "r", "NULL", 2
	if d.isSubscriber() {
		flags += "P"
	}
	if d.queued >= 0 {
		flags += "x"
	}
	flags += d.tracking
	if conn.isUnix() {
		flags += "U"
	}
	conn.outbox.mu.Lock()
	backlog, buffers := conn.outbox.backlog.Load(), len(conn.outbox.queue)
	conn.outbox.mu.Unlock()
	if backlog > 0 {
		events = "rw"
	}
	if d.lastCommand != nil {
		lastCommand = d.lastCommand.fullName
	}
	if c.resp3() {
		protocol = 3
	}
	// An idle client has no fixed buffers, so argv-mem and obl are always 0.
	return fmt.Appendf(dst, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d "+
		"multi=%d qbuf=%d qbuf-free=%d argv-mem=0 multi-mem=%d obl=0 oll=%d omem=%d tot-mem=%d events=%s cmd=%s "+
		"user=default redir=%d resp=%d lib-name=%s lib-ver=%s\n",
		c.id, conn.address(), conn.localAddress(), conn.fd, d.name,
		int64((now - conn.created).Seconds()), int64(conn.idle(now).Seconds()), cmp.Or(flags, "N"), d.db,
		d.topics[channelTopic], d.topics[patternTopic], d.topics[shardTopic],
		d.queued, d.input, d.inputFree, d.queuedBytes, buffers, backlog, conn.account.held.Load(), events, lastCommand,
		d.redirect, protocol, d.libName, d.libVersion)
}
