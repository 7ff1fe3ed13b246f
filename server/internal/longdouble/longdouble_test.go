package longdouble

import (
	"strings"
	"testing"
)

func TestSums(t *testing.T) {
	for _, c := range []struct{ x, y, want string }{
		{"0.1", "0.2", "0.3"},
		{"10.50", "0.1", "10.6"},
		{"5.0e3", "2.0e2", "5200"},
		{"1000", "1.8", "1001.79999999999999999"},
		{"0x10", "0x1.8p1", "19"},
		{"010", ".5", "10.5"},
		{"5.", "-5", "0"},
		{"0e99999999999999999999", "-1e-30", "0"},
		{"18446744073709551615", "2", "18446744073709551616"},
		{"inf", "-INFINITY", ""},
		{"1e4932", "1e4932", ""},
	} {
		x, xOK := Parse([]byte(c.x))
		y, yOK := Parse([]byte(c.y))
		if !xOK || !yOK {
			t.Fatalf("%s or %s was refused", c.x, c.y)
		}
		if got, finite := AppendSum(nil, x, y); string(got) != c.want || finite != (c.want != "") {
			t.Errorf("%s + %s = %q, want %q", c.x, c.y, got, c.want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{
		"", " 1", "1 ", "1\n", "1\x00", ".", "e1", "1e", "0x", "nan", "1_0", "1/2", "0b1", "1p1",
		"1e5000", "1e-5000", "1e99999999999999999999", strings.Repeat("0", MaxText+1),
	} {
		if _, ok := Parse([]byte(text)); ok {
			t.Errorf("Parse(%.20q) succeeded", text)
		}
	}
}
