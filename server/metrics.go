package server

import "time"

// Stats is a reading of the server's own figures; the engine has the rest.
// Counts run from the start or the last CONFIG RESETSTAT.
type Stats struct {
	Clients             int
	ClientMemory        int64 // bytes that maxmemory-clients bounds
	Connections         int64
	RejectedConnections int64
	EvictedClients      int64 // closed for the size of their buffers
	BytesIn, BytesOut   int64
	Commands            []CommandStats // those that were used, by name
	// Latency[i] counts the commands that ran for less than 2^i microseconds
	// and are in no earlier bucket. The last bucket has no bound.
	Latency [LatencyBuckets]int64

	// Only INFO shows these.
	reads, writes int64
	errors        map[string]int64
}

// LatencyBuckets is the length of Stats.Latency.
const LatencyBuckets = 22

// CommandStats describes the use of one command. O(1) commands that arrive
// together are timed together, and share that time equally.
type CommandStats struct {
	Name                    string
	Calls, Rejected, Failed int64
	Time                    time.Duration
}
