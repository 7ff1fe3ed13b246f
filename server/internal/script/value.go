package script

import (
	"errors"
	"iter"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Significant digits of a number as text: in Lua, and in a command or reply.
const (
	luaDigits   = 14
	exactDigits = 17
)

// appendNumber formats n as C's %.<digits>g does.
func appendNumber(dst []byte, n float64, digits int) []byte {
	switch {
	case n != 0 && math.Abs(n) < 1e14 && n == math.Trunc(n):
		return strconv.AppendInt(dst, int64(n), 10)
	case !isFinite(n):
		return append(dst, nonFinite(n)...)
	}
	return strconv.AppendFloat(dst, n, 'g', digits, 64)
}

func isFinite(n float64) bool { return !math.IsInf(n, 0) && !math.IsNaN(n) }

func nonFinite(n float64) string {
	name := "inf"
	if math.IsNaN(n) {
		name = "nan"
	}
	if math.Signbit(n) {
		return "-" + name
	}
	return name
}

// parseNumber reads text as C's strtod does, allowing space around it.
func parseNumber(text string) (float64, bool) {
	text = strings.Trim(text, spaces)
	if strings.Contains(text, "_") {
		return 0, false
	}
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0"
	}
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil || errors.Is(err, strconv.ErrRange)
}

// truncate converts as C does on amd64, where Go's result depends on the processor.
func truncate(n float64) int64 {
	if n >= -(1<<63) && n < 1<<63 {
		return int64(n)
	}
	return math.MinInt64
}

func asNumber(value lua.LValue) (float64, bool) {
	switch v := value.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return parseNumber(string(v))
	}
	return 0, false
}

func asString(value lua.LValue) (string, bool) {
	switch v := value.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		var buf [32]byte
		return string(appendNumber(buf[:0], float64(v), luaDigits)), true
	}
	return "", false
}

// plainString is tostring without metamethods.
func plainString(value lua.LValue) string {
	if s, ok := asString(value); ok {
		return s
	}
	return value.String()
}

// beforeNUL cuts s where C would see its end.
func beforeNUL(s string) string {
	s, _, _ = strings.Cut(s, "\x00")
	return s
}

// element is table[i], raw.
func element(table *lua.LTable, i int) lua.LValue {
	if i >= 1 && i <= maxArrayLen {
		return table.RawGetInt(i)
	}
	return table.RawGetH(lua.LNumber(i))
}

// entries visits a table in the order of pairs.
func entries(table *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		key, value := table.Next(lua.LNil)
		for key != lua.LNil && yield(key, value) {
			key, value = table.Next(key)
		}
	}
}

// shape counts a table's entries. If every key is a positive integer, highest
// is the largest of them; otherwise it is -1.
func shape(b *budget, table *lua.LTable) (count, highest int) {
	for key := range entries(table) {
		b.step()
		count++
		if n, ok := key.(lua.LNumber); ok && highest >= 0 && n >= 1 && n <= math.MaxInt32 && n == lua.LNumber(int(n)) {
			highest = max(highest, int(n))
		} else {
			highest = -1
		}
	}
	return count, highest
}

// newArray returns an empty table with room for size elements.
func newArray(l *lua.LState, size int) *lua.LTable {
	checkArrayLen(l, size)
	budgetOf(l).reserve(size * slotSize)
	return l.CreateTable(size, 0)
}

func checkArrayLen(l *lua.LState, size int) {
	if size > maxArrayLen {
		raise(l, "table overflow: an array holds at most %d elements", maxArrayLen)
	}
}

// newRecord returns a table with one field, such as {ok = "OK"}.
func newRecord(l *lua.LState, name string, value lua.LValue) *lua.LTable {
	table := l.CreateTable(0, 1)
	table.RawSetString(name, value)
	return table
}

// store is table[key] = value, raw, for a key of the script's choosing.
func store(l *lua.LState, table *lua.LTable, key, value lua.LValue) {
	if n, ok := key.(lua.LNumber); ok {
		beforeStore(l, table, float64(n))
	}
	l.RawSet(table, key, value)
}
