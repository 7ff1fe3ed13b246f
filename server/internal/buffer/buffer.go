// Package buffer recycles byte slices in size classes, four to each doubling.
package buffer

import (
	"math/bits"
	"sync"
)

const (
	minBits = 9
	// maxPooled keeps rare, huge buffers from lingering in a pool.
	maxPooled = 4 << 20
)

var pools [(22-minBits)*4 + 1]sync.Pool

func class(n int) (index, size int) {
	if n <= 1<<minBits {
		return 0, 1 << minBits
	}
	shift := bits.Len(uint(n-1)) - 3
	steps := (n-1)>>shift + 1 // 5 to 8
	return (shift+2-minBits)*4 + steps - 4, steps << shift
}

// Size is the capacity of the buffer that Get(n) returns.
func Size(n int) int {
	if n > maxPooled {
		return n
	}
	_, size := class(n)
	return size
}

// Get returns an empty buffer with room for n bytes.
func Get(n int) []byte {
	if n <= maxPooled {
		index, _ := class(n)
		if buf, ok := pools[index].Get().(*[]byte); ok {
			return (*buf)[:0]
		}
	}
	return make([]byte, 0, Size(n))
}

// Put takes back a buffer from Get.
func Put(buf []byte) {
	if index, size := class(cap(buf)); size == cap(buf) && size <= maxPooled {
		pools[index].Put(&buf)
	}
}
