package alloc

import "encoding/binary"

// Chunk is a stable handle to at most MaxChunk bytes. The heap itself tracks a
// chunk as it moves, so its owner need not. The zero Chunk is none.
type Chunk uint32

// MaxChunk is the largest chunk.
const MaxChunk = MaxObject - chunkHeader

const (
	chunkKind      Kind = 0
	chunkHeader         = 4 // a chunk's object starts with its handle
	handlesPerPart      = 1024
	partSize            = handlesPerPart * 4
)

// chunkTable maps handles to refs. It grows a part at a time, and a free entry
// holds the next free handle.
type chunkTable struct {
	parts  []*[handlesPerPart]Ref
	issued Chunk
	free   Chunk
}

func (t *chunkTable) entry(c Chunk) *Ref { return &t.parts[c/handlesPerPart][c%handlesPerPart] }

// NewChunk allocates at least size bytes, not zeroed.
func (h *Heap) NewChunk(size int) Chunk {
	t := &h.chunks
	c := t.free
	if c != 0 {
		t.free = Chunk(*t.entry(c))
	} else {
		t.issued++
		c = t.issued
		if int(c/handlesPerPart) == len(t.parts) {
			t.parts = append(t.parts, new([handlesPerPart]Ref))
			h.pool.charge(partSize)
		}
	}
	ref := h.Alloc(chunkKind, chunkHeader+size)
	binary.LittleEndian.PutUint32(h.Bytes(ref), uint32(c))
	*t.entry(c) = ref
	return c
}

// Chunk returns all of the chunk's bytes: its size rounded up to a class. They
// stay in place until it is resized or freed, or the heap is compacted.
func (h *Heap) Chunk(c Chunk) []byte { return h.Bytes(*h.chunks.entry(c))[chunkHeader:] }

// ResizeChunk moves the chunk to the class for size, keeping its leading bytes.
func (h *Heap) ResizeChunk(c Chunk, size int) {
	entry := h.chunks.entry(c)
	if SlotSize(chunkHeader+size) == len(h.Bytes(*entry)) {
		return
	}
	resized := h.Alloc(chunkKind, chunkHeader+size)
	copy(h.Bytes(resized), h.Bytes(*entry))
	h.Free(*entry)
	*entry = resized
}

// ChunkFootprint is the memory the chunk takes.
func (h *Heap) ChunkFootprint(c Chunk) int { return len(h.Bytes(*h.chunks.entry(c))) }

// FreeChunk frees the chunk.
func (h *Heap) FreeChunk(c Chunk) {
	entry := h.chunks.entry(c)
	h.Free(*entry)
	*entry, h.chunks.free = Ref(h.chunks.free), c
}

func (h *Heap) chunkMoved(_, to Ref) {
	*h.chunks.entry(Chunk(binary.LittleEndian.Uint32(h.Bytes(to)))) = to
}
