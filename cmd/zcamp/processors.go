package main

// A busy processor takes up to a megabyte in buffers, compressors and the runtime. The
// fixed part of the bound on RSS has room for baseProcessors, and the part that
// grows with the cache for one more in each memoryPerProcessor.
const (
	baseProcessors     = 4
	memoryPerProcessor = 32 << 20
)

// processorsFor is the server's GOMAXPROCS: one for each event loop, as far as
// cores and memory allow, and one for all other work.
func processorsFor(cores int, maxMemory int64) int {
	return int(min(int64(cores), baseProcessors+maxMemory/memoryPerProcessor)) + 1
}
