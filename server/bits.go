package server

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"github.com/zcamp/zcamp/engine"
)

// Bit 0 is the most significant bit of a string's first byte.

var bitCommands = []command{
	{
		name: "setbit", arity: 4, flags: flagWrite | flagDenyOOM, keys: oneKey, run: setbitCommand,
		since: "2.2.0", summary: "Write one bit of a string and read what it was", syntax: "key offset value",
	},
	{
		name: "getbit", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: getbitCommand,
		since: "2.2.0", summary: "Read one bit of a string", syntax: "key offset",
	},
	{
		name: "bitcount", arity: -2, flags: flagReadOnly, keys: oneKey, run: bitcountCommand,
		since: "2.6.0", summary: "Count the ones in a string or part of it", syntax: "key [start end [BYTE|BIT]]",
	},
}

// bitArg parses a bit's offset into its byte and mask, or replies with the error.
func (c *client) bitArg(arg []byte) (index int, mask byte, ok bool) {
	offset, ok := parseInt(arg)
	if !ok || offset < 0 || offset/8 >= c.server.options.Load().MaxBulkLen {
		c.replyError("ERR bit offset is not an integer or out of range")
		return 0, 0, false
	}
	return int(offset / 8), 0x80 >> (offset % 8), true
}

// byteAt reads a string as if zeros followed it.
func byteAt(it *engine.Item, index int) byte {
	if index >= stringLen(it) {
		return 0
	}
	var buf [1]byte
	return it.AppendRange(buf[:0], index, index+1)[0]
}

func setbitCommand(c *client, args [][]byte, keys []engine.Key) {
	index, mask, ok := c.bitArg(args[2])
	if !ok {
		return
	}
	on := string(args[3]) == "1"
	if !on && string(args[3]) != "0" {
		c.replyError("ERR bit is not an integer or out of range")
		return
	}
	it := c.session.Peek(keys[0])
	if !c.isString(it) {
		return
	}
	old := byteAt(it, index)
	updated := old &^ mask
	if on {
		updated |= mask
	}
	if updated != old || index >= stringLen(it) {
		if _, err := c.session.SetRange(keys[0], index, []byte{updated}); !c.succeeded(err) {
			return
		}
	}
	c.replyFlag(old&mask != 0)
}

func getbitCommand(c *client, args [][]byte, keys []engine.Key) {
	if index, mask, ok := c.bitArg(args[2]); ok {
		if it := c.session.Get(keys[0]); c.isString(it) {
			c.replyFlag(byteAt(it, index)&mask != 0)
		}
	}
}

func bitcountCommand(c *client, args [][]byte, keys []engine.Key) {
	switch it := c.session.Get(keys[0]); {
	case it == nil:
		c.replyInt(0)
	case !c.isString(it):
	case len(args) == 2:
		c.replyInt(countBits(it, 0, 8*int64(it.Len)))
	case len(args) == 4 || len(args) == 5:
		c.replyBitsInSpan(it, args[2:])
	default:
		c.replyError(errSyntax)
	}
}

func (c *client) replyBitsInSpan(it *engine.Item, args [][]byte) {
	switch indexes, ok := c.spanArgs(args[0], args[1]); {
	case !ok:
	case indexes.reversed():
		c.replyInt(0)
	case len(args) == 2 || isWord(args[2], "byte"):
		from, to := indexes.within(int64(it.Len))
		c.replyInt(countBits(it, 8*from, 8*to))
	case isWord(args[2], "bit"):
		from, to := indexes.within(8 * int64(it.Len))
		c.replyInt(countBits(it, from, to))
	default:
		c.replyError(errSyntax)
	}
}

// bitPiece holds part of a string, so that counting never copies a huge one
// whole. Each read of a compressed value unpacks all of it, so the longest such
// value fits in one piece.
type bitPiece [256 << 10]byte

var bitPieces = sync.Pool{New: func() any { return new(bitPiece) }}

// countBits counts the ones among bits [from, to).
func countBits(it *engine.Item, from, to int64) (ones int64) {
	if from >= to {
		return 0
	}
	buf := bitPieces.Get().(*bitPiece)
	defer bitPieces.Put(buf)
	first, end := int(from/8), int((to+7)/8)
	for at := first; at < end; at += len(buf) {
		piece := it.AppendRange(buf[:0], at, min(at+len(buf), end))
		if at == first {
			piece[0] &= 0xff >> (from % 8)
		}
		if at+len(piece) == end {
			piece[len(piece)-1] &= 0xff << (7 - (to-1)%8)
		}
		for ; len(piece) >= 8; piece = piece[8:] {
			ones += int64(bits.OnesCount64(binary.LittleEndian.Uint64(piece)))
		}
		for _, b := range piece {
			ones += int64(bits.OnesCount8(b))
		}
	}
	return ones
}
