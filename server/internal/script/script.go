// Package script runs Redis's Lua scripts on gopher-lua.
//
// gopher-lua supplies the parser, the compiler and the virtual machine. The
// libraries are this package's own, because the bundled ones neither behave as
// Lua 5.1's do nor can be interrupted or held to a memory limit. The package
// knows nothing of keys or clients: commands go to a Host, and their replies
// come and go as RESP.
package script

import (
	"errors"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Flags are the properties that a script declares in its shebang line.
type Flags struct {
	Declared bool // the script has a shebang line
	NoWrites bool
}

// Script is a compiled script. It is immutable.
type Script struct {
	SHA   string
	Flags Flags

	proto *lua.FunctionProto
}

const chunkName = "user_script"

// newScript compiles source. Its errors are worded as Redis's.
func newScript(sha, source string) (*Script, error) {
	flags, body, err := splitShebang(source)
	if err != nil {
		return nil, err
	}
	proto, err := compile(body, chunkName)
	if err != nil {
		return nil, fmt.Errorf("Error compiling script (new function): %w", err) //nolint:staticcheck // Redis's wording
	}
	return &Script{SHA: sha, Flags: flags, proto: proto}, nil
}

// splitShebang leaves the line's newline in body, to keep line numbers true.
//
//nolint:staticcheck // Redis's wording
func splitShebang(source string) (flags Flags, body string, err error) {
	if !strings.HasPrefix(source, "#!") {
		return flags, source, nil
	}
	end := strings.IndexByte(source, '\n')
	if end < 0 {
		return flags, "", errors.New("Invalid script shebang")
	}
	flags.Declared = true
	words := strings.Fields(source[:min(end, maxSourceSize)])
	if words[0] != "#!lua" {
		return flags, "", fmt.Errorf("Unexpected engine in script shebang: %s", words[0])
	}
	for _, option := range words[1:] {
		list, ok := strings.CutPrefix(option, "flags=")
		if !ok {
			return flags, "", fmt.Errorf("Unknown lua shebang option: %s", option)
		}
		if list == "" {
			continue
		}
		for flag := range strings.SplitSeq(list, ",") {
			switch flag {
			case "no-writes":
				flags.NoWrites = true
			case "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys":
				// No script is refused for the conditions that these waive.
			default:
				return flags, "", fmt.Errorf("Unexpected flag in script shebang: %s", flag)
			}
		}
	}
	return flags, source[end:], nil
}
