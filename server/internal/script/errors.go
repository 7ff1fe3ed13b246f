package script

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// throw raises value as a Lua error.
func throw(value lua.LValue) {
	panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: value})
}

// raise throws a message from a library function, with its caller's position.
func raise(l *lua.LState, format string, args ...any) {
	throw(lua.LString(position(l, 1) + fmt.Sprintf(format, args...)))
}

func raiseArgument(l *lua.LState, i int, problem string) {
	name := "?"
	if info := frameInfo(l, 0, "n"); info != nil && position(l, 1) != "" {
		name = info.Name
	}
	raise(l, "bad argument #%d to '%s' (%s)", i, name, problem)
}

func raiseType(l *lua.LState, i int, expected string) {
	got := "no value"
	if i <= l.GetTop() {
		got = l.Get(i).Type().String()
	}
	raiseArgument(l, i, expected+" expected, got "+got)
}

// position is "chunk:line: " for the Lua function at a level of the stack.
func position(l *lua.LState, level int) string {
	if info := frameInfo(l, level, "Sl"); info != nil && info.CurrentLine > 0 {
		return fmt.Sprintf("%s:%d: ", info.Source, info.CurrentLine)
	}
	return ""
}

// currentLine is the line of the script's innermost function, or 0.
func currentLine(l *lua.LState) int {
	const searchedLevels = 16
	for level := range searchedLevels {
		if info := frameInfo(l, level, "Sl"); info != nil && info.Source == chunkName && info.CurrentLine > 0 {
			return info.CurrentLine
		}
	}
	return 0
}

func frameInfo(l *lua.LState, level int, what string) *lua.Debug {
	info, ok := l.GetStack(level)
	if !ok {
		return nil
	}
	if _, err := l.GetInfo(what, info, lua.LNil); err != nil {
		return nil
	}
	return info
}
