package script

import lua "github.com/yuin/gopher-lua"

// maxResults is the most values that Lua 5.1 lets a library function return.
const maxResults = 8000

// The check functions read an argument with Lua 5.1's coercions and errors.

func checkAny(l *lua.LState, i int) lua.LValue {
	if i > l.GetTop() {
		raiseArgument(l, i, "value expected")
	}
	return l.Get(i)
}

func checkString(l *lua.LState, i int) string {
	s, ok := asString(l.Get(i))
	if !ok {
		raiseType(l, i, "string")
	}
	return s
}

func checkNumber(l *lua.LState, i int) float64 {
	n, ok := asNumber(l.Get(i))
	if !ok {
		raiseType(l, i, "number")
	}
	return n
}

// checkInt clamps its result, so that sums of positions cannot overflow.
func checkInt(l *lua.LState, i int) int {
	const bound = 1 << 53
	return int(max(-bound, min(truncate(checkNumber(l, i)), bound)))
}

func checkTable(l *lua.LState, i int) *lua.LTable {
	table, ok := l.Get(i).(*lua.LTable)
	if !ok {
		raiseType(l, i, "table")
	}
	return table
}

func checkFunction(l *lua.LState, i int) *lua.LFunction {
	function, ok := l.Get(i).(*lua.LFunction)
	if !ok {
		raiseType(l, i, "function")
	}
	return function
}

func optInt(l *lua.LState, i, fallback int) int {
	if l.Get(i) == lua.LNil {
		return fallback
	}
	return checkInt(l, i)
}

func optString(l *lua.LState, i int, fallback string) string {
	if l.Get(i) == lua.LNil {
		return fallback
	}
	return checkString(l, i)
}

// The push functions return how many values they pushed, as a library function must.

func push(l *lua.LState, values ...lua.LValue) int {
	for _, value := range values {
		l.Push(value)
	}
	return len(values)
}

func pushString(l *lua.LState, s string) int  { return push(l, lua.LString(s)) }
func pushNumber(l *lua.LState, n float64) int { return push(l, lua.LNumber(n)) }
func pushInt(l *lua.LState, n int) int        { return push(l, lua.LNumber(n)) }

// callForValue calls function and returns its first result.
func callForValue(l *lua.LState, function lua.LValue, args ...lua.LValue) lua.LValue {
	l.Push(function)
	l.Call(push(l, args...), 1)
	result := l.Get(-1)
	l.Pop(1)
	return result
}
