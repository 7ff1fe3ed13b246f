package server

import (
	"slices"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/syntax"
)

func commandDocsCommand(c *client, args [][]byte, _ []engine.Key) {
	commands := slices.DeleteFunc(c.server.commands.chosen(args), func(cmd *command) bool { return cmd == nil })
	c.replyMap(len(commands))
	for _, cmd := range commands {
		c.replyCommandDocs(cmd)
	}
}

func (c *client) replyCommandDocs(cmd *command) {
	c.replyBulkString(cmd.fullName)
	at, fields := c.deferLen(), 3
	c.replyPair("summary", cmd.summary)
	c.replyPair("since", cmd.since)
	c.replyPair("group", cmd.group)
	if arguments, _ := syntax.Parse(cmd.syntax); len(arguments) > 0 { // a test parses every line
		c.replyArgumentDocs(arguments)
		fields++
	}
	if cmd.subcommands != nil {
		c.replyBulkString("subcommands")
		c.replyMap(len(cmd.subcommands))
		for i := range cmd.subcommands {
			c.replyCommandDocs(&cmd.subcommands[i])
		}
		fields++
	}
	c.setMapLen(at, fields)
}

func (c *client) replyArgumentDocs(arguments []syntax.Argument) {
	c.replyBulkString("arguments")
	c.replyArray(len(arguments))
	for _, arg := range arguments {
		at, fields := c.deferLen(), 2
		c.replyPair("name", arg.Name)
		c.replyPair("type", arg.Type)
		if arg.Type == "key" {
			c.replyIntPair("key_spec_index", 0)
			fields++
		}
		if arg.Token != "" {
			c.replyPair("token", arg.Token)
			fields++
		}
		if flags := arg.Flags(); len(flags) > 0 {
			c.replyBulkString("flags")
			c.replyStatusSet(flags)
			fields++
		}
		if arg.Arguments != nil {
			c.replyArgumentDocs(arg.Arguments)
			fields++
		}
		c.setMapLen(at, fields)
	}
}
