package server

import (
	"fmt"
	"math"
	"strconv"

	"github.com/tidwall/redcon"

	"github.com/zcamp/zcamp/engine"
)

// Replies are appended to c.out in the client's protocol. Each first asks for
// room, so that one reply of any size stays within the bound on client memory:
// past it the client is killed and its replies are dropped, but the command
// still runs to its end.

// frameOverhead covers a type byte, a 64-bit number and two line ends.
const frameOverhead = 32

// room reports whether a frame with n bytes of payload may be appended to c.out.
func (c *client) room(n int) bool {
	return n+frameOverhead <= cap(c.out)-len(c.out) || c.growOutput(n+frameOverhead)
}

// replyRaw appends frames that are already encoded.
func (c *client) replyRaw(frames []byte) {
	if c.room(len(frames)) {
		c.out = append(c.out, frames...)
	}
}

func (c *client) replyOK() {
	if c.room(0) {
		c.out = redcon.AppendOK(c.out)
	}
}

func (c *client) replyStatus(status string) {
	if c.room(len(status)) {
		c.out = redcon.AppendString(c.out, status)
	}
}

// replyError sends a message that starts with its code, such as "ERR". Line
// ends in it become spaces.
func (c *client) replyError(message string) {
	c.countError(message)
	if c.room(len(message)) {
		c.out = redcon.AppendError(c.out, message)
	}
}

func (c *client) replyErrorf(format string, values ...any) {
	c.replyError(fmt.Sprintf(format, values...))
}

func (c *client) replyInt(n int64) {
	if c.room(0) {
		c.out = redcon.AppendInt(c.out, n)
	}
}

// replyFlag sends 1 or 0, as Redis does in both protocols.
func (c *client) replyFlag(set bool) {
	if set {
		c.replyInt(1)
	} else {
		c.replyInt(0)
	}
}

func (c *client) replyNull() {
	switch {
	case !c.room(0):
	case c.resp3():
		c.out = append(c.out, "_\r\n"...)
	default:
		c.out = redcon.AppendNull(c.out)
	}
}

func (c *client) replyNullArray() {
	if c.resp3() {
		c.replyNull()
	} else {
		c.replyArray(-1)
	}
}

func (c *client) replyBulk(value []byte) {
	if c.room(len(value)) {
		c.out = redcon.AppendBulk(c.out, value)
	}
}

func (c *client) replyBulkString(value string) {
	if c.room(len(value)) {
		c.out = redcon.AppendBulkString(c.out, value)
	}
}

// replyPair sends one pair of a map.
func (c *client) replyPair(name, value string) {
	c.replyBulkString(name)
	c.replyBulkString(value)
}

func (c *client) replyIntPair(name string, value int64) {
	c.replyBulkString(name)
	c.replyInt(value)
}

// replyItem sends a string straight from the engine, or null if it is nil.
func (c *client) replyItem(it *engine.Item) {
	if it == nil {
		c.replyNull()
	} else if c.room(it.Len) {
		c.out = append(it.AppendValue(appendHeader(c.out, '$', it.Len)), '\r', '\n')
	}
}

// replyItemRange sends bytes [from, to) of a string.
func (c *client) replyItemRange(it *engine.Item, from, to int) {
	if c.room(to - from) {
		c.out = append(it.AppendRange(appendHeader(c.out, '$', to-from), from, to), '\r', '\n')
	}
}

func (c *client) replyDouble(f float64) {
	var buf [32]byte
	text := appendDouble(buf[:0], f)
	if !c.resp3() {
		c.replyBulk(text)
	} else if c.room(len(text)) {
		c.out = append(append(append(c.out, ','), text...), '\r', '\n')
	}
}

// replyVerbatim sends plain text meant for people.
func (c *client) replyVerbatim(text []byte) {
	const format = "txt:"
	if !c.resp3() {
		c.replyBulk(text)
	} else if c.room(len(format) + len(text)) {
		c.out = append(appendHeader(c.out, '=', len(format)+len(text)), format...)
		c.out = append(append(c.out, text...), '\r', '\n')
	}
}

func (c *client) replyArray(n int)   { c.replyHeader('*', n) }
func (c *client) replyMap(pairs int) { c.replyHeader('%', pairs) }
func (c *client) replySet(n int)     { c.replyHeader('~', n) }
func (c *client) replyPush(n int)    { c.replyHeader('>', n) }

func (c *client) replyHeader(kind byte, n int) {
	if c.room(0) {
		c.out = c.appendAggregate(c.out, kind, n)
	}
}

// deferredLen is the place of a header whose length is not known yet. Nested
// ones are filled in innermost first.
type deferredLen int

func (c *client) deferLen() deferredLen { return deferredLen(c.outputLen()) }

func (c *client) setArrayLen(at deferredLen, n int)   { c.insertHeader(at, '*', n) }
func (c *client) setMapLen(at deferredLen, pairs int) { c.insertHeader(at, '%', pairs) }
func (c *client) setSetLen(at deferredLen, n int)     { c.insertHeader(at, '~', n) }

func (c *client) insertHeader(at deferredLen, kind byte, n int) {
	if c.room(0) {
		var buf [frameOverhead]byte
		c.insertOutput(int(at), c.appendAggregate(buf[:0], kind, n))
	}
}

// appendAggregate appends a RESP3 header, or the array that stands for it in RESP2.
func (c *client) appendAggregate(dst []byte, kind byte, n int) []byte {
	if c.resp3() {
		return appendHeader(dst, kind, n)
	}
	if kind == '%' {
		n *= 2
	}
	return redcon.AppendArray(dst, n)
}

// appendHeader appends a length under any type byte; redcon has only RESP2's.
func appendHeader(dst []byte, kind byte, n int) []byte {
	at := len(dst)
	dst = redcon.AppendArray(dst, n)
	dst[at] = kind
	return dst
}

// appendDouble formats f as Redis 7.0 does, with C's "%.17g".
func appendDouble(dst []byte, f float64) []byte {
	switch {
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case math.IsNaN(f):
		return append(dst, "nan"...)
	}
	return strconv.AppendFloat(dst, f, 'g', 17, 64)
}
