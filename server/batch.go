package server

import (
	"errors"
	"unsafe"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/request"
)

// The memory of an argument beyond its bytes, and what it adds if it is a key.
const (
	wordOverhead = int(unsafe.Sizeof([]byte(nil)))
	keyOverhead  = int(unsafe.Sizeof(engine.Key{}) + unsafe.Sizeof(0))
)

// parsedCommand is one command of a run.
type parsedCommand struct {
	cmd  *command // nil if unknown
	args [][]byte
	key  []engine.Key // its only key, hashed ahead; nil for other commands
	end  int          // offset of the input that follows it
}

// process runs the commands that fresh completes, and sends their replies.
func (c *client) process(fresh []byte) {
	conn, w := c.conn, c.work
	idleSince := conn.lastActive.Swap(busyNow)
	active := len(fresh) > 0 || conn.input.paused
	if len(fresh) > 0 {
		w.traffic.reads++
		w.traffic.bytesIn += int64(len(fresh))
	}
	c.keepInput(c.runAll(c.takeInput(fresh)))
	c.deliverPushes()
	if active {
		c.publishProfile()
		idleSince = int64(w.mark)
	}
	c.holdReplies()
	c.flush()
	conn.lastActive.Store(idleSince)
	w.counters.addTraffic(w.traffic)
	w.traffic = traffic{}
}

// runAll returns the input that cannot run yet.
func (c *client) runAll(data []byte) []byte {
	defer ExitOnPanic(c.server.log)
	c.work.mark, c.conn.input.paused = c.server.clock(), false
	for len(data) > 0 && c.mayRun() {
		run, used, err := c.parseRun(data)
		switch {
		case len(run) > 0:
			used = c.executeRun(run)
		case errors.Is(err, request.ErrOversized):
			c.refuseOversized()
		case err != nil:
			c.replyError("ERR " + err.Error())
			c.conn.closing = true
		case used == 0:
			return data
		}
		data = data[used:]
	}
	if c.conn.closing {
		return nil
	}
	return data
}

// mayRun reports whether the next command may run now.
func (c *client) mayRun() bool {
	conn := c.conn
	conn.input.paused = conn.outbox.backlog.Load() >= pauseBacklog
	return !conn.input.paused && conn.isOpen()
}

// parseRun parses the next few commands and starts fetching their keys from
// memory, so that the cache misses overlap. If it finds none, used is the bytes
// that hold no command.
func (c *client) parseRun(data []byte) (run []parsedCommand, used int, err error) {
	w, parser := c.work, &c.conn.input.parser
	options := c.server.options.Load()
	limits := request.Limits{
		Bulk:     options.MaxBulkLen,
		Storable: max(c.server.engine.MaxValueSize(), request.MaxLine),
		Stranger: c.needsAuth(),
	}
	run, space, keys := w.run[:0], w.args[:0], w.runKeys[:0]
	for {
		args, size, err := parser.Next(data[used:], space, &limits)
		if len(args) == 0 {
			if len(run) == 0 {
				return nil, size, err
			}
			parser.Reset() // meet it again once the run is over
			break
		}
		used += size
		next := parsedCommand{cmd: c.server.commands.find(args), args: args, end: used}
		if next.cmd != nil && next.cmd.keys == oneKey && next.cmd.findKeys == nil && len(args) > 1 {
			keys = append(keys, c.session.Key(args[1]))
			next.key = keys[len(keys)-1:]
		}
		run = append(run, next)
		if len(args) > cap(space) {
			w.sawLarge = true
			break
		}
		space = space[len(args):len(args)]
		// AUTH lifts the limits, so a stranger's commands are parsed one by one.
		if used == len(data) || len(run) == cap(run) || limits.Stranger || request.IsInline(data[used:]) {
			break
		}
	}
	if len(keys) > 1 {
		c.session.Prefetch(keys)
	}
	return run, used, nil
}

// executeRun returns the bytes of input that have run: at least one command, unless the client is killed.
func (c *client) executeRun(run []parsedCommand) (used int) {
	c.session.Tick()
	c.work.threshold = c.server.options.Load().SlowlogThreshold
	db := c.session.DB()
	if words := len(run[len(run)-1].args); words > len(c.work.args) {
		size := words * (wordOverhead + keyOverhead)
		defer c.charge(-size)
		if !c.charge(size) {
			return 0
		}
	}
	for i := range run {
		next := &run[i]
		if c.session.DB() != db {
			next.key = nil
		}
		c.execute(next.cmd, next.args, next.key)
		used = next.end
		if c.outputLen() >= flushSize {
			c.flushMidBatch()
		}
		if !c.mayRun() {
			break
		}
	}
	c.lap()
	return used
}

// flushMidBatch keeps the time of a write out of the commands' figures.
func (c *client) flushMidBatch() {
	c.lap()
	c.flush()
	c.work.mark = c.server.clock()
}
