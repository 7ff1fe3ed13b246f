// Package fatal ends the process after a panic. The panic may have left a shard half
// changed, and a cold cache is better than a wrong one.
package fatal

import (
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
)

// exitStatus is the runtime's own for a panic.
const exitStatus = 2

// OnPanic, when deferred, logs a panic and exits. Calls that were deferred before it
// never run, so they release no lock and recover nothing.
func OnPanic(log *slog.Logger) {
	if cause := recover(); cause != nil {
		log.Error("exiting without a snapshot after an internal error", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
		os.Exit(exitStatus)
	}
}
