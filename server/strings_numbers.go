package server

import (
	"math"
	"math/big"
	"strconv"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/longdouble"
)

var counterCommands = []command{
	{
		name: "incr", arity: 2, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: incrCommand,
		since: "1.0.0", summary: "Add one to an integer", syntax: "key",
	},
	{
		name: "decr", arity: 2, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: decrCommand,
		since: "1.0.0", summary: "Take one from an integer", syntax: "key",
	},
	{
		name: "incrby", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: incrbyCommand,
		since: "1.0.0", summary: "Add to an integer", syntax: "key increment",
	},
	{
		name: "decrby", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: decrbyCommand,
		since: "1.0.0", summary: "Take from an integer", syntax: "key decrement",
	},
	{
		name: "incrbyfloat", arity: 3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: incrbyfloatCommand,
		since: "2.6.0", summary: "Add to a decimal number", syntax: "key increment",
	},
}

const maxIntegerLen = len("-9223372036854775808")

// integerValue reads a string as an integer, without copying one that is too
// long to be one.
func integerValue(it *engine.Item) (int64, bool) {
	if it.Len > maxIntegerLen {
		return 0, false
	}
	var buf [maxIntegerLen]byte
	return parseInt(it.AppendValue(buf[:0]))
}

// amendment keeps a value's expiry. It states no cost, so the engine keeps the
// old one without counting it again towards the typical cost.
var amendment = engine.Write{KeepTTL: true}

func incrCommand(c *client, _ [][]byte, keys []engine.Key) { c.addToCounter(keys[0], 1) }
func decrCommand(c *client, _ [][]byte, keys []engine.Key) { c.addToCounter(keys[0], -1) }

func incrbyCommand(c *client, args [][]byte, keys []engine.Key) {
	if delta, ok := c.intArg(args[2]); ok {
		c.addToCounter(keys[0], delta)
	}
}

func decrbyCommand(c *client, args [][]byte, keys []engine.Key) {
	switch delta, ok := c.intArg(args[2]); {
	case !ok:
	case delta == math.MinInt64:
		c.replyError("ERR decrement would overflow")
	default:
		c.addToCounter(keys[0], -delta)
	}
}

func (c *client) addToCounter(key engine.Key, delta int64) {
	old := c.session.Peek(key)
	if !c.isString(old) {
		return
	}
	n, ok := int64(0), true
	if old != nil {
		n, ok = integerValue(old)
	}
	var buf [maxIntegerLen]byte
	switch sum := n + delta; {
	case !ok:
		c.replyError(errNotInteger)
	case (sum < n) != (delta < 0):
		c.replyError(errOverflow)
	case c.succeeded(c.session.Set(key, strconv.AppendInt(buf[:0], sum, 10), amendment)):
		c.replyInt(sum)
	}
}

func incrbyfloatCommand(c *client, args [][]byte, keys []engine.Key) {
	old := c.session.Peek(keys[0])
	if !c.isString(old) {
		return
	}
	x, valid := new(big.Float), old == nil
	if old != nil && old.Len <= longdouble.MaxText {
		x, valid = longdouble.Parse(old.AppendValue(nil))
	}
	delta, ok := longdouble.Parse(args[2])
	if !valid || !ok {
		c.replyError(errNotFloat)
	} else if sum, finite := longdouble.AppendSum(nil, x, delta); !finite {
		c.replyError(errNotFinite)
	} else if c.succeeded(c.session.Set(keys[0], sum, amendment)) {
		c.replyBulk(sum)
	}
}
