// Package longdouble reads, adds and prints numbers as C's 80-bit long double
// does, which is how Redis on amd64 computes INCRBYFLOAT and HINCRBYFLOAT. With
// float64, 0.1 + 0.2 would be stored as 0.30000000000000004 and not as 0.3.
package longdouble

import (
	"bytes"
	"math/big"
	"regexp"
	"strconv"
)

const (
	// MaxText is the length of the longest text that Redis reads as a number.
	MaxText = 5*1024 - 1

	mantissaBits = 64
	maxExponent  = 16384  // of 2, for a mantissa in [0.5, 1)
	minExponent  = -16445 // likewise; anything smaller rounds to zero
	// Past this written exponent no run of MaxText digits is back in range, so
	// the power need not be computed.
	maxWrittenExponent = 40_000
)

var (
	decimal     = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+))?$`)
	hexadecimal = regexp.MustCompile(`^([+-]?0[xX](?:[[:xdigit:]]+\.?[[:xdigit:]]*|\.[[:xdigit:]]+))(?:[pP]([+-]?\d+))?$`)
	infinity    = regexp.MustCompile(`^[+-]?(?i:inf|infinity)$`)
)

// Parse accepts what strtold does, except NaN, spaces and numbers out of range.
func Parse(text []byte) (*big.Float, bool) {
	if len(text) > MaxText {
		return nil, false
	}
	x := new(big.Float).SetPrec(mantissaBits)
	parts := decimal.FindSubmatch(text)
	if parts == nil {
		parts = hexadecimal.FindSubmatch(text)
	}
	if parts == nil {
		return x.SetInf(bytes.HasPrefix(text, []byte("-"))), infinity.Match(text)
	}
	if len(bytes.Trim(parts[1], "+-0xX.")) == 0 {
		return x, true
	}
	// Atoi gives 0 for no exponent, and the nearest int for a huge one.
	if written, _ := strconv.Atoi(string(parts[2])); written > maxWrittenExponent || written < -maxWrittenExponent {
		return nil, false
	}
	// Going through a fraction rounds once; big.ParseFloat can round twice.
	exact, ok := new(big.Rat).SetString(string(text))
	if !ok {
		return nil, false
	}
	exponent := x.SetRat(exact).MantExp(nil)
	return x, minExponent <= exponent && exponent <= maxExponent
}

// AppendSum appends x + y with at most 17 decimals and no exponent. It reports
// false if the sum is not finite.
func AppendSum(dst []byte, x, y *big.Float) ([]byte, bool) {
	if x.IsInf() || y.IsInf() {
		return dst, false
	}
	sum := new(big.Float).SetPrec(mantissaBits).Add(x, y)
	if sum.MantExp(nil) > maxExponent {
		return dst, false
	}
	text := bytes.TrimSuffix(bytes.TrimRight(sum.Append(nil, 'f', 17), "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return append(dst, text...), true
}
