package keyed

import (
	"encoding/binary"
	"testing"
)

// inverse is that of an odd number modulo 2^64, by Newton's method.
func inverse(n uint64) uint64 {
	x := n
	for range 6 {
		x *= 2 - n*x
	}
	return x
}

func distinctSums(h Hash, names int, sum func(h *Hash, j uint64) uint64) int {
	sums := map[uint64]bool{}
	for j := range uint64(names) {
		sums[sum(&h, j)] = true
	}
	return len(sums)
}

func TestNamesThatCollideUnderEverySeedOfMetroDoNotCollide(t *testing.T) {
	const names = 200
	a, b, c := inverse(0xD6D018F5), inverse(0x62992FC1), inverse(0x30BC5B29)
	for kind, sum := range map[string]func(h *Hash, j uint64) uint64{
		"words that cancel": func(h *Hash, j uint64) uint64 {
			var name []byte
			for _, word := range []uint64{j << 29 * a, 0, -(j << 29) * b, 0, -j * a, 0, 0, 0} {
				name = binary.LittleEndian.AppendUint64(name, word)
			}
			return h.Sum(0, append(name, ":suffix"...))
		},
		"a word that cancels the domain": func(h *Hash, j uint64) uint64 {
			return h.Sum(j, binary.LittleEndian.AppendUint64(nil, -j*0xD6D018F5*c))
		},
	} {
		if got := distinctSums(Fixed(7), names, sum); got != 1 {
			t.Errorf("%s: go-metro alone gives %d sums, so these names show nothing", kind, got)
		}
		if got := distinctSums(Random(), names, sum); got != names {
			t.Errorf("%s: %d names have %d sums", kind, names, got)
		}
	}
}
