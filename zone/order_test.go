package zone

import (
	"cmp"
	"slices"
	"testing"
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
