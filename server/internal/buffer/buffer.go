// Package buffer recycles byte slices in size classes, four to each doubling.
package buffer

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

const (
	minBits = 9
	classes = (22-minBits)*4 + 1
	// maxPooled keeps rare, huge buffers from lingering in a pool.
	maxPooled = 4 << 20
	// maxIdle bounds the idle buffers of up to maxSmall bytes. No client is charged
	// for them, and unbounded they would add up to the peak of every class.
	maxIdle  = 1 << 20
	maxSmall = maxIdle / 4
)

type freeList struct {
	mu      sync.Mutex
	buffers [][]byte
}

var (
	small    [classes]freeList
	idle     atomic.Int64
	shedFrom atomic.Uint32
	// large holds the few bigger buffers until the next collections.
	large [classes]sync.Pool
)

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
	switch index, size := class(n); {
	case size <= maxSmall:
		if buf := small[index].take(); buf != nil {
			return buf
		}
	case size <= maxPooled:
		if buf, ok := large[index].Get().(*[]byte); ok {
			return (*buf)[:0]
		}
	}
	return make([]byte, 0, Size(n))
}

// Put takes back a buffer from Get.
func Put(buf []byte) {
	switch index, size := class(cap(buf)); {
	case size != cap(buf) || size > maxPooled:
	case size > maxSmall:
		large[index].Put(new(buf))
	default:
		// Each class gives way in turn, so that sizes no longer in use go.
		idle.Add(int64(size))
		for tries := 0; tries < 2*classes && idle.Load() > maxIdle; tries++ {
			small[shedFrom.Add(1)%classes].take()
		}
		small[index].put(buf)
	}
}

func (l *freeList) put(buf []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.buffers = append(l.buffers, buf)
}

func (l *freeList) take() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := len(l.buffers) - 1
	if last < 0 {
		return nil
	}
	buf := l.buffers[last]
	l.buffers[last], l.buffers = nil, l.buffers[:last]
	idle.Add(-int64(cap(buf)))
	return buf[:0]
}
