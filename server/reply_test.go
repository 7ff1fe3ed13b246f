package server

import (
	"fmt"
	"strings"
	"testing"
)

// A header whose length is known last must find its place among several buffers.
func TestLongRepliesOfUnknownLengthAreWellFormed(t *testing.T) {
	const n = 6000
	c := startServer(t).dial()
	c.expect(replyNil, "EVAL", `for i = 1, ARGV[1] do
		local name = string.format('name:%030d', i)
		redis.call('set', name, 1)
		redis.call('hset', 'hash', name, 1)
		redis.call('sadd', 'set', name)
		redis.call('zadd', 'zset', 1, name)
		redis.call('rpush', 'list', 'same', 'same', 'same')
	end`, "0", fmt.Sprint(n))
	scanned := func(elements int) string { return fmt.Sprintf("*2\r\n$1\r\n0\r\n*%d\r\n", elements) }
	for line, head := range map[string]string{
		"SCAN 0 MATCH name:* COUNT 99999": scanned(n),
		"HSCAN hash 0 COUNT 99999":        scanned(2 * n),
		"SSCAN set 0 COUNT 99999":         scanned(n),
		"ZSCAN zset 0 COUNT 99999":        scanned(2 * n),
		"KEYS name:*":                     fmt.Sprintf("*%d\r\n", n),
		"SUNION set":                      fmt.Sprintf("*%d\r\n", n),
		"LPOS list same COUNT 0":          fmt.Sprintf("*%d\r\n", 3*n),
	} {
		alone := c.do(strings.Fields(line)...)
		if !strings.HasPrefix(alone, head) {
			t.Fatalf("%s: got %.60q, want %q first", line, alone, head)
		}
		c.sendRaw("MULTI\r\n" + line + "\r\n" + line + "\r\nEXEC\r\n")
		for _, want := range []string{replyOK, replyQueued, replyQueued, "*2\r\n" + alone + alone} {
			c.expectNext(want)
		}
	}
}
