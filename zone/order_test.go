package zone

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/dgryski/go-metro"

	"github.com/zcamp/zcamp/evict"
)

// inHashOrder returns the numbers of n keys in the order of a scan.
func (sh *testShard) inHashOrder(n int) []int {
	numbers, hashes := make([]int, n), make([]uint64, n)
	for i := range n {
		numbers[i], hashes[i] = i, sh.key(i).Hash
	}
	slices.SortFunc(numbers, func(a, b int) int { return cmp.Compare(hashes[a], hashes[b]) })
	return numbers
}

// Work in hash order crowds the keys that are left into a few buckets.
func TestKeysAreFoundWhileZonesFillAndEmptyInHashOrder(t *testing.T) {
	const keys = 20_000
	sh := newTestShard(t, FoldNever, true)
	ascending := sh.inHashOrder(keys)
	descending := slices.Clone(ascending)
	slices.Reverse(descending)
	for _, z := range []Zone{sh.n, sh.z} {
		for _, numbers := range [][]int{ascending, descending} {
			for _, i := range numbers {
				sh.insert(z, i, i+1, order)
			}
			for _, i := range numbers {
				sh.verify(t, z, i, i+1, order)
				sh.remove(z, i, i+1)
			}
			if sh.heap.Live() != 0 {
				t.Fatalf("%T: %d bytes are left", z, sh.heap.Live())
			}
		}
	}
}

func TestKeysWithAnyHashesAreKeptInBoundedMemory(t *testing.T) {
	const keys = 20_000
	for name, kept := range map[string]uint64{
		"equal":              0,
		"one long prefix":    1<<24 - 1,
		"a few values":       0b101 << 61,
		"no bits of tag":     ^uint64(1<<32 - 1),
		"spread over groups": ^uint64(0),
	} {
		for _, folding := range []Folding{FoldNever, FoldAlways} {
			sh := newTestShard(t, folding, false)
			sh.heap.Pool().SetLimit(16 << 20)
			sh.hash = func(name []byte) uint64 { return metro.Hash64(name, 1) & kept }
			for _, z := range []Zone{sh.n, sh.z} {
				sh.insert(z, 0, keys, order)
				sh.verify(t, z, 0, keys, order)
				visited := 0
				for quarter := range uint64(4) {
					z.Scan(quarter<<62, quarter<<62+1<<62-1, func(*Item) { visited++ })
				}
				if visited != keys || sh.heap.Live() > keys*200 {
					t.Errorf("%s, %T: %d keys scanned, in %d bytes", name, z, visited, sh.heap.Live())
				}
				sh.remove(z, 0, keys)
				if sh.heap.Live() != 0 {
					t.Fatalf("%s, %T: %d bytes are left", name, z, sh.heap.Live())
				}
			}
		}
	}
}

func TestAScanOfOneGroupLooksAtNoOther(t *testing.T) {
	const keys, few = 20_000, 50
	sh, hashed := newTestShard(t, FoldNever, true), 0
	sh.hash = func(name []byte) uint64 {
		hashed++
		if number, _ := strconv.Atoi(string(name[len("key:"):])); number < few {
			return InGroup(metro.Hash64(name, 1), 5)
		}
		return InGroup(metro.Hash64(name, 1), 0)
	}
	sh.insert(sh.n, 0, keys, order)
	sh.insert(sh.z, 0, keys, order)
	for _, scan := range []func(int, uint64, uint64, func(*Item)){sh.n.ScanGroup, sh.z.ScanGroup} {
		visited := 0
		hashed = 0
		scan(5, 0, math.MaxUint64, func(*Item) { visited++ })
		if visited != few || hashed != few {
			t.Errorf("%d keys visited and %d looked at, want %d", visited, hashed, few)
		}
	}
}

func TestAChangeOfPolicyGoesInShortSteps(t *testing.T) {
	const keys = 20_000
	sh, hashed := newTestShard(t, FoldNever, true), 0
	sh.insert(sh.n, 0, keys, order)
	hash := sh.hash
	sh.hash = func(name []byte) uint64 {
		hashed++
		return hash(name)
	}
	// Each change comes before the last is done.
	var victim Item
	for victims := range keys {
		hashed = 0
		if victims < 5 {
			sh.n.Reorder(NOptions{NewPolicy: evict.NewGDWheel})
		}
		if !sh.n.Victim(&victim, 0) || hashed > 4*reorderStep {
			t.Fatalf("victim %d is missing, or took a look at %d items", victims, hashed)
		}
		sh.n.Remove(&victim)
	}
}
