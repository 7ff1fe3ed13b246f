package server

import "github.com/zcamp/zcamp/engine"

// handler runs a command whose arity has been checked, and writes its reply.
// args[0] is the command's name. keys are its key arguments in order, hashed
// and locked. Both slices, and the bytes behind them, last only for the call.
type handler func(c *client, args [][]byte, keys []engine.Key)

// command is one row of the table behind dispatch, locking and COMMAND.
type command struct {
	name  string // lower case; a subcommand gives only its own word
	arity int    // counts every word; -n means at least n
	flags commandFlags
	keys  keyRange
	// findKeys is for positions that depend on the arguments; keys then only
	// tells COMMAND of the fixed ones. It appends them all to dst, leaving out
	// any that malformed arguments hide.
	findKeys func(dst []int, args [][]byte) []int
	run      handler
	// subcommands are chosen by args[1]. HELP is derived from them.
	subcommands []command

	since   string // the Redis version that introduced it
	summary string
	// syntax describes the arguments after the name, as in
	// "key value [NX|XX] [EX seconds|PX milliseconds] [field value ...]".
	// Upper case words are tokens, [] is optional, <a|b> is a required choice,
	// and "..." repeats what its brackets hold, or else the word before it.
	syntax string

	// Set by newCommandTable.
	id       int
	group    string
	fullName string // "client|list"
}

type commandFlags uint32

// The flags up to flagAllowBusy are Redis's, and COMMAND reports them.
const (
	flagWrite commandFlags = 1 << iota
	flagReadOnly
	flagDenyOOM
	flagAdmin
	flagPubSub
	flagNoScript
	flagLoading
	flagStale
	flagFast
	flagNoAuth
	flagNoMulti
	flagAllowBusy

	// flagLockAll holds every shard during the command, not only its keys'.
	flagLockAll
	// flagNoLock hashes the keys but leaves locking to the handler.
	flagNoLock
	// flagUntimed spares an O(1) command that Redis does not call fast its own
	// clock reads.
	flagUntimed
	// flagSubscribed allows the command to a RESP2 client with subscriptions.
	flagSubscribed
	// flagImmediate runs the command at once inside MULTI.
	flagImmediate
	// flagPublishes marks a command that may send messages, which a read-only script must not.
	flagPublishes
	// flagSecret keeps the arguments out of the slow log.
	flagSecret
)

// anyTime marks what Redis serves even while it loads or lags. zcamp only reports it.
const anyTime = flagLoading | flagStale

// channelFlags mark the commands that may use channels.
const channelFlags = flagPubSub | flagPublishes

func (cmd *command) is(flags commandFlags) bool { return cmd.flags&flags != 0 }

func (cmd *command) accepts(words int) bool {
	return words == cmd.arity || cmd.arity < 0 && words >= -cmd.arity
}

// keyRange gives key positions as COMMAND does; a negative last counts from the end.
type keyRange struct{ first, last, step int }

var (
	oneKey  = keyRange{1, 1, 1}
	twoKeys = keyRange{1, 2, 1}
	allKeys = keyRange{1, -1, 1}
)

// keyPositions appends the indexes of the key arguments to dst.
func (cmd *command) keyPositions(dst []int, args [][]byte) []int {
	if cmd.findKeys != nil {
		return cmd.findKeys(dst, args)
	}
	if cmd.keys.first == 0 {
		return dst
	}
	last := cmd.keys.last
	if last < 0 {
		last += len(args)
	}
	for i := cmd.keys.first; i <= last && i < len(args); i += cmd.keys.step {
		dst = append(dst, i)
	}
	return dst
}

// countedKeys finds the keys that follow a count at args[at], after any keys at
// the fixed positions. If the count is bad it finds none.
func countedKeys(at int, fixed ...int) func([]int, [][]byte) []int {
	return func(dst []int, args [][]byte) []int {
		n, ok := parseInt(args[at])
		if !ok || n < 1 || n >= int64(len(args)-at) {
			return dst
		}
		dst = append(dst, fixed...)
		for i := range int(n) {
			dst = append(dst, at+1+i)
		}
		return dst
	}
}
