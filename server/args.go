package server

import (
	"bytes"
	"math"
	"strconv"
)

// isWord reports whether arg is word, which is in lower case, in any letter case.
func isWord(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, b := range arg {
		if b-'A' <= 'Z'-'A' {
			b += 'a' - 'A'
		}
		if b != word[i] {
			return false
		}
	}
	return true
}

// isFlushMode reports whether args are "[ASYNC|SYNC]".
func isFlushMode(args [][]byte) bool {
	return len(args) == 0 || len(args) == 1 && (isWord(args[0], "sync") || isWord(args[0], "async"))
}

// parseInt accepts only the canonical form of an int64: no spaces, plus sign,
// leading zeros or "-0".
func parseInt(text []byte) (int64, bool) {
	digits := text
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		digits = text[1:]
	}
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var n uint64
	for _, b := range digits {
		if b-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(b-'0')
	}
	if negative {
		return -int64(n), n <= 1<<63
	}
	return int64(n), n <= math.MaxInt64
}

// parseFloat accepts what Redis does: all of C's strtod but NaN, spaces, and
// numbers that overflow or vanish.
func parseFloat(text []byte) (float64, bool) {
	exponent := "eE"
	if bytes.ContainsAny(text, "xX") {
		exponent = "pP"
		if !bytes.ContainsAny(text, exponent) {
			text = append(text[:len(text):len(text)], "p0"...) // optional in C only
		}
	}
	f, err := strconv.ParseFloat(string(text), 64)
	if err != nil || math.IsNaN(f) || bytes.IndexByte(text, '_') >= 0 {
		return 0, false
	}
	if f == 0 {
		if at := bytes.IndexAny(text, exponent); at >= 0 {
			text = text[:at]
		}
		return f, len(bytes.Trim(text, "+-0.xX")) == 0
	}
	return f, true
}

// intArg parses an integer, or replies with the error.
func (c *client) intArg(arg []byte) (int64, bool) {
	n, ok := parseInt(arg)
	if !ok {
		c.replyError(errNotInteger)
	}
	return n, ok
}

// intArgs parses two integers, or replies with the error.
func (c *client) intArgs(first, second []byte) (a, b int64, ok bool) {
	if a, ok = c.intArg(first); ok {
		b, ok = c.intArg(second)
	}
	return a, b, ok
}

// floatArg parses a float, or replies with the error.
func (c *client) floatArg(arg []byte) (float64, bool) {
	f, ok := parseFloat(arg)
	if !ok {
		c.replyError(errNotFloat)
	}
	return f, ok
}

// dbArg parses the number of a database, or replies with the error.
func (c *client) dbArg(arg []byte) (int, bool) {
	n, ok := c.intArg(arg)
	switch {
	case !ok:
	case n != int64(int32(n)):
		c.replyError("ERR value is out of range, value must between -2147483648 and 2147483647")
	case n < 0 || n >= int64(c.server.config.Databases):
		c.replyError(errDBRange)
	default:
		return int(n), true
	}
	return 0, false
}
