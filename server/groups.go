package server

// commandGroup is a set of commands under one of Redis's group names.
type commandGroup struct {
	name     string
	commands []command
}

// commandGroups lists every command. A name may head several entries, and the
// subcommands of a command that appears twice are joined.
func commandGroups() []commandGroup {
	return []commandGroup{
		// Strings and keys.
		{"string", stringCommands},
		{"string", storeCommands},
		{"string", counterCommands},
		{"bitmap", bitCommands},
		{"generic", keyCommands},
		{"generic", expiryCommands},
		{"generic", scanCommands},
		{"generic", objectCommands},
		{"server", memoryCommands},
		{"server", databaseCommands},

		// Collections.
		{"hash", hashCommands},
		{"set", setCommands},
		{"sorted-set", sortedSetCommands},
		{"list", listCommands},
		{"generic", sortCommands},

		// Scripts and messages.
		{"scripting", scriptingCommands},
		{"pubsub", pubsubCommands},
		{"connection", trackingCommands},

		// The connection and the server.
		{"connection", connectionCommands},
		{"connection", clientCommands},
		{"transactions", transactionCommands},
		{"server", adminCommands},
		{"server", slowlogCommands},
		{"server", latencyCommands},
		{"server", introspectionCommands},
	}
}
