package alloc

import (
	"encoding/binary"
	"unsafe"
)

// Ref locates an object in its heap: a page number, then an offset in units of
// alignment. The zero Ref is none.
type Ref uint32

const (
	offsetBits = 11
	// maxPages keeps the top 1<<20 refs unused, for users to encode other things.
	maxPages = (1<<32 - 1<<20) >> offsetBits
)

// MaxHeap is the most one heap can hold.
const MaxHeap = maxPages * PageSize

func (r Ref) page() uint32 { return uint32(r >> offsetBits) }
func (r Ref) offset() int  { return int(r&(1<<offsetBits-1)) * alignment }

func makeRef(page uint32, offset int) Ref { return Ref(page<<offsetBits) | Ref(offset/alignment) }

// Kind groups objects that one owner knows how to move.
type Kind uint8

// Heap is one shard's objects. It never refuses, and is not safe for concurrent
// use. Objects stay in place except during Compact.
type Heap struct {
	pool  *Pool
	pages []page // page 0 is unused, so that no object has the zero Ref
	// lookup is all that reaching an object needs of its page, in one word: the
	// page's address plus its slot size. Kept apart, it stays in the CPU's cache.
	lookup    []unsafe.Pointer
	freePages []uint32
	classes   []class // for each kind, one for each of classSizes
	movers    []func(from, to Ref)
	loose     []uint16 // classes that may have a whole page's worth of free slots
	chunks    chunkTable
	live      int64
	charged   int64
}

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

type class struct {
	open    uint32 // first page with a free slot
	free    int32
	perPage uint16
	isLoose bool
}

// NewHeap returns an empty heap.
func (p *Pool) NewHeap() *Heap {
	h := &Heap{pool: p, pages: make([]page, 1), lookup: make([]unsafe.Pointer, 1)}
	h.NewKind(h.chunkMoved)
	return h
}

// NewKind registers an owner. Compact calls moved after copying one of its
// objects; moved repairs references to it and must not allocate or free.
func (h *Heap) NewKind(moved func(from, to Ref)) Kind {
	h.movers = append(h.movers, moved)
	for _, size := range classSizes {
		h.classes = append(h.classes, class{perPage: uint16(PageSize / size)})
	}
	return Kind(len(h.movers) - 1)
}

// Live is the bytes of live objects and charges; 0 when everything was freed.
func (h *Heap) Live() int64 { return h.live + h.charged }

// Charge counts n bytes held on the Go heap against the budget (negative to undo).
func (h *Heap) Charge(n int) {
	h.charged += int64(n)
	h.pool.Charge(int64(n))
}

// Bytes returns the whole slot of an object.
func (h *Heap) Bytes(r Ref) []byte {
	p := h.lookup[r.page()]
	size := int(uintptr(p) % PageSize)
	return unsafe.Slice((*byte)(unsafe.Add(p, r.offset()-size)), size)
}

// Pointer returns the address of an object, which is 8-byte aligned.
func (h *Heap) Pointer(r Ref) unsafe.Pointer {
	p := h.lookup[r.page()]
	return unsafe.Add(p, r.offset()-int(uintptr(p)%PageSize))
}

// PrefetchPage starts loading what Bytes and Pointer look up for an object.
func (h *Heap) PrefetchPage(r Ref) { Prefetch(unsafe.Pointer(&h.lookup[r.page()])) }

// Alloc returns an object of at least size bytes, not zeroed.
func (h *Heap) Alloc(kind Kind, size int) Ref {
	return h.allocIn(int(kind)*len(classSizes) + classFor(size))
}

func (h *Heap) allocIn(classIndex int) Ref {
	c := &h.classes[classIndex]
	if c.open == 0 {
		h.addPage(classIndex)
	}
	number := c.open
	p := &h.pages[number]
	offset := p.freeList
	if offset != noSlot {
		p.freeList = binary.LittleEndian.Uint16(p.memory[offset:])
	} else {
		offset = p.untouched
		p.untouched += p.size
	}
	c.free--
	if p.used++; p.used == c.perPage {
		h.unlink(c, number)
	}
	if next := &h.pages[c.open]; c.open != 0 && next.freeList != noSlot {
		Prefetch(unsafe.Pointer(&next.memory[next.freeList]))
	}
	h.live += int64(p.size)
	return makeRef(number, int(offset))
}

// Free releases an object.
func (h *Heap) Free(r Ref) {
	if checkInvariants {
		scribble(h.Bytes(r))
	}
	number := r.page()
	p := &h.pages[number]
	c := &h.classes[p.class]
	binary.LittleEndian.PutUint16(p.memory[r.offset():], p.freeList)
	p.freeList = uint16(r.offset())
	h.live -= int64(p.size)
	c.free++
	if p.used == c.perPage {
		h.link(c, number)
	}
	p.used--
	switch {
	case p.used == 0:
		h.unlink(c, number)
		c.free -= int32(c.perPage)
		h.dropPage(number)
	case c.free >= int32(c.perPage) && !c.isLoose:
		c.isLoose = true
		h.loose = append(h.loose, p.class)
	}
}

// Reset frees every object and charge at once. Kinds stay registered.
func (h *Heap) Reset() {
	h.pool.give(h.pages)
	for i := range h.classes {
		h.classes[i] = class{perPage: h.classes[i].perPage}
	}
	h.pool.Charge(-h.charged - int64(len(h.chunks.parts))*partSize)
	*h = Heap{pool: h.pool, pages: make([]page, 1), lookup: make([]unsafe.Pointer, 1), classes: h.classes, movers: h.movers}
}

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
	id, memory := h.pool.take()
	h.pages[number] = page{
		memory: memory, id: id, freeList: noSlot,
		class: uint16(classIndex), size: uint16(classSizes[classIndex%len(classSizes)]),
	}
	h.lookup[number] = unsafe.Pointer(&memory[h.pages[number].size])
	c := &h.classes[classIndex]
	c.free += int32(c.perPage)
	h.link(c, number)
}

func (h *Heap) dropPage(number uint32) {
	h.pool.give(h.pages[number : number+1])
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

func scribble(b []byte) {
	for i := range b {
		b[i] = 0xdb
	}
}
