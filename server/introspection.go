package server

import (
	"bytes"
	"slices"
	"strings"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/glob"
)

var introspectionCommands = []command{{
	name: "command", arity: -1, flags: anyTime, run: commandInfoCommand,
	since: "2.8.13", summary: "Describe every command",
	subcommands: []command{
		{
			name: "count", arity: 2, flags: anyTime, run: commandCountCommand,
			since: "2.8.13", summary: "Count the commands",
		},
		{
			name: "info", arity: -2, flags: anyTime, run: commandInfoCommand,
			since: "2.8.13", summary: "Give the arity, flags and key positions of commands", syntax: "[command-name ...]",
		},
		{
			name: "docs", arity: -2, flags: anyTime, run: commandDocsCommand,
			since: "7.0.0", summary: "Give the purpose and arguments of commands", syntax: "[command-name ...]",
		},
		{
			name: "list", arity: -2, flags: anyTime, run: commandListCommand,
			since: "7.0.0", summary: "Name the commands",
			syntax: "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]",
		},
		{
			name: "getkeys", arity: -4, flags: anyTime, run: commandGetKeysCommand,
			since: "2.8.13", summary: "Pick out the keys of a command line", syntax: "command [arg ...]",
		},
	},
}}

// flagNames holds Redis's names of the flags, by bit.
var flagNames = []string{
	"write", "readonly", "denyoom", "admin", "pubsub", "noscript", "loading", "stale", "fast", "no_auth", "no_multi", "allow_busy",
}

// groupCategories gives the ACL category of the groups whose name is not one.
var groupCategories = map[string]string{
	"generic": "keyspace", "sorted-set": "sortedset", "transactions": "transaction", "server": "",
}

func (cmd *command) flagNames() (names []string) {
	for bit, name := range flagNames {
		if cmd.is(1 << bit) {
			names = append(names, name)
		}
	}
	if cmd.findKeys != nil {
		names = append(names, "movablekeys")
	}
	return names
}

func (cmd *command) categories() (names []string) {
	add := func(name string, applies bool) {
		if applies {
			names = append(names, "@"+name)
		}
	}
	category, renamed := groupCategories[cmd.group]
	if !renamed {
		category = cmd.group
	}
	add("read", cmd.is(flagReadOnly))
	add("write", cmd.is(flagWrite))
	add(category, category != "")
	add("admin", cmd.is(flagAdmin))
	add("fast", cmd.is(flagFast))
	add("slow", !cmd.is(flagFast))
	add("dangerous", cmd.is(flagAdmin))
	return names
}

// named finds a command by its full name, such as "client|list", or returns nil.
func (t *commandTable) named(fullName []byte) *command {
	name, sub, nested := bytes.Cut(fullName, []byte("|"))
	cmd := t.lookup(name)
	if cmd != nil && nested {
		return cmd.subcommand(sub)
	}
	return cmd
}

// chosen returns the commands that args[2:] name, with nil for an unknown one, or else all.
func (t *commandTable) chosen(args [][]byte) []*command {
	if len(args) <= 2 {
		return slices.Clone(t.top)
	}
	commands := make([]*command, len(args)-2)
	for i, name := range args[2:] {
		commands[i] = t.named(name)
	}
	return commands
}

func commandCountCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyInt(int64(len(c.server.commands.top)))
}

func commandInfoCommand(c *client, args [][]byte, _ []engine.Key) {
	commands := c.server.commands.chosen(args)
	c.replyArray(len(commands))
	for _, cmd := range commands {
		if cmd == nil {
			c.replyNull()
		} else {
			c.replyCommandInfo(cmd)
		}
	}
}

func (c *client) replyCommandInfo(cmd *command) {
	c.replyArray(10)
	c.replyBulkString(cmd.fullName)
	c.replyInt(int64(cmd.arity))
	c.replyStatusSet(cmd.flagNames())
	c.replyInt(int64(cmd.keys.first))
	c.replyInt(int64(cmd.keys.last))
	c.replyInt(int64(cmd.keys.step))
	c.replyStatusSet(cmd.categories())
	c.replySet(0) // tips, which serve cluster proxies
	c.replyKeySpecs(cmd)
	if cmd.subcommands == nil {
		c.replySet(0)
		return
	}
	c.replyArray(len(cmd.subcommands))
	for i := range cmd.subcommands {
		c.replyCommandInfo(&cmd.subcommands[i])
	}
}

func (c *client) replyStatusSet(members []string) {
	c.replySet(len(members))
	for _, member := range members {
		c.replyStatus(member)
	}
}

// replyKeySpecs describes a range of keys. Any other layout is "unknown", which
// sends clients to COMMAND GETKEYS.
func (c *client) replyKeySpecs(cmd *command) {
	if cmd.keys.first == 0 && cmd.findKeys == nil {
		c.replySet(0)
		return
	}
	access := "RW"
	if cmd.is(flagReadOnly) {
		access = "RO"
	}
	step := func(name, kind string, fields int) {
		c.replyBulkString(name)
		c.replyMap(2)
		c.replyPair("type", kind)
		c.replyBulkString("spec")
		c.replyMap(fields)
	}
	c.replySet(1)
	c.replyMap(3)
	c.replyBulkString("flags")
	c.replyStatusSet([]string{access})
	if cmd.findKeys != nil {
		step("begin_search", "unknown", 0)
		step("find_keys", "unknown", 0)
		return
	}
	last := cmd.keys.last
	if last > 0 {
		last -= cmd.keys.first
	}
	step("begin_search", "index", 1)
	c.replyIntPair("index", int64(cmd.keys.first))
	step("find_keys", "range", 3)
	c.replyIntPair("lastkey", int64(last))
	c.replyIntPair("keystep", int64(cmd.keys.step))
	c.replyIntPair("limit", 0)
}

func commandListCommand(c *client, args [][]byte, _ []engine.Key) {
	matches := func(*command) bool { return true }
	switch filtered := len(args) == 5 && isWord(args[2], "filterby"); {
	case len(args) == 2:
	case filtered && isWord(args[3], "module"):
		matches = func(*command) bool { return false }
	case filtered && isWord(args[3], "aclcat"):
		category := "@" + strings.ToLower(string(args[4]))
		matches = func(cmd *command) bool { return slices.Contains(cmd.categories(), category) }
	case filtered && isWord(args[3], "pattern"):
		matches = func(cmd *command) bool { return glob.MatchFold(args[4], []byte(cmd.fullName)) }
	default:
		c.replyError(errSyntax)
		return
	}
	at, found := c.deferLen(), 0
	for _, cmd := range c.server.commands.byID {
		if matches(cmd) {
			c.replyBulkString(cmd.fullName)
			found++
		}
	}
	c.setArrayLen(at, found)
}

func commandGetKeysCommand(c *client, args [][]byte, _ []engine.Key) {
	line := args[2:]
	switch cmd := c.server.commands.find(line); {
	case cmd == nil:
		c.replyError("ERR Invalid command specified")
	case cmd.keys.first == 0 && cmd.findKeys == nil:
		c.replyError("ERR The command has no key arguments")
	case !cmd.accepts(len(line)):
		c.replyError("ERR Invalid number of arguments specified for command")
	default:
		positions := cmd.keyPositions(nil, line)
		if len(positions) == 0 && cmd.group != "scripting" { // only a script may have none
			c.replyError("ERR Invalid arguments specified for command")
			return
		}
		c.replyArray(len(positions))
		for _, at := range positions {
			c.replyBulk(line[at])
		}
	}
}
