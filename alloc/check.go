//go:build invariants

package alloc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"
	"unsafe"
)

// Check walks the pool's regions and heaps, which must be all that it has, and
// returns the first thing that is wrong. Nothing may use them meanwhile.
func (p *Pool) Check(heaps []*Heap) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.trimming > 0 {
		p.trimmed.Wait()
	}
	lent := make([]pageSet, len(p.regions))
	reservations := map[*reservation]bool{}
	used, reserved := p.charged.Load(), int64(0)
	for _, h := range heaps {
		if err := h.check(lent); err != nil {
			return err
		}
		used += h.live + h.Slack() + h.charged + int64(len(h.chunks.parts))*partSize
		if r := h.reservation; r.changing || r.bytes < 0 || r.bytes > standingReservation {
			return fmt.Errorf("a reservation of %d bytes was not released", r.bytes)
		} else if !reservations[r] {
			reservations[r] = true
			reserved += r.bytes
		}
	}
	if used != p.Used() || used+reserved != p.committed.Load() {
		return fmt.Errorf("%d bytes are used and %d reserved, but the pool counts %d used and %d in all",
			used, reserved, p.Used(), p.committed.Load())
	}
	idle := 0
	for i, r := range p.regions {
		idle += r.idle.count
		for w := range r.idle.words {
			a, b, c := lent[i].words[w], r.idle.words[w], r.absent.words[w]
			if a|b|c != ^uint64(0) || a&b|a&c|b&c != 0 {
				return fmt.Errorf("a page of region %d is not just one of lent, idle and absent", i)
			}
		}
	}
	if idle != p.idle {
		return fmt.Errorf("%d pages are idle, but the pool counts %d", idle, p.idle)
	}
	return nil
}

func (h *Heap) check(lent []pageSet) error {
	counted := make([]class, len(h.classes))
	open := make([]int, len(h.classes))
	var live int64
	for number := 1; number < len(h.pages); number++ {
		p := &h.pages[number]
		if p.memory == nil {
			continue
		}
		region, index := &lent[p.id/regionPages], int(p.id%regionPages)
		if region.has(index) {
			return fmt.Errorf("page %d is lent out twice", p.id)
		}
		region.add(index)
		if err := p.checkFreeList(); err != nil {
			return err
		}
		perPage := h.classes[p.class].perPage
		counted[p.class].pages++
		counted[p.class].free += int32(perPage - p.used)
		if p.used < perPage {
			open[p.class]++
		}
		live += int64(p.used) * int64(p.size)
	}
	for i := range h.classes {
		c := &h.classes[i]
		live -= int64(c.recentLen) * int64(classSizes[i%len(classSizes)])
		for number := c.open; number != 0 && open[i] >= 0; number = h.pages[number].next {
			open[i]--
		}
		if c.pages != counted[i].pages || c.free != counted[i].free || open[i] != 0 {
			return fmt.Errorf("class %d has lost count of its pages or slots", i)
		}
	}
	if live != h.live {
		return fmt.Errorf("objects take %d bytes, but the heap counts %d", live, h.live)
	}
	return h.checkChunks()
}

func (p *page) checkFreeList() error {
	free := int(p.untouched/p.size) - int(p.used)
	for offset := p.freeList; offset != noSlot; offset = binary.LittleEndian.Uint16(p.memory[offset:]) {
		free--
		if free < 0 || offset >= p.untouched || offset%p.size != 0 {
			return fmt.Errorf("the free list of page %d is broken", p.id)
		}
	}
	if free != 0 || p.used == 0 {
		return fmt.Errorf("page %d has lost count of its slots", p.id)
	}
	return nil
}

func (h *Heap) checkChunks() error {
	t := &h.chunks
	free := make([]bool, t.issued+1)
	for c := t.free; c != 0; c = Chunk(*t.entry(c)) {
		if free[c] {
			return errors.New("a chunk was freed twice")
		}
		free[c] = true
	}
	for c := Chunk(1); c <= t.issued; c++ {
		if !free[c] && binary.LittleEndian.Uint32(h.Bytes(*t.entry(c))) != uint32(c) {
			return fmt.Errorf("chunk %d does not know its handle", c)
		}
	}
	return nil
}

// SimulatePageSize makes the pool work on a kernel with pages of size bytes, where
// discarding part of a page clears all of it.
func (p *Pool) SimulatePageSize(size int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.system.pageSize = size
	p.system.discard = func(memory []byte) {
		start := unsafe.Pointer(&memory[0])
		before := int(uintptr(start) % uintptr(size))
		discard(unsafe.Slice((*byte)(unsafe.Add(start, -before)), (before+len(memory)+size-1)/size*size))
	}
}

// SimulateRefusal makes the system refuse, or grant again, all memory that is not yet reserved.
func (p *Pool) SimulateRefusal(refuse bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.system.mmap = mmap
	p.mapped.Store(int64(len(p.regions)) * regionSize)
	if refuse {
		p.system.mmap = func(int) ([]byte, error) { return nil, syscall.ENOMEM }
		p.mapped.Store(0)
	}
}
