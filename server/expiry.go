package server

import (
	"math"

	"github.com/zcamp/zcamp/engine"
)

var expiryCommands = []command{
	{
		name: "expire", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: setExpiry(&inSeconds),
		since: "1.0.0", summary: "Give a key some seconds to live", syntax: "key seconds [NX|XX|GT|LT]",
	},
	{
		name: "pexpire", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: setExpiry(&inMilliseconds),
		since: "2.6.0", summary: "Give a key some milliseconds to live", syntax: "key milliseconds [NX|XX|GT|LT]",
	},
	{
		name: "expireat", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: setExpiry(&atSeconds),
		since: "1.2.0", summary: "Name the second at which a key expires", syntax: "key unix-time-seconds [NX|XX|GT|LT]",
	},
	{
		name: "pexpireat", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: setExpiry(&atMilliseconds),
		since: "2.6.0", summary: "Name the millisecond at which a key expires", syntax: "key unix-time-milliseconds [NX|XX|GT|LT]",
	},
	{
		name: "ttl", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: reportExpiry(&inSeconds),
		since: "1.0.0", summary: "Show the seconds a key has left", syntax: "key",
	},
	{
		name: "pttl", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: reportExpiry(&inMilliseconds),
		since: "2.6.0", summary: "Show the milliseconds a key has left", syntax: "key",
	},
	{
		name: "expiretime", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: reportExpiry(&atSeconds),
		since: "7.0.0", summary: "Show the second at which a key expires", syntax: "key",
	},
	{
		name: "pexpiretime", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: reportExpiry(&atMilliseconds),
		since: "7.0.0", summary: "Show the millisecond at which a key expires", syntax: "key",
	},
	{
		name: "persist", arity: 2, flags: flagWrite | flagFast, keys: oneKey, run: persistCommand,
		since: "2.2.0", summary: "Keep a key from expiring", syntax: "key",
	},
}

// expiryCondition holds the NX, XX, GT and LT options of EXPIRE.
type expiryCondition struct{ ifNone, ifAny, ifLater, ifSooner bool }

func (c *client) parseExpiryCondition(args [][]byte) (cond expiryCondition, ok bool) {
	for _, arg := range args {
		switch {
		case isWord(arg, "nx"):
			cond.ifNone = true
		case isWord(arg, "xx"):
			cond.ifAny = true
		case isWord(arg, "gt"):
			cond.ifLater = true
		case isWord(arg, "lt"):
			cond.ifSooner = true
		default:
			c.replyErrorf("ERR Unsupported option %s", excerpt(arg, math.MaxUint16))
			return cond, false
		}
	}
	switch {
	case cond.ifNone && (cond.ifAny || cond.ifLater || cond.ifSooner):
		c.replyError("ERR NX and XX, GT or LT options at the same time are not compatible")
	case cond.ifLater && cond.ifSooner:
		c.replyError("ERR GT and LT options at the same time are not compatible")
	default:
		ok = true
	}
	return cond, ok
}

// allows takes a current expiry of 0, never, as later than any time.
func (cond expiryCondition) allows(current, next int64) bool {
	if current == 0 {
		return !cond.ifAny && !cond.ifLater
	}
	return !cond.ifNone && (!cond.ifLater || next > current) && (!cond.ifSooner || next < current)
}

func setExpiry(form *timeForm) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		cond, ok := c.parseExpiryCondition(args[3:])
		if !ok {
			return
		}
		amount, ok := c.intArg(args[2])
		if !ok {
			return
		}
		at, ok := c.deadline(form, amount)
		if !ok {
			return
		}
		switch it := c.session.Peek(keys[0]); {
		case it == nil || !cond.allows(it.ExpireAt, at):
			c.replyInt(0)
		case at <= c.session.Now():
			c.replyFlag(c.session.Delete(keys[0]))
		default:
			if found, err := c.session.Expire(keys[0], at); c.succeeded(err) {
				c.replyFlag(found)
			}
		}
	}
}

func reportExpiry(form *timeForm) handler {
	const noKey, noExpiry = -2, -1
	return func(c *client, _ [][]byte, keys []engine.Key) {
		switch it := c.session.Peek(keys[0]); {
		case it == nil:
			c.replyInt(noKey)
		case it.ExpireAt == 0:
			c.replyInt(noExpiry)
		default:
			// Unsigned, so that rounding the largest time does not overflow.
			left, unit := uint64(max(it.ExpireAt-form.origin(c.session.Now()), 0)), uint64(form.unit)
			c.replyInt(int64((left + unit/2) / unit))
		}
	}
}

func persistCommand(c *client, _ [][]byte, keys []engine.Key) {
	it := c.session.Peek(keys[0])
	c.replyFlag(it != nil && it.ExpireAt != 0 && c.session.SetExpiry(keys[0], 0))
}
