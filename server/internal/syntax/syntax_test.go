package syntax

import (
	"strings"
	"testing"
)

func show(args []Argument) string {
	var parts []string
	for _, arg := range args {
		text := strings.TrimSpace(arg.Token + " " + arg.Type)
		if arg.Arguments != nil {
			text += "(" + show(arg.Arguments) + ")"
		}
		parts = append(parts, strings.Join(append([]string{text}, arg.Flags()...), "/"))
	}
	return strings.Join(parts, ", ")
}

func TestLinesBecomeRedisArguments(t *testing.T) {
	for line, want := range map[string]string{
		"":                                    "",
		"key value [COST cost]":               "key, string, COST integer/optional",
		"[NX|XX] [EX seconds|KEEPTTL]":        "oneof(NX pure-token, XX pure-token)/optional, oneof(EX integer, KEEPTTL pure-token)/optional",
		"key [key ...]":                       "key/multiple",
		"key member ...":                      "key, string/multiple",
		"key field value [field value ...]":   "key, block(string, string)/multiple",
		"numkeys [key ...] [arg ...]":         "integer, key/optional/multiple, string/optional/multiple",
		"[LIMIT offset count]":                "block(LIMIT integer, integer)/optional",
		"[WEIGHTS weight [weight ...]]":       "WEIGHTS double/optional/multiple",
		"[PREFIX prefix [PREFIX prefix ...]]": "PREFIX string/optional/multiple/multiple_token",
		"[AGGREGATE <SUM|MIN>]":               "AGGREGATE oneof(SUM pure-token, MIN pure-token)/optional",
		"[count [WITHVALUES]]":                "block(integer, WITHVALUES pure-token/optional)/optional",
		"ON|OFF":                              "oneof(ON pure-token, OFF pure-token)",
	} {
		args, err := Parse(line)
		if got := show(args); err != nil || got != want {
			t.Errorf("%q: got %q (%v), want %q", line, got, err, want)
		}
	}
}

func TestMalformedLinesAreRefused(t *testing.T) {
	for _, line := range []string{"[key", "key]", "<a|b]", "[]", "[a|]", "..."} {
		if args, err := Parse(line); err == nil {
			t.Errorf("%q parsed as %q", line, show(args))
		}
	}
}
