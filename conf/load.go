package conf

import (
	"errors"
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Load returns these when the flags ask for information in place of a server.
var (
	ErrHelp    = errors.New("help requested")
	ErrVersion = errors.New("version requested")
)

// assignment is one setting as a user gave it.
type assignment struct {
	name, text string
	origin     string // for errors: the flag, the variable, or the file and line
}

// Load reads the settings from args (without the program's name), environ and
// the file that either names. Flags beat the environment, which beats the file.
func Load(args, environ []string) (Settings, error) {
	s := defaults()
	table := s.table()
	flags, err := readFlags(table, args)
	if err != nil {
		return Settings{}, err
	}
	variables, warnings, err := readEnvironment(table, environ)
	if err != nil {
		return Settings{}, err
	}
	s.Warnings = warnings

	given := append(variables, flags...)
	for _, a := range given {
		if a.name == "config" {
			s.File = a.text
		}
	}
	if s.File != "" {
		keys, err := readFile(table, s.File)
		if err != nil {
			return Settings{}, err
		}
		given = append(keys, given...)
	}
	for _, a := range given {
		if err := table.find(a.name).assign(a); err != nil {
			return Settings{}, err
		}
	}
	if err := s.readPasswordFile(); err != nil {
		return Settings{}, err
	}
	err = s.resolve()
	return s, err
}

func (s *setting) assign(a assignment) error {
	err := s.parse(a.text)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errNotSize):
		return fmt.Errorf("%s: bad value %q: %w, a whole number with a unit such as 512mb or 2gb", a.origin, a.text, err)
	case s.traits&secret != 0 || s.kind == kindTenants:
		return fmt.Errorf("%s: %w", a.origin, err)
	}
	return fmt.Errorf("%s: bad value %q: %w", a.origin, a.text, err)
}

// nearest returns the name most like the unknown one, and the edits between them.
func nearest(unknown string, names []string) (name string, edits int) {
	unknown = strings.ToLower(unknown)
	best := -1
	for _, candidate := range names {
		distance := levenshtein.ComputeDistance(unknown, candidate)
		rank := 2 * distance
		// A key that strayed into, or out of, a TOML table gains or loses a prefix.
		if strings.HasSuffix(candidate, "-"+unknown) || strings.HasSuffix(unknown, "-"+candidate) {
			rank = 3
		}
		if best < 0 || rank < best {
			name, edits, best = candidate, distance, rank
		}
	}
	return name, edits
}
