package alloc

import "unsafe"

// page is cut into slots of one class. A freed slot holds the offset of the next.
type page struct {
	memory     *[PageSize]byte
	id         pageID
	prev, next uint32 // among the pages of the class that have a free slot
	class      uint16
	size       uint16
	used       uint16
	freeList   uint16 // offset of the first freed slot, or noSlot
	untouched  uint16 // offset of the first slot never handed out
}

const noSlot = 0xffff

func (h *Heap) addPage(classIndex int) {
	number := uint32(len(h.pages))
	switch last := len(h.freePages) - 1; {
	case last >= 0:
		number, h.freePages = h.freePages[last], h.freePages[:last]
	case number == maxPages:
		panic("alloc: a heap outgrew its address space")
	default:
		h.pages, h.lookup = append(h.pages, page{}), append(h.lookup, nil)
	}
	h.payForPage()
	id, memory := h.pool.take()
	h.pages[number] = page{
		memory: memory, id: id, freeList: noSlot,
		class: uint16(classIndex), size: uint16(classSizes[classIndex%len(classSizes)]),
	}
	h.lookup[number] = unsafe.Pointer(&memory[int(h.pages[number].size)+classIndex/len(classSizes)])
	c := &h.classes[classIndex]
	c.free += int32(c.perPage)
	c.pages++
	h.link(c, number)
}

func (h *Heap) dropPage(number uint32) {
	h.classes[h.pages[number].class].pages--
	h.giveBack(h.pages[number : number+1])
	h.pages[number], h.lookup[number] = page{}, nil
	h.freePages = append(h.freePages, number)
}

// link and unlink write to page 0 in place of a missing neighbour.
func (h *Heap) link(c *class, number uint32) {
	h.pages[number].prev, h.pages[number].next = 0, c.open
	h.pages[c.open].prev = number
	c.open = number
}

func (h *Heap) unlink(c *class, number uint32) {
	p := &h.pages[number]
	h.pages[p.prev].next = p.next
	h.pages[p.next].prev = p.prev
	if c.open == number {
		c.open = p.next
	}
}
