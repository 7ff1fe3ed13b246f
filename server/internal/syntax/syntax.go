// Package syntax turns a command's usage line into the tree of arguments that
// COMMAND DOCS reports, and from which redis-cli draws its hints.
package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The types of argument that have no value of their own.
const (
	PureToken = "pure-token"
	OneOf     = "oneof"
	Block     = "block"
)

// Argument is a node of the tree, in Redis's terms.
type Argument struct {
	Name, Type, Token string
	Optional          bool
	Multiple          bool
	MultipleToken     bool // the token is repeated with each value
	Arguments         []Argument
}

// Parse reads a line such as "key [NX|XX] [EX seconds] <LEFT|RIGHT> [field value ...]".
// Upper case words are tokens, [] is optional, <> is required, and | separates
// choices. "..." repeats all that its brackets hold, or else the argument before it.
func Parse(line string) ([]Argument, error) {
	for _, mark := range []string{"[", "]", "<", ">", "|", "..."} {
		line = strings.ReplaceAll(line, mark, " "+mark+" ")
	}
	p := parser{words: strings.Fields(line)}
	choices := p.choices(false)
	switch {
	case p.err != nil:
		return nil, p.err
	case len(p.words) > 0:
		return nil, fmt.Errorf("unexpected %q", p.words[0])
	case len(choices) > 1:
		return []Argument{p.group(choices)}, p.err
	}
	return choices[0], nil
}

type parser struct {
	words []string
	err   error
}

func (p *parser) take(word string) bool {
	found := len(p.words) > 0 && p.words[0] == word
	if found {
		p.words = p.words[1:]
	}
	return found
}

func (p *parser) choices(bracketed bool) [][]Argument {
	choices := [][]Argument{p.sequence(bracketed)}
	for p.take("|") {
		choices = append(choices, p.sequence(bracketed))
	}
	return choices
}

func (p *parser) sequence(bracketed bool) (args []Argument) {
	for len(p.words) > 0 && !strings.Contains("]>|", p.words[0]) {
		word := p.words[0]
		p.words = p.words[1:]
		switch {
		case word == "[":
			args = appendOptional(args, p.bracket("]"))
		case word == "<":
			args = appendValue(args, p.bracket(">"))
		case word == "..." && len(args) == 0:
			p.err = fmt.Errorf("nothing before %q", word)
		case word == "...":
			if bracketed {
				args = []Argument{block(args)}
			}
			args[len(args)-1].Multiple = true
		case word == strings.ToUpper(word):
			args = append(args, Argument{Name: strings.ToLower(word), Type: PureToken, Token: word})
		default:
			args = appendValue(args, Argument{Name: word, Type: valueType(word)})
		}
	}
	return args
}

func (p *parser) bracket(closing string) Argument {
	arg := p.group(p.choices(true))
	if !p.take(closing) {
		p.err = fmt.Errorf("missing %q", closing)
	}
	return arg
}

func (p *parser) group(choices [][]Argument) Argument {
	var options []Argument
	for _, choice := range choices {
		if len(choice) == 0 {
			p.err = errors.New("empty brackets or choice")
			return Argument{}
		}
		options = append(options, block(choice))
	}
	if len(options) == 1 {
		return options[0]
	}
	return Argument{Name: joinNames(options), Type: OneOf, Arguments: options}
}

// block makes one argument of a sequence.
func block(args []Argument) Argument {
	if len(args) == 1 {
		return args[0]
	}
	return Argument{Name: joinNames(args), Type: Block, Arguments: args}
}

func joinNames(args []Argument) string {
	names := make([]string, len(args))
	for i, arg := range args {
		names[i] = arg.Name
	}
	return strings.Join(names, "_")
}

// appendValue joins a value to the token before it.
func appendValue(args []Argument, value Argument) []Argument {
	if last := len(args) - 1; last >= 0 && args[last].Type == PureToken && !args[last].Optional && value.Token == "" {
		value.Token = args[last].Token
		args = args[:last]
	}
	return append(args, value)
}

// appendOptional folds "a b [a b ...]" into one repeated argument.
func appendOptional(args []Argument, arg Argument) []Argument {
	for start := len(args) - 1; start >= 0 && arg.Multiple; start-- {
		if first := block(slices.Clone(args[start:])); first.Name == arg.Name && !first.Optional {
			first.Multiple, first.MultipleToken = true, arg.Token != ""
			return append(args[:start], first)
		}
	}
	arg.Optional = true
	return append(args, arg)
}

// valueType tells a value's type from its conventional name.
func valueType(name string) string {
	switch name {
	case "key", "newkey", "source", "destination":
		return "key"
	case "pattern":
		return "pattern"
	case "score", "weight":
		return "double"
	case "unix-time-seconds", "unix-time-milliseconds":
		return "unix-time"
	case "seconds", "milliseconds", "cost", "count", "offset", "index", "cursor", "numkeys", "db", "destination-db",
		"client-id", "protover", "limit", "rank", "len", "decrement":
		return "integer"
	}
	return "string"
}

// Flags returns Redis's names for the argument's flags.
func (a Argument) Flags() (flags []string) {
	if a.Optional {
		flags = append(flags, "optional")
	}
	if a.Multiple {
		flags = append(flags, "multiple")
	}
	if a.MultipleToken {
		flags = append(flags, "multiple_token")
	}
	return flags
}
