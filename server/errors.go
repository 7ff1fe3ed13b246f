package server

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/zcamp/zcamp/engine"
)

// Errors that many commands share, in Redis's words.
const (
	errSyntax      = "ERR syntax error"
	errNotInteger  = "ERR value is not an integer or out of range"
	errNotFloat    = "ERR value is not a valid float"
	errNotPositive = "ERR value is out of range, must be positive"
	errOverflow    = "ERR increment or decrement would overflow"
	errNotFinite   = "ERR increment would produce NaN or Infinity"
	errNoSuchKey   = "ERR no such key"
	errDBRange     = "ERR DB index is out of range"
	errWrongType   = "WRONGTYPE Operation against a key holding the wrong kind of value"
	errOutOfMemory = "OOM command not allowed when used memory > 'maxmemory'."
)

func errArity(name string) string {
	return "ERR wrong number of arguments for '" + name + "' command"
}

// errSubcommandArity is for a bound on arguments that a table row cannot state.
func errSubcommandArity(args [][]byte) string {
	return fmt.Sprintf("ERR unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.", args[1], bytes.ToUpper(args[0]))
}

// succeeded reports whether a call to the engine did, or replies with its error.
func (c *client) succeeded(err error) bool {
	if err != nil {
		c.replyEngineError(err)
	}
	return err == nil
}

// replyEngineError reports a failed call to the engine. Proxies drop their
// connection on -OOM, so only a cache that may not evict says it.
func (c *client) replyEngineError(err error) {
	switch {
	case errors.Is(err, engine.ErrRetry):
		c.retry = true
	case errors.Is(err, engine.ErrWrongType):
		c.replyError(errWrongType)
	case errors.Is(err, engine.ErrNoMemory):
		c.replyError(errOutOfMemory)
	default:
		c.replyError("ERR " + err.Error())
	}
}
