package server

import (
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
)

// panicStatus is the runtime's own for a panic.
const panicStatus = 2

// ExitOnPanic, when deferred, logs a panic and ends the process. The panic may have
// left a shard half changed, and a cold cache is better than a wrong one. Calls that
// were deferred before it never run, so they release no lock and recover nothing.
func ExitOnPanic(log *slog.Logger) {
	if cause := recover(); cause != nil {
		log.Error("exiting without a snapshot after an internal error", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
		os.Exit(panicStatus)
	}
}
