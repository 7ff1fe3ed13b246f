package script

import (
	"maps"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// library is a set of Go functions by their Lua names.
type library map[string]lua.LGFunction

func newFunction(f lua.LGFunction) *lua.LFunction {
	return &lua.LFunction{IsG: true, GFunction: f}
}

func (m *Machine) newTable(functions library) *lua.LTable {
	table := m.root.CreateTable(0, len(functions))
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		table.RawSetString(name, newFunction(functions[name]))
	}
	return table
}

// openLibraries builds everything that a script can reach. Nothing in it leads
// to a file, a process or the environment.
func (m *Machine) openLibraries() {
	m.globals = m.newTable(m.baseLibrary())
	m.root.Env = m.freeze(m.globals)
	m.globals.RawSetString("_G", m.root.Env)
	m.globals.RawSetString("_VERSION", lua.LString(lua.LuaVersion))
	m.globals.Metatable = m.newTable(library{"__index": func(l *lua.LState) int {
		raise(l, "Script attempted to access nonexistent global variable '%.200s'", checkString(l, 2))
		return 0
	}})

	numbers := m.newTable(m.mathLibrary())
	numbers.RawSetString("pi", lua.LNumber(math.Pi))
	numbers.RawSetString("huge", lua.LNumber(math.Inf(1)))
	json := m.newTable(jsonLibrary)
	json.RawSetString("null", jsonNull)
	text := m.newTable(stringLibrary)

	for name, table := range map[string]*lua.LTable{
		"bit":       m.newTable(bitLibrary),
		"cjson":     json,
		"cmsgpack":  m.newTable(msgpackLibrary),
		"coroutine": m.coroutineTable(),
		"math":      numbers,
		"redis":     m.redisTable(),
		"string":    text,
		"struct":    m.newTable(structLibrary),
		"table":     m.newTable(m.tableLibrary()),
	} {
		m.globals.RawSetString(name, m.freeze(table))
	}

	ofStrings := m.newTable(stringArithmetic)
	ofStrings.RawSetString("__index", text)
	ofStrings.RawSetString("__metatable", m.freeze(newRecord(m.root, "__index", m.globals.RawGetString("string"))))
	m.root.SetMetatable(lua.LString(""), ofStrings)
}

// freeze returns a read-only view of table: an empty table whose metatable
// forwards reads and refuses writes. The functions that bypass metatables go
// through readable and writable.
func (m *Machine) freeze(table *lua.LTable) *lua.LTable {
	meta := m.newTable(library{"__newindex": func(l *lua.LState) int {
		raise(l, readOnly)
		return 0
	}})
	meta.RawSetString("__index", table)
	meta.RawSetString("__metatable", lua.LFalse)
	view := m.root.CreateTable(0, 0)
	view.Metatable = meta
	m.frozen[view] = table
	return view
}

const readOnly = "Attempt to modify a readonly table"

// readable returns the table that holds the entries of argument i.
func (m *Machine) readable(l *lua.LState, i int) *lua.LTable {
	table := checkTable(l, i)
	if table.Metatable != lua.LNil && m.frozen[table] != nil {
		return m.frozen[table]
	}
	return table
}

// writable returns argument i, which must be a table of the script's own.
func (m *Machine) writable(l *lua.LState, i int) *lua.LTable {
	table := checkTable(l, i)
	if table.Metatable != lua.LNil && m.frozen[table] != nil {
		throw(lua.LString(readOnly))
	}
	return table
}
