package server

import (
	"bytes"

	"github.com/zcamp/zcamp/engine"
)

var keyCommands = []command{
	{
		name: "del", arity: -2, flags: flagWrite, keys: allKeys, run: delCommand,
		since: "1.0.0", summary: "Remove keys", syntax: "key [key ...]",
	},
	{
		name: "unlink", arity: -2, flags: flagWrite | flagFast, keys: allKeys, run: delCommand,
		since: "4.0.0", summary: "Remove keys, as DEL does", syntax: "key [key ...]",
	},
	{
		name: "exists", arity: -2, flags: flagReadOnly | flagFast, keys: allKeys, run: existsCommand,
		since: "1.0.0", summary: "Count how many of the keys are present", syntax: "key [key ...]",
	},
	{
		name: "touch", arity: -2, flags: flagReadOnly | flagFast, keys: allKeys, run: touchCommand,
		since: "3.2.1", summary: "Mark keys as used without reading them", syntax: "key [key ...]",
	},
	{
		name: "type", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: typeCommand,
		since: "1.0.0", summary: "Name the kind of value a key holds", syntax: "key",
	},
	{
		name: "rename", arity: 3, flags: flagWrite, keys: twoKeys, run: renameCommand,
		since: "1.0.0", summary: "Give a value another key, replacing what is there", syntax: "key newkey",
	},
	{
		name: "renamenx", arity: 3, flags: flagWrite | flagFast, keys: twoKeys, run: renamenxCommand,
		since: "1.0.0", summary: "Give a value another key, unless that is taken", syntax: "key newkey",
	},
	{
		name: "copy", arity: -3, flags: flagWrite | flagDenyOOM | flagNoLock, keys: twoKeys, run: copyCommand,
		since: "6.2.0", summary: "Duplicate a value with its expiry and cost",
		syntax: "source destination [DB destination-db] [REPLACE]",
	},
	{
		name: "move", arity: 3, flags: flagWrite | flagFast | flagNoLock, keys: oneKey, run: moveCommand,
		since: "1.0.0", summary: "Send a key to another database", syntax: "key db",
	},
	{
		name: "setcost", arity: 3, flags: flagWrite | flagFast, keys: oneKey, run: setcostCommand,
		since: "7.0.0", summary: "Say what a value of any type costs to recompute", syntax: "key cost",
	},
}

const errSameObject = "ERR source and destination objects are the same"

func delCommand(c *client, _ [][]byte, keys []engine.Key) {
	var deleted int64
	for _, key := range keys {
		if c.session.Delete(key) {
			deleted++
		}
	}
	c.replyInt(deleted)
}

func existsCommand(c *client, _ [][]byte, keys []engine.Key) {
	c.replyInt(countExisting(c.session, keys))
}

func countExisting(session *engine.Session, keys []engine.Key) (found int64) {
	for _, key := range keys {
		if session.Peek(key) != nil {
			found++
		}
	}
	return found
}

func touchCommand(c *client, _ [][]byte, keys []engine.Key) {
	var found int64
	for _, key := range keys {
		if c.session.Get(key) != nil {
			found++
		}
	}
	c.replyInt(found)
}

func typeCommand(c *client, _ [][]byte, keys []engine.Key) {
	if it := c.session.Peek(keys[0]); it != nil {
		c.replyStatus(it.Type.String())
	} else {
		c.replyStatus("none")
	}
}

func renameCommand(c *client, args [][]byte, keys []engine.Key) {
	if c.session.Peek(keys[0]) == nil {
		c.replyError(errNoSuchKey)
	} else if bytes.Equal(args[1], args[2]) {
		c.replyOK()
	} else if _, err := c.session.Rename(keys[0], keys[1]); c.succeeded(err) {
		c.replyOK()
	}
}

func renamenxCommand(c *client, _ [][]byte, keys []engine.Key) {
	if c.session.Peek(keys[0]) == nil {
		c.replyError(errNoSuchKey)
	} else {
		c.renameIfFree(keys[0], keys[1])
	}
}

// renameIfFree replies whether from existed and to did not.
func (c *client) renameIfFree(from, to engine.Key) {
	if c.session.Peek(to) != nil {
		c.replyInt(0)
	} else if found, err := c.session.Rename(from, to); c.succeeded(err) {
		c.replyFlag(found)
	}
}

func moveCommand(c *client, args [][]byte, keys []engine.Key) {
	switch db, ok := c.dbArg(args[2]); {
	case !ok:
	case db == c.session.DB():
		c.replyError(errSameObject)
	default:
		to := c.session.KeyIn(db, args[1])
		c.lock(keys[0], to)
		c.renameIfFree(keys[0], to)
	}
}

func copyCommand(c *client, args [][]byte, keys []engine.Key) {
	db, replace := c.session.DB(), false
	for i := 3; i < len(args); i++ {
		switch {
		case isWord(args[i], "replace"):
			replace = true
		case isWord(args[i], "db") && i+1 < len(args):
			i++
			var ok bool
			if db, ok = c.dbArg(args[i]); !ok {
				return
			}
		default:
			c.replyError(errSyntax)
			return
		}
	}
	if db == c.session.DB() && bytes.Equal(args[1], args[2]) {
		c.replyError(errSameObject)
		return
	}
	to := c.session.KeyIn(db, args[2])
	c.lock(keys[0], to)
	if !replace && c.session.Peek(to) != nil {
		c.replyInt(0)
	} else if found, err := c.session.Copy(keys[0], to); c.succeeded(err) {
		c.replyFlag(found)
	}
}

func setcostCommand(c *client, args [][]byte, keys []engine.Key) {
	if cost, ok := c.costArg(args[2]); ok {
		c.replyFlag(c.session.SetCost(keys[0], cost))
	}
}
