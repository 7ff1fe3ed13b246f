package server

import (
	"math/big"
	"strconv"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/longdouble"
)

var hashCommands = []command{
	{name: "hdel", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: removeCommand(engine.TypeHash),
		since: "2.0.0", summary: "Remove fields from a hash", syntax: "key field ..."},
	{name: "hexists", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: containsCommand(engine.TypeHash),
		since: "2.0.0", summary: "Tell whether a hash has a field", syntax: "key field"},
	{name: "hget", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: hgetCommand,
		since: "2.0.0", summary: "Read one field of a hash", syntax: "key field"},
	{name: "hgetall", arity: 2, flags: flagReadOnly, keys: oneKey, run: hgetallCommand,
		since: "2.0.0", summary: "Read a whole hash", syntax: "key"},
	{name: "hincrby", arity: 4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: hincrbyCommand,
		since: "2.0.0", summary: "Add an integer to a field", syntax: "key field increment"},
	{name: "hincrbyfloat", arity: 4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: hincrbyfloatCommand,
		since: "2.6.0", summary: "Add a decimal number to a field", syntax: "key field increment"},
	{name: "hkeys", arity: 2, flags: flagReadOnly, keys: oneKey, run: hkeysCommand,
		since: "2.0.0", summary: "List the names of a hash's fields", syntax: "key"},
	{name: "hlen", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: lengthCommand(engine.TypeHash),
		since: "2.0.0", summary: "Count a hash's fields", syntax: "key"},
	{name: "hmget", arity: -3, flags: flagReadOnly | flagFast, keys: oneKey, run: hmgetCommand,
		since: "2.0.0", summary: "Read several fields of a hash", syntax: "key field ..."},
	{name: "hmset", arity: -4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: hmsetCommand,
		since: "2.0.0", summary: "Write fields of a hash, and reply OK", syntax: "key field value [field value ...]"},
	{name: "hrandfield", arity: -2, flags: flagReadOnly, keys: oneKey, run: randomCommand(engine.TypeHash, "withvalues"),
		since: "6.2.0", summary: "Draw fields of a hash at random", syntax: "key [count [WITHVALUES]]"},
	{name: "hscan", arity: -3, flags: flagReadOnly, keys: oneKey, run: scanElementsCommand(engine.TypeHash),
		since: "2.8.0", summary: "Walk a hash a few fields at a time", syntax: "key cursor [MATCH pattern] [COUNT count]"},
	{name: "hset", arity: -4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: hsetCommand,
		since: "2.0.0", summary: "Write fields of a hash, and count the new ones", syntax: "key field value [field value ...]"},
	{name: "hsetnx", arity: 4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: hsetnxCommand,
		since: "2.0.0", summary: "Write a field unless the hash has it", syntax: "key field value"},
	{name: "hstrlen", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: hstrlenCommand,
		since: "3.2.0", summary: "Count the bytes of a field's value", syntax: "key field"},
	{name: "hvals", arity: 2, flags: flagReadOnly, keys: oneKey, run: hvalsCommand,
		since: "2.0.0", summary: "List the values of a hash's fields", syntax: "key"},
}

func hsetCommand(c *client, args [][]byte, keys []engine.Key) {
	if added, ok := c.setFields(keys[0], args[2:]); ok {
		c.replyInt(int64(added))
	}
}

func hmsetCommand(c *client, args [][]byte, keys []engine.Key) {
	if _, ok := c.setFields(keys[0], args[2:]); ok {
		c.replyOK()
	}
}

func (c *client) setFields(k engine.Key, pairs [][]byte) (added int, ok bool) {
	if len(pairs)%2 != 0 {
		c.replyError(errArity(c.command.name))
		return 0, false
	}
	hash := c.edit(k, engine.TypeHash)
	if hash == nil {
		return 0, false
	}
	before := hash.Len()
	ok = c.putFields(hash, pairs...)
	return hash.Len() - before, ok
}

