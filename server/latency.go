package server

import "github.com/zcamp/zcamp/engine"

// Monitoring tools ask for LATENCY LATEST on every scrape. The answer is that of
// a Redis whose latency-monitor-threshold is 0, as it is by default.
var latencyCommands = []command{
	{
		name: "latency", arity: -2, since: "2.8.13", summary: "Query the latency monitor, which is always off",
		subcommands: []command{
			{
				name: "latest", arity: 2, flags: adminFlags | anyTime, since: "2.8.13",
				summary: "List the latest latency spikes; there are none on record",
				run:     func(c *client, _ [][]byte, _ []engine.Key) { c.replyArray(0) },
			},
		},
	},
}
