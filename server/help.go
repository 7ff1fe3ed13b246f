package server

import (
	"strings"

	"github.com/zcamp/zcamp/engine"
)

// helpSubcommand derives HELP from the rows of parent's subcommands.
func helpSubcommand(parent *command) command {
	return command{
		name: "help", arity: 2, flags: anyTime,
		since: parent.since, summary: "List the subcommands",
		run: func(c *client, _ [][]byte, _ []engine.Key) {
			c.replyArray(1 + 2*len(parent.subcommands))
			c.replyStatus(strings.ToUpper(parent.name) + " <subcommand> [<arg> ...]. Subcommands are:")
			for i := range parent.subcommands {
				sub := &parent.subcommands[i]
				c.replyStatus(strings.TrimSpace(strings.ToUpper(sub.name) + " " + sub.syntax))
				c.replyStatus("    " + sub.summary + ".")
			}
		},
	}
}
