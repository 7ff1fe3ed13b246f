package script

import (
	"fmt"
	"math"
	"math/bits"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// bitLibrary is LuaBitOp: operations on 32 bits, with signed results.
var bitLibrary = library{
	"tobit":   bitUnary(func(x uint32) uint32 { return x }),
	"bnot":    bitUnary(func(x uint32) uint32 { return ^x }),
	"bswap":   bitUnary(bits.ReverseBytes32),
	"band":    bitFold(func(x, y uint32) uint32 { return x & y }),
	"bor":     bitFold(func(x, y uint32) uint32 { return x | y }),
	"bxor":    bitFold(func(x, y uint32) uint32 { return x ^ y }),
	"lshift":  bitShift(func(x uint32, n int) uint32 { return x << n }),
	"rshift":  bitShift(func(x uint32, n int) uint32 { return x >> n }),
	"arshift": bitShift(func(x uint32, n int) uint32 { return uint32(int32(x) >> n) }),
	"rol":     bitShift(bits.RotateLeft32),
	"ror":     bitShift(func(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) }),
	"tohex":   bitToHex,
}

// checkBits rounds argument i and keeps its low 32 bits, which the addition
// moves to the low end of the mantissa.
func checkBits(l *lua.LState, i int) uint32 {
	return uint32(math.Float64bits(checkNumber(l, i) + (1<<52 + 1<<51)))
}

func pushBits(l *lua.LState, x uint32) int { return pushInt(l, int(int32(x))) }

func bitUnary(f func(uint32) uint32) lua.LGFunction {
	return func(l *lua.LState) int { return pushBits(l, f(checkBits(l, 1))) }
}

func bitFold(f func(x, y uint32) uint32) lua.LGFunction {
	return func(l *lua.LState) int {
		x := checkBits(l, 1)
		for i := 2; i <= l.GetTop(); i++ {
			x = f(x, checkBits(l, i))
		}
		return pushBits(l, x)
	}
}

func bitShift(f func(x uint32, n int) uint32) lua.LGFunction {
	return func(l *lua.LState) int { return pushBits(l, f(checkBits(l, 1), int(checkBits(l, 2)&31))) }
}

func bitToHex(l *lua.LState) int {
	text, digits := fmt.Sprintf("%08x", checkBits(l, 1)), 8
	if l.GetTop() > 1 {
		digits = int(int32(checkBits(l, 2)))
	}
	if digits < 0 {
		text, digits = strings.ToUpper(text), -digits
	}
	return pushString(l, text[8-min(digits, 8):])
}
