package alloc

import (
	"math/bits"
	"unsafe"
)

const (
	regionSize    = 32 << 20
	regionPages   = regionSize / PageSize
	hugePageSize  = 2 << 20
	hugePagePages = hugePageSize / PageSize
)

// region is one mapping. Each page is lent out, idle (free and resident) or
// absent (never touched, or given back to the system).
type region struct {
	mapping []byte
	memory  []byte // the part of mapping that is aligned for huge pages
	// huge is the part of memory that may use huge pages. Around the end of the
	// budget they would make megabytes resident that are never lent out.
	huge         []byte
	idle, absent pageSet
}

// newRegion lays out a mapping of which at most budget bytes should be needed.
func newRegion(mapping []byte, budget int64) *region {
	skip := int(-uintptr(unsafe.Pointer(&mapping[0])) % hugePageSize)
	r := &region{mapping: mapping, memory: mapping[skip : skip+regionSize]}
	r.huge = r.memory[:min(max(budget-1, 0), regionSize)&^(hugePageSize-1)]
	allowHugePages(r.memory, false)
	for i := range regionPages {
		r.absent.add(i)
	}
	allowHugePages(r.huge, true)
	return r
}

func (r *region) page(index int) *[PageSize]byte {
	return (*[PageSize]byte)(r.memory[index*PageSize:])
}

func (r *region) takeAbsent() int {
	index := r.absent.takeLowest()
	if r.absent.count == 0 {
		allowHugePages(r.huge, true)
	}
	return index
}

// release gives pages back to the system, a run at a time.
func (r *region) release(pages *pageSet, discard func([]byte)) {
	// The kernel would otherwise fill the holes again to rebuild huge pages.
	allowHugePages(r.memory, false)
	for start := 0; start < regionPages; start++ {
		end := start
		for end < regionPages && pages.has(end) {
			end++
		}
		if end > start {
			discard(r.memory[start*PageSize : end*PageSize])
		}
		start = end
	}
}

func (r *region) addAbsent(pages *pageSet, discard func([]byte)) {
	for i, word := range pages.words {
		r.absent.words[i] |= word
	}
	r.absent.count += pages.count
	if r.absent.count == regionPages {
		// A huge page may have made pages resident that were never lent out.
		discard(r.memory)
		allowHugePages(r.huge, true)
	}
}

// pageSet is a set of a region's pages.
type pageSet struct {
	words [regionPages / 64]uint64
	count int
}

func (s *pageSet) add(i int) {
	s.words[i/64] |= 1 << (i % 64)
	s.count++
}

func (s *pageSet) has(i int) bool { return s.words[i/64]&(1<<(i%64)) != 0 }

// takeAligned removes and returns the runs of n pages that start at a multiple of n.
func (s *pageSet) takeAligned(n int) (taken pageSet) {
	for start := 0; start < regionPages && s.count > 0; start += n {
		end := start
		for end < start+n && s.has(end) {
			end++
		}
		for i := start; i < end && end == start+n; i++ {
			s.words[i/64] &^= 1 << (i % 64)
			s.count--
			taken.add(i)
		}
	}
	return taken
}

func (s *pageSet) takeLowest() int {
	i := 0
	for s.words[i] == 0 {
		i++
	}
	bit := bits.TrailingZeros64(s.words[i])
	s.words[i] &^= 1 << bit
	s.count--
	return i*64 + bit
}
