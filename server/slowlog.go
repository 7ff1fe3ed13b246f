package server

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zcamp/zcamp/engine"
)

// Redis's bounds on an entry.
const (
	slowlogArgs    = 32
	slowlogArgSize = 128
)

var slowlogCommands = []command{{
	name: "slowlog", arity: -2, since: "2.2.12", summary: "Inspect the log of slow commands",
	subcommands: []command{
		{
			name: "get", arity: -2, flags: flagAdmin | anyTime, run: slowlogGetCommand,
			since: "2.2.12", summary: "List the latest slow commands, newest first", syntax: "[count]",
		},
		{
			name: "len", arity: 2, flags: flagAdmin | anyTime, run: slowlogLenCommand,
			since: "2.2.12", summary: "Count the entries",
		},
		{
			name: "reset", arity: 2, flags: flagAdmin | anyTime, run: slowlogResetCommand,
			since: "2.2.12", summary: "Forget all entries",
		},
	},
}}

type slowlog struct {
	mu      sync.Mutex
	entries []*slowCommand // oldest first
	nextID  int64
}

type slowCommand struct {
	id            int64
	at            time.Time
	took          time.Duration
	args          []string
	address, name string
}

func (c *client) logIfSlow(cmd *command, args [][]byte, took time.Duration) {
	// The commands inside EXEC are logged in its place.
	if threshold := c.work.threshold; threshold < 0 || took < threshold || cmd.fullName == "exec" {
		return
	}
	name := c.describe().name
	entry := &slowCommand{
		at: time.Now(), took: took, args: abridge(cmd, args),
		address: c.conn.address(), name: strings.Clone(name[:min(len(name), slowlogArgSize)]),
	}
	l := &c.server.slowlog
	l.mu.Lock()
	defer l.mu.Unlock()
	entry.id = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	l.entries = l.entries[max(0, len(l.entries)-c.server.options.Load().SlowlogLen):]
}

func abridge(cmd *command, args [][]byte) []string {
	words := make([]string, min(len(args), slowlogArgs))
	for i := range words {
		switch arg := args[i]; {
		case i == slowlogArgs-1 && len(args) > slowlogArgs:
			words[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case isSecret(cmd, args, i):
			words[i] = "(redacted)"
		case len(arg) > slowlogArgSize:
			words[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:slowlogArgSize], len(arg)-slowlogArgSize)
		default:
			words[i] = string(arg)
		}
	}
	return words
}

// isSecret reports whether args[i] could be a password.
func isSecret(cmd *command, args [][]byte, i int) bool {
	if cmd.fullName == "config|set" {
		return i > 2 && i%2 == 1 && bytes.Contains(bytes.ToLower(args[i-1]), []byte("pass"))
	}
	return i > 0 && cmd.is(flagSecret)
}

func slowlogGetCommand(c *client, args [][]byte, _ []engine.Key) {
	count := int64(10)
	if len(args) > 3 {
		c.replyError(errSubcommandArity(args))
		return
	}
	if len(args) == 3 {
		var ok bool
		if count, ok = parseInt(args[2]); !ok || count < -1 {
			c.replyError("ERR count should be greater than or equal to -1")
			return
		}
	}
	entries := c.server.slowlog.all()
	if count >= 0 && count < int64(len(entries)) {
		entries = entries[len(entries)-int(count):]
	}
	c.replyArray(len(entries))
	for _, entry := range slices.Backward(entries) {
		c.replyArray(6)
		c.replyInt(entry.id)
		c.replyInt(entry.at.Unix())
		c.replyInt(entry.took.Microseconds())
		c.replyArray(len(entry.args))
		for _, arg := range entry.args {
			c.replyBulkString(arg)
		}
		c.replyBulkString(entry.address)
		c.replyBulkString(entry.name)
	}
}

// all needs no copy, since entries are only ever appended.
func (l *slowlog) all() []*slowCommand {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.entries
}

func slowlogLenCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyInt(int64(len(c.server.slowlog.all())))
}

func slowlogResetCommand(c *client, _ [][]byte, _ []engine.Key) {
	l := &c.server.slowlog
	l.mu.Lock()
	l.entries = nil
	l.mu.Unlock()
	c.replyOK()
}
