package server

import "github.com/zcamp/zcamp/engine"

var databaseCommands = []command{
	{
		name: "dbsize", arity: 1, flags: flagReadOnly | flagFast | flagLockAll, run: dbsizeCommand,
		since: "1.0.0", summary: "Count the keys of the database",
	},
	{
		name: "flushdb", arity: -1, flags: flagWrite, run: flushdbCommand,
		since: "1.0.0", summary: "Empty the database", syntax: "[ASYNC|SYNC]",
	},
	{
		name: "flushall", arity: -1, flags: flagWrite, run: flushallCommand,
		since: "1.0.0", summary: "Empty every database", syntax: "[ASYNC|SYNC]",
	},
}

func dbsizeCommand(c *client, _ [][]byte, _ []engine.Key) {
	keys, _ := c.session.Size(c.session.DB())
	c.replyInt(keys)
}

func flushdbCommand(c *client, args [][]byte, _ []engine.Key) {
	c.flushDatabase(c.session.DB(), args[1:])
}

func flushallCommand(c *client, args [][]byte, _ []engine.Key) {
	const everyDatabase = -1
	c.flushDatabase(everyDatabase, args[1:])
}

func (c *client) flushDatabase(db int, mode [][]byte) {
	if !isFlushMode(mode) {
		c.replyError(errSyntax)
		return
	}
	c.session.Flush(db)
	c.replyOK()
}
