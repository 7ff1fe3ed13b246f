package script

import (
	"bytes"
	"strconv"

	lua "github.com/yuin/gopher-lua"
)

// replyReader turns a command's reply into Lua values. The reply is the
// server's own, so it is well formed.
type replyReader struct {
	l      *lua.LState
	budget *budget
	in     []byte
}

func (r *replyReader) value() lua.LValue {
	r.budget.step()
	end := bytes.IndexByte(r.in, '\r')
	kind, line := r.in[0], r.in[1:end]
	r.in = r.in[end+2:]
	switch kind {
	case '+':
		return newRecord(r.l, "ok", lua.LString(line))
	case '-':
		return errorTable(r.l, string(line))
	case '_':
		return lua.LNil
	case '#':
		return lua.LBool(line[0] == 't')
	case ',':
		n, _ := parseNumber(string(line))
		return newRecord(r.l, "double", lua.LNumber(n))
	}
	n, _ := strconv.Atoi(string(line))
	switch {
	case kind == ':':
		return lua.LNumber(n)
	case n < 0:
		return lua.LFalse
	case kind == '$':
		return r.bulk(n)
	case kind == '=':
		text := r.bulk(n)
		verbatim := newRecord(r.l, "string", text[len("txt:"):])
		verbatim.RawSetString("format", text[:len("txt")])
		return newRecord(r.l, "verbatim_string", verbatim)
	case kind == '%':
		return newRecord(r.l, "map", r.table(n, r.value))
	case kind == '~':
		return newRecord(r.l, "set", r.table(n, func() lua.LValue { return lua.LTrue }))
	}
	array := newArray(r.l, n)
	for i := range n {
		array.RawSetInt(i+1, r.value())
	}
	return array
}

func (r *replyReader) bulk(size int) lua.LString {
	text := r.budget.string(r.in[:size])
	r.in = r.in[size+2:]
	return text
}

func (r *replyReader) table(size int, value func() lua.LValue) *lua.LTable {
	table := r.l.CreateTable(0, 1)
	for range size {
		key := r.value()
		store(r.l, table, key, value())
	}
	return table
}
