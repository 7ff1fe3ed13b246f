package alloc

import "encoding/binary"

// Blob is a stable handle to a byte string of up to 2 GiB. It is a tree of
// chunks, so it needs no contiguous memory and grows without being copied:
//
//	root:   length u32 | footprint u32 | branch handles
//	branch: leaf handles
//	leaf:   MaxChunk bytes, fewer in the last
type Blob uint32

const (
	blobHeader      = 8
	handleSize      = 4
	leavesPerBranch = MaxChunk / handleSize
)

// NewBlob stores a copy of data.
func (h *Heap) NewBlob(data []byte) Blob {
	b := h.emptyBlob()
	h.WriteBlob(b, 0, data)
	return b
}

func (h *Heap) emptyBlob() Blob {
	root := h.NewChunk(blobHeader)
	h.setBlobHeader(Blob(root), 0, h.ChunkFootprint(root))
	return Blob(root)
}

// CopyBlob stores a copy of a blob of any heap.
func (h *Heap) CopyBlob(from *Heap, source Blob) Blob {
	b, length := h.emptyBlob(), from.BlobLen(source)
	h.growBlob(b, length)
	for at := 0; at < length; at += MaxChunk {
		copy(h.blobSpan(b, at, length), from.blobSpan(source, at, length))
	}
	return b
}

// BlobLen is the blob's length.
func (h *Heap) BlobLen(b Blob) int { return int(binary.LittleEndian.Uint32(h.Chunk(Chunk(b)))) }

// BlobFootprint is the memory the blob takes.
func (h *Heap) BlobFootprint(b Blob) int {
	return int(binary.LittleEndian.Uint32(h.Chunk(Chunk(b))[4:]))
}

func (h *Heap) setBlobHeader(b Blob, length, footprint int) {
	root := h.Chunk(Chunk(b))
	binary.LittleEndian.PutUint32(root, uint32(length))
	binary.LittleEndian.PutUint32(root[4:], uint32(footprint))
}

// AppendBlob appends bytes [from, to) of the blob to dst.
func (h *Heap) AppendBlob(dst []byte, b Blob, from, to int) []byte {
	if need := len(dst) + to - from; need > cap(dst) {
		// Leave a little over for what follows, such as a reply's line end.
		dst = append(make([]byte, 0, max(need+64, cap(dst)+cap(dst)/4)), dst...)
	}
	for from < to {
		span := h.blobSpan(b, from, to)
		dst = append(dst, span...)
		from += len(span)
	}
	return dst
}

// WriteBlob writes data at offset, growing the blob and zeroing any gap.
func (h *Heap) WriteBlob(b Blob, offset int, data []byte) {
	length, end := h.BlobLen(b), offset+len(data)
	if end > length {
		h.growBlob(b, end)
	}
	for length < offset {
		span := h.blobSpan(b, length, offset)
		clear(span)
		length += len(span)
	}
	for at := offset; at < end; {
		at += copy(h.blobSpan(b, at, end), data[at-offset:])
	}
}

// MoveBlob takes a blob over from another heap, a leaf at a time, so that it
// never exists twice. It compacts that heap's chunks.
func (h *Heap) MoveBlob(from *Heap, source Blob) Blob {
	const compactEvery = 32 * MaxChunk
	b := h.emptyBlob()
	from.consumeBlob(source, func(offset int, span []byte) {
		h.WriteBlob(b, offset, span)
		if offset%compactEvery == 0 {
			from.CompactChunks()
		}
	})
	return b
}

// FreeBlob frees the blob.
func (h *Heap) FreeBlob(b Blob) { h.consumeBlob(b, func(int, []byte) {}) }

func (h *Heap) consumeBlob(b Blob, use func(offset int, span []byte)) {
	length := h.BlobLen(b)
	for i := 0; i*MaxChunk < length; i++ {
		use(i*MaxChunk, h.blobSpan(b, i*MaxChunk, length))
		h.FreeChunk(h.leaf(b, i))
		if (i+1)%leavesPerBranch == 0 || (i+1)*MaxChunk >= length {
			h.FreeChunk(h.branch(b, i))
		}
	}
	h.FreeChunk(Chunk(b))
}

// blobSpan returns the bytes from offset to end, or to the end of their leaf.
func (h *Heap) blobSpan(b Blob, offset, end int) []byte {
	start := offset % MaxChunk
	return h.Chunk(h.leaf(b, offset/MaxChunk))[start:min(MaxChunk, start+end-offset)]
}

func (h *Heap) branch(b Blob, leaf int) Chunk {
	return Chunk(binary.LittleEndian.Uint32(h.Chunk(Chunk(b))[blobHeader+leaf/leavesPerBranch*handleSize:]))
}

func (h *Heap) leaf(b Blob, leaf int) Chunk {
	return Chunk(binary.LittleEndian.Uint32(h.Chunk(h.branch(b, leaf))[leaf%leavesPerBranch*handleSize:]))
}

func (h *Heap) growBlob(b Blob, length int) {
	old, liveBefore := h.BlobLen(b), h.live
	for i := old / MaxChunk; i*MaxChunk < length; i++ {
		size := min(MaxChunk, length-i*MaxChunk)
		if i*MaxChunk < old {
			h.ResizeChunk(h.leaf(b, i), size)
			continue
		}
		if i%leavesPerBranch == 0 {
			h.appendHandle(Chunk(b), blobHeader+i/leavesPerBranch*handleSize, h.NewChunk(handleSize))
		}
		h.appendHandle(h.branch(b, i), i%leavesPerBranch*handleSize, h.NewChunk(size))
	}
	h.setBlobHeader(b, length, h.BlobFootprint(b)+int(h.live-liveBefore))
}

func (h *Heap) appendHandle(parent Chunk, at int, child Chunk) {
	h.ResizeChunk(parent, at+handleSize)
	binary.LittleEndian.PutUint32(h.Chunk(parent)[at:], uint32(child))
}
