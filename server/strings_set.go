package server

import "github.com/zcamp/zcamp/engine"

var storeCommands = []command{
	{
		name: "set", arity: -3, flags: flagWrite | flagDenyOOM | flagUntimed, keys: oneKey, run: storeCommand,
		since: "1.0.0", summary: "Store a string, with its expiry and the cost of recomputing it",
		syntax: "key value [NX|XX] [GET] " +
			"[EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL] [COST cost]",
	},
	{
		name: "setnx", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: setnxCommand,
		since: "1.0.0", summary: "Store a string unless the key is taken", syntax: "key value",
	},
	{
		name: "setex", arity: 4, flags: flagWrite | flagDenyOOM | flagUntimed, keys: oneKey, run: setWithExpiry(&inSeconds),
		since: "2.0.0", summary: "Store a string for some seconds", syntax: "key seconds value",
	},
	{
		name: "psetex", arity: 4, flags: flagWrite | flagDenyOOM | flagUntimed, keys: oneKey, run: setWithExpiry(&inMilliseconds),
		since: "2.6.0", summary: "Store a string for some milliseconds", syntax: "key milliseconds value",
	},
	{
		name: "getset", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: getsetCommand,
		since: "1.0.0", summary: "Store a string and read the one it replaces", syntax: "key value",
	},
	{
		name: "mset", arity: -3, flags: flagWrite | flagDenyOOM, keys: keyRange{1, -1, 2}, run: msetCommand,
		since: "1.0.1", summary: "Store several strings at one instant", syntax: "key value [key value ...]",
	},
	{
		name: "msetnx", arity: -3, flags: flagWrite | flagDenyOOM, keys: keyRange{1, -1, 2}, run: msetnxCommand,
		since: "1.0.1", summary: "Store several strings, or none if a key is taken", syntax: "key value [key value ...]",
	},
}

// storeOptions holds the options of SET.
type storeOptions struct {
	ifAbsent, ifPresent bool
	replyOld            bool
	write               engine.Write
}

// storeCommand is SET.
func storeCommand(c *client, args [][]byte, keys []engine.Key) {
	var options storeOptions
	if len(args) == 3 || c.parseStoreOptions(&options, args[3:]) {
		c.store(keys[0], args[2], &options)
	}
}

// parseStoreOptions fills in o, or replies with the error.
func (c *client) parseStoreOptions(o *storeOptions, args [][]byte) (ok bool) {
	var expiry expiryOption
	for len(args) > 0 {
		used := 1
		switch word := args[0]; {
		case isWord(word, "nx") && !o.ifPresent:
			o.ifAbsent = true
		case isWord(word, "xx") && !o.ifAbsent:
			o.ifPresent = true
		case isWord(word, "get"):
			o.replyOld = true
		case isWord(word, "cost") && len(args) > 1:
			if o.write.Cost, o.write.HasCost = c.costArg(args[1]); !o.write.HasCost {
				return false
			}
			used = 2
		default:
			if used = expiry.parse(args, "keepttl"); used == 0 {
				c.replyError(errSyntax)
				return false
			}
		}
		args = args[used:]
	}
	o.write.KeepTTL = expiry.flagged
	o.write.ExpireAt, ok = c.expiryOf(expiry)
	return ok
}

// costArg parses a cost, or replies with the error.
func (c *client) costArg(arg []byte) (int64, bool) {
	cost, ok := parseInt(arg)
	if !ok || cost < 0 {
		c.replyError("ERR invalid cost: COST takes an integer from 0 to 9223372036854775807")
		return 0, false
	}
	return cost, true
}

func (c *client) store(key engine.Key, value []byte, o *storeOptions) {
	start := c.deferLen()
	if o.ifAbsent || o.ifPresent || o.replyOld {
		old := c.session.Peek(key)
		if o.replyOld {
			if !c.isString(old) {
				return
			}
			c.replyItem(old)
		}
		if o.ifAbsent && old != nil || o.ifPresent && old == nil {
			if !o.replyOld {
				c.replyNull()
			}
			return
		}
	}
	if err := c.session.Set(key, value, o.write); err != nil {
		c.discardSince(start)
		c.replyEngineError(err)
	} else if !o.replyOld {
		c.replyOK()
	}
}

func setnxCommand(c *client, args [][]byte, keys []engine.Key) {
	if c.session.Peek(keys[0]) != nil {
		c.replyInt(0)
	} else if c.succeeded(c.session.Set(keys[0], args[2], engine.Write{})) {
		c.replyInt(1)
	}
}

func setWithExpiry(form *timeForm) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		if at, ok := c.expiryOf(expiryOption{form: form, amount: args[2]}); ok {
			c.store(keys[0], args[3], &storeOptions{write: engine.Write{ExpireAt: at}})
		}
	}
}

func getsetCommand(c *client, args [][]byte, keys []engine.Key) {
	c.store(keys[0], args[2], &storeOptions{replyOld: true})
}

func msetCommand(c *client, args [][]byte, keys []engine.Key) {
	if len(args)%2 == 0 {
		c.replyError(errArity("mset"))
	} else if c.succeeded(storePairs(c.session, keys, args[1:])) {
		c.replyOK()
	}
}

func msetnxCommand(c *client, args [][]byte, keys []engine.Key) {
	switch {
	case len(args)%2 == 0:
		c.replyError(errArity("msetnx"))
	case countExisting(c.session, keys) > 0:
		c.replyInt(0)
	case c.succeeded(storePairs(c.session, keys, args[1:])):
		c.replyInt(1)
	}
}

// storePairs stores all of the alternating keys and values, or none.
func storePairs(session *engine.Session, keys []engine.Key, pairs [][]byte) error {
	return session.SetAll(keys, func(i int) []byte { return pairs[2*i+1] })
}
