package integration

import (
	"io"
	"strings"
	"testing"
)

// transcript sends lines on a new connection, and returns every byte of the answer.
func transcript(t *testing.T, p *process, lines string) string {
	t.Helper()
	c := p.dial(t)
	c.sendRaw(strings.ReplaceAll(lines+"; QUIT; ", "; ", "\r\n"))
	c.flush()
	answer, _ := io.ReadAll(c.in)
	return string(answer)
}

func expectSameTranscripts(t *testing.T, flags []string, scripts ...string) {
	t.Helper()
	zcamp, redis := startZcamp(t, flags...), startReferenceRedis(t, flags...)
	for _, script := range scripts {
		if got, want := transcript(t, zcamp, script), transcript(t, redis, script); got != want {
			t.Errorf("%.300q\nzcamp: %q\nRedis: %q", script, got, want)
		}
	}
}

func TestFramingMatchesRedis(t *testing.T) {
	expectSameTranscripts(t, nil,
		"*1; $9223372036854775807; ab", "*9223372036854775807", "*0; PING", "*-5; PING", "*x", "*01", "*",
		"*1; $-1", "*1; $x", "*1; $536870913", "*1; +PING", "*1; $0; ", "$4 PING", "; ;  \t; PING",
		`ECHO ""; ECHO ''; ECHO a"b c"; ECHO "\x41\x4\n\a\q\""; ECHO 'a\'b\n'; ECHO	a`, "ECHO \va\vb",
		`ECHO "a`, `ECHO "a"b`, `ECHO 'a`, `ECHO a'b'"c"`, `"" a`,
		"NOSUCH "+strings.Repeat("argument ", 30), strings.Repeat("n", 200), `NOSUCH "a\x00b" "c\r\nd"`,
	)
}

func TestConnectionCommandsMatchRedis(t *testing.T) {
	expectSameTranscripts(t, nil,
		"PING; PING a; PING a b; ECHO; ROLE; TIME a; QUIT a",
		"SELECT x; SELECT -1; SELECT 16; SELECT 99999999999; SELECT 15",
		`HELLO x; HELLO 4; HELLO 3 a; HELLO 3 AUTH a; HELLO 3 AUTH a b; HELLO 3 SETNAME "a b"; GET k`,
		"AUTH a; AUTH a b; AUTH default b; AUTH a b c",
		`CLIENT; CLIENT a; CLIENT GETNAME; CLIENT SETNAME a; CLIENT GETNAME; CLIENT SETNAME ""; CLIENT GETNAME; CLIENT SETNAME "a b"`,
		"CLIENT LIST a; CLIENT LIST TYPE a; CLIENT LIST TYPE master; CLIENT LIST ID a; CLIENT LIST ID 0",
		"CLIENT KILL a; CLIENT KILL ID 0; CLIENT KILL ID 999; CLIENT KILL USER a; CLIENT KILL SKIPME a; CLIENT KILL TYPE pubsub a",
		"CLIENT REPLY a; CLIENT REPLY SKIP; PING 1; PING 2; CLIENT REPLY OFF; CLIENT REPLY SKIP; PING 3; CLIENT REPLY ON",
		"CLIENT REPLY SKIP; CLIENT REPLY SKIP; PING 1; PING 2; CLIENT REPLY OFF; RESET",
		"CLIENT REPLY OFF; SUBSCRIBE a b; PING; UNSUBSCRIBE a b; UNSUBSCRIBE; CLIENT REPLY ON; CLIENT REPLY SKIP; PSUBSCRIBE a; PING",
		"COMMAND a; COMMAND LIST a; COMMAND LIST FILTERBY PATTERN ech?; COMMAND INFO a; COMMAND DOCS a",
		"COMMAND GETKEYS a b; COMMAND GETKEYS GET a b; COMMAND GETKEYS PING a; COMMAND GETKEYS MSET a 1 b 2",
		"COMMAND GETKEYS EVAL s 0; COMMAND GETKEYS EVAL s 1 a b; COMMAND GETKEYS ZUNIONSTORE d 2 a b; COMMAND GETKEYS ZUNION 3 a",
		"COMMAND GETKEYS ZUNIONSTORE d 5 a; COMMAND GETKEYS ZINTERSTORE d 0 a; COMMAND GETKEYS ZDIFFSTORE d x a; COMMAND GETKEYS LMPOP 0 a LEFT",
		"CONFIG GET; CONFIG GET a; CONFIG GET DataBases; CONFIG GET save; CONFIG SET a; CONFIG SET a b; CONFIG SET a b c; CONFIG RESETSTAT",
		"SLOWLOG GET -2; SLOWLOG GET a; SLOWLOG GET 1 2; SLOWLOG GET 0; SLOWLOG RESET; INFO a",
		"SHUTDOWN a; SHUTDOWN SAVE NOSAVE; SHUTDOWN ABORT; SHUTDOWN ABORT NOW; BGSAVE a; CLUSTER INFO; READONLY",
		"EXEC; DISCARD; EXEC a; MULTI; MULTI; WATCH a; PING; UNWATCH; EXEC; MULTI; EXEC a; EXEC",
		"MULTI; SAVE; EXEC; MULTI; SHUTDOWN; DISCARD; MULTI; CLIENT a; EXEC; MULTI; PING; RESET; EXEC; MULTI",
		"WATCH k; SET k 1; MULTI; EXEC; WATCH k; SET k 2; MULTI; NOSUCH; EXEC; WATCH k; EXEC; DEL k; MULTI; EXEC",
	)
}

func TestAuthenticationMatchesRedis(t *testing.T) {
	expectSameTranscripts(t, []string{"--requirepass", "secret"},
		"PING; GET; NOSUCH; MULTI; EXEC; HELLO; HELLO 3; RESET; AUTH a; AUTH a secret; AUTH secret; PING; AUTH a; PING; RESET; PING",
		"*11", "*1; $16385", "AUTH default secret; *11; x",
	)
}
