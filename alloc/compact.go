package alloc

import "encoding/binary"

// compactionChoices is how many pages of a class are compared to find one that
// is cheap to empty.
const compactionChoices = 8

// Compact gives one page back to the pool by moving its objects into the free
// slots of others, and reports false when no class has a page to spare. This is
// what keeps memory from calcifying in a class that is no longer wanted.
func (h *Heap) Compact() bool {
	for len(h.loose) > 0 {
		classIndex := int(h.loose[len(h.loose)-1])
		if h.compactClass(classIndex) {
			return true
		}
		h.classes[classIndex].isLoose = false
		h.loose = h.loose[:len(h.loose)-1]
	}
	return false
}

func (h *Heap) compactClass(classIndex int) bool {
	c := &h.classes[classIndex]
	if c.free < int32(c.perPage) {
		return false
	}
	pages := c.pages
	h.dropRecent(c)
	if c.pages == pages {
		h.evacuate(classIndex, h.emptiest(c))
	}
	return true
}

// CompactChunks is Compact to the end, for chunks alone. Structures that grew side
// by side share their pages, and freeing one of them frees none.
func (h *Heap) CompactChunks() {
	for classIndex := range classSizes {
		for h.compactClass(classIndex) {
			continue
		}
	}
}

// Slack is the bytes of the heap's pages that hold no object.
func (h *Heap) Slack() int64 {
	return int64(len(h.pages)-1-len(h.freePages))*PageSize - h.live
}

func (h *Heap) emptiest(c *class) uint32 {
	best := c.open
	for number, seen := best, 0; number != 0 && seen < compactionChoices; seen++ {
		if h.pages[number].used < h.pages[best].used {
			best = number
		}
		number = h.pages[number].next
	}
	return best
}

func (h *Heap) evacuate(classIndex int, number uint32) {
	c, p := &h.classes[classIndex], h.pages[number]
	h.unlink(c, number)
	c.free -= int32(c.perPage - p.used)

	var isFree [PageSize / minObject]bool
	for offset := p.freeList; offset != noSlot; offset = binary.LittleEndian.Uint16(p.memory[offset:]) {
		isFree[offset/minObject] = true
	}
	moved := h.movers[classIndex/len(classSizes)]
	for offset := 0; offset < int(p.untouched); offset += int(p.size) {
		if isFree[offset/minObject] {
			continue
		}
		from, to := makeRef(number, offset), h.allocIn(classIndex)
		copy(h.Bytes(to), h.Bytes(from))
		moved(from, to)
	}
	if checkInvariants {
		scribble(p.memory[:])
	}
	h.dropPage(number)
}
