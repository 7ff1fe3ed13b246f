package server

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// tableSlots leaves the table sparse enough for nearly every lookup to take one probe.
const tableSlots = 2048

// commandTable finds commands by name in any letter case. It never changes once built.
type commandTable struct {
	slots [tableSlots]*command
	top   []*command // sorted by name
	byID  []*command // with subcommands
}

func newCommandTable(groups []commandGroup) *commandTable {
	t := new(commandTable)
	for _, group := range groups {
		for _, row := range group.commands {
			t.add(group.name, row)
		}
	}
	slices.SortFunc(t.top, func(a, b *command) int { return strings.Compare(a.name, b.name) })
	for _, cmd := range t.top {
		t.number(cmd, cmd.name)
		if cmd.subcommands == nil {
			continue
		}
		if cmd.subcommand([]byte("help")) == nil {
			cmd.subcommands = append(cmd.subcommands, helpSubcommand(cmd))
		}
		for i := range cmd.subcommands {
			sub := &cmd.subcommands[i]
			sub.group = cmd.group
			t.number(sub, cmd.name+"|"+sub.name)
		}
	}
	return t
}

func (t *commandTable) add(group string, row command) {
	slot := t.slot([]byte(row.name))
	if known := *slot; known != nil {
		if row.subcommands == nil {
			panic("server: two commands are named " + row.name)
		}
		if row.arity != 0 {
			row.group = group
			row, *known = *known, row
		}
		known.subcommands = slices.Concat(known.subcommands, row.subcommands)
		return
	}
	row.group = group
	row.subcommands = slices.Clone(row.subcommands)
	*slot = &row
	t.top = append(t.top, &row)
}

func (t *commandTable) number(cmd *command, fullName string) {
	cmd.id, cmd.fullName = len(t.byID), fullName
	t.byID = append(t.byID, cmd)
}

// slot returns the place where name is, or would be.
func (t *commandTable) slot(name []byte) **command {
	var h uint32
	for _, b := range name {
		h = h*31 + uint32(b|0x20)
	}
	for ; ; h++ {
		slot := &t.slots[h%tableSlots]
		if *slot == nil || isWord(name, (*slot).name) {
			return slot
		}
	}
}

// lookup returns the top-level command with that name, or nil.
func (t *commandTable) lookup(name []byte) *command { return *t.slot(name) }

func (cmd *command) subcommand(name []byte) *command {
	for i := range cmd.subcommands {
		if isWord(name, cmd.subcommands[i].name) {
			return &cmd.subcommands[i]
		}
	}
	return nil
}

// find returns the command or subcommand that args name, or nil. The caller
// checks its arity with accepts.
func (t *commandTable) find(args [][]byte) *command {
	cmd := t.lookup(args[0])
	if cmd == nil || cmd.subcommands == nil || len(args) == 1 {
		return cmd
	}
	return cmd.subcommand(args[1])
}

// unknownCommand is the error for args that find does not know.
func (t *commandTable) unknownCommand(args [][]byte) string {
	const shown = 128
	if parent := t.lookup(args[0]); parent != nil {
		return fmt.Sprintf("ERR unknown subcommand '%s'. Try %s HELP.", excerpt(args[1], shown), strings.ToUpper(parent.name))
	}
	if message := unsupportedCommand(args[0]); message != "" {
		return message
	}
	var list []byte
	for _, arg := range args[1:] {
		if len(list) >= shown {
			break
		}
		list = fmt.Appendf(list, "'%s' ", excerpt(arg, shown-len(list)))
	}
	return fmt.Sprintf("ERR unknown command '%s', with args beginning with: %s", excerpt(args[0], shown), list)
}

// excerpt cuts an argument for an error message as C would: at a NUL or after limit bytes.
func excerpt(arg []byte, limit int) []byte {
	arg, _, _ = bytes.Cut(arg[:min(len(arg), limit)], []byte{0})
	return arg
}