// putFields writes fields and values in turn, or replies with the error.
func (c *client) putFields(hash *engine.Collection, pairs ...[]byte) bool {
	growth := func() (size int) {
		for i := 0; i < len(pairs); i += 2 {
			if old, found := hash.Find(pairs[i]); found {
				size += max(len(pairs[i+1])-len(old.Value), 0)
			} else {
				size += len(pairs[i]) + len(pairs[i+1])
			}
		}
		return size
	}
	if !c.reserveReplacing(hash, len(pairs)/2, growth, pairs...) {
		return false
	}
	for i := 0; i < len(pairs); i += 2 {
		hash.Put(engine.Element{Name: pairs[i], Value: pairs[i+1]})
	}
	hash.Commit()
	return true
}

func hsetnxCommand(c *client, args [][]byte, keys []engine.Key) {
	hash := c.edit(keys[0], engine.TypeHash)
	if hash == nil {
		return
	}
	if _, found := hash.Find(args[2]); found || c.putFields(hash, args[2:]...) {
		c.replyFlag(!found)
	}
}

func hincrbyCommand(c *client, args [][]byte, keys []engine.Key) {
	increment, ok := c.intArg(args[3])
	if !ok {
		return
	}
	hash := c.edit(keys[0], engine.TypeHash)
	if hash == nil {
		return
	}
	var old int64
	if e, found := hash.Find(args[2]); found {
		old, ok = parseInt(e.Value)
	}
	var text [maxIntegerLen]byte
	switch sum := old + increment; {
	case !ok:
		c.replyError("ERR hash value is not an integer")
	case (sum < old) != (increment < 0):
		c.replyError(errOverflow)
	case c.putFields(hash, args[2], strconv.AppendInt(text[:0], sum, 10)):
		c.replyInt(sum)
	}
}

func hincrbyfloatCommand(c *client, args [][]byte, keys []engine.Key) {
	increment, ok := longdouble.Parse(args[3])
	if !ok {
		c.replyError(errNotFloat)
		return
	}
	if increment.IsInf() {
		c.replyError("ERR value is NaN or Infinity")
		return
	}
	hash := c.edit(keys[0], engine.TypeHash)
	if hash == nil {
		return
	}
	old := new(big.Float)
	if e, found := hash.Find(args[2]); found {
		if old, ok = longdouble.Parse(e.Value); !ok {
			c.replyError("ERR hash value is not a float")
			return
		}
	}
	if sum, finite := longdouble.AppendSum(nil, old, increment); !finite {
		c.replyError(errNotFinite)
	} else if c.putFields(hash, args[2], sum) {
		c.replyBulk(sum)
	}
}

func hgetCommand(c *client, args [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		c.replyField(hash, args[2])
	}
}

func hmgetCommand(c *client, args [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		c.replyArray(len(args[2:]))
		for _, field := range args[2:] {
			c.replyField(hash, field)
		}
	}
}

func (c *client) replyField(hash *engine.Collection, field []byte) {
	if e, found := hash.Find(field); found {
		c.replyBulk(e.Value)
	} else {
		c.replyNull()
	}
}

func hstrlenCommand(c *client, args [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		e, _ := hash.Find(args[2])
		c.replyInt(int64(len(e.Value)))
	}
}

func hgetallCommand(c *client, _ [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		c.replyMap(hash.Len())
		for e := range hash.All() {
			c.replyBulk(e.Name)
			c.replyBulk(e.Value)
		}
	}
}

func hkeysCommand(c *client, _ [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		c.replyRange(hash, rankSpan{0, hash.Len()}, false, shape{})
	}
}

func hvalsCommand(c *client, _ [][]byte, keys []engine.Key) {
	if hash := c.view(keys[0], engine.TypeHash); hash != nil {
		c.replyArray(hash.Len())
		for e := range hash.All() {
			c.replyBulk(e.Value)
		}
	}
}
