package alloc

import (
	"fmt"
	"math/bits"
	"unsafe"

	"golang.org/x/sys/unix"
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

// newRegion maps a region of which at most budget bytes should be needed.
func newRegion(budget int64) *region {
	mapping, err := unix.Mmap(-1, 0, regionSize+hugePageSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		panic(fmt.Sprintf("alloc: the system refused %d more bytes; lower maxmemory: %v", regionSize, err))
	}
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
func (r *region) release(pages *pageSet) {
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

func (r *region) addAbsent(pages *pageSet) {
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

func (r *region) unmap() {
	_ = unix.Munmap(r.mapping) // fails only for a range that Mmap did not return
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
