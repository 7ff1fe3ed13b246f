package server

import (
	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/script"
)

const (
	evalFlags     = flagNoScript | flagStale | flagNoLock
	evalArguments = " numkeys [key [key ...]] [arg [arg ...]]"
)

var scriptingCommands = []command{
	{name: "eval", arity: -3, flags: evalFlags | flagPublishes, findKeys: countedKeys(2), run: evalCommand,
		since: "2.6.0", summary: "Run a Lua script atomically", syntax: "script" + evalArguments},
	{name: "evalsha", arity: -3, flags: evalFlags | flagPublishes, findKeys: countedKeys(2), run: evalSHACommand,
		since: "2.6.0", summary: "Run a cached script, named by its SHA-1", syntax: "sha1" + evalArguments},
	{name: "eval_ro", arity: -3, flags: evalFlags | flagReadOnly, findKeys: countedKeys(2), run: evalCommand,
		since: "7.0.0", summary: "Run a Lua script that may not write", syntax: "script" + evalArguments},
	{name: "evalsha_ro", arity: -3, flags: evalFlags | flagReadOnly, findKeys: countedKeys(2), run: evalSHACommand,
		since: "7.0.0", summary: "Run a cached script that may not write", syntax: "sha1" + evalArguments},
	{name: "script", arity: -2, since: "2.6.0", summary: "Manage Lua scripts", subcommands: []command{
		{name: "exists", arity: -3, flags: flagNoScript, run: scriptExistsCommand,
			since: "2.6.0", summary: "Tell which scripts are cached", syntax: "sha1 [sha1 ...]"},
		{name: "flush", arity: -2, flags: flagNoScript, run: scriptFlushCommand,
			since: "2.6.0", summary: "Forget every cached script", syntax: "[ASYNC|SYNC]"},
		{name: "kill", arity: 2, flags: flagNoScript | flagAllowBusy, run: scriptKillCommand,
			since: "2.6.0", summary: "Stop the running script, unless it has written"},
		{name: "load", arity: 3, flags: flagNoScript | flagStale, run: scriptLoadCommand,
			since: "2.6.0", summary: "Cache a script and return its SHA-1", syntax: "script"},
	}},
}

const errNoScript = "NOSCRIPT No matching script. Please use EVAL."

func evalCommand(c *client, args [][]byte, _ []engine.Key) {
	keyCount, ok := c.scriptKeyCount(args)
	if !ok {
		return
	}
	compiled, err := c.server.scripts.cache.Compile(args[1])
	if err != nil {
		c.replyError("ERR " + err.Error())
		return
	}
	c.runScript(compiled, args[3:3+keyCount], args[3+keyCount:])
}

func evalSHACommand(c *client, args [][]byte, _ []engine.Key) {
	if len(args[1]) != script.SHALen {
		c.replyError(errNoScript)
		return
	}
	keyCount, ok := c.scriptKeyCount(args)
	if !ok {
		return
	}
	compiled := c.server.scripts.cache.Find(args[1])
	if compiled == nil {
		c.replyError(errNoScript)
		return
	}
	c.runScript(compiled, args[3:3+keyCount], args[3+keyCount:])
}

func (c *client) scriptKeyCount(args [][]byte) (int, bool) {
	n, ok := c.intArg(args[2])
	switch {
	case !ok:
	case n > int64(len(args)-3):
		c.replyError("ERR Number of keys can't be greater than number of args")
	case n < 0:
		c.replyError("ERR Number of keys can't be negative")
	default:
		return int(n), true
	}
	return 0, false
}

func scriptLoadCommand(c *client, args [][]byte, _ []engine.Key) {
	compiled, err := c.server.scripts.cache.Load(args[2])
	if err != nil {
		c.replyError("ERR " + err.Error())
		return
	}
	c.replyBulkString(compiled.SHA)
}

func scriptExistsCommand(c *client, args [][]byte, _ []engine.Key) {
	c.replyArray(len(args) - 2)
	for _, sha := range args[2:] {
		c.replyFlag(c.server.scripts.cache.Find(sha) != nil)
	}
}

func scriptFlushCommand(c *client, args [][]byte, _ []engine.Key) {
	if !isFlushMode(args[2:]) {
		c.replyError("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
		return
	}
	c.server.scripts.cache.Flush()
	c.replyOK()
}

func scriptKillCommand(c *client, _ [][]byte, _ []engine.Key) {
	if refusal := c.server.scripts.kill(); refusal != "" {
		c.replyError(refusal)
		return
	}
	c.replyOK()
}
