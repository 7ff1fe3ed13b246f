// Package alloc is off-heap memory. This file declares the interface being built.
package alloc

// Pool hands out pages within one budget.
type Pool struct{}

// NewPool returns a pool whose budget is limit bytes.
func NewPool(limit int64) *Pool { panic("pending") }

// Close unmaps everything.
func (p *Pool) Close() { panic("pending") }

// Heap is one shard's objects. It never refuses, and is not safe for concurrent use.
type Heap struct{}

// NewHeap returns an empty heap.
func (p *Pool) NewHeap() *Heap { panic("pending") }

// Live is the bytes of live objects and charges; 0 when everything was freed.
func (h *Heap) Live() int64 { panic("pending") }

// Charge counts n bytes held on the Go heap against the budget (negative to undo).
func (h *Heap) Charge(n int) { panic("pending") }

// Chunk is a stable handle to at most MaxChunk bytes. The zero Chunk is none.
type Chunk uint32

// MaxChunk is the largest chunk.
const MaxChunk = 4092

// NewChunk allocates at least size bytes, not zeroed.
func (h *Heap) NewChunk(size int) Chunk { panic("pending") }

// Chunk returns all of the chunk's bytes: its size rounded up to a class. They
// stay in place until it is resized or freed, or the heap is compacted, which
// happens only in the engine's Reserve and Unlock.
func (h *Heap) Chunk(c Chunk) []byte { panic("pending") }

// ResizeChunk moves the chunk to the class for size, keeping its leading bytes.
func (h *Heap) ResizeChunk(c Chunk, size int) { panic("pending") }

// ChunkFootprint is the memory the chunk takes.
func (h *Heap) ChunkFootprint(c Chunk) int { panic("pending") }

// FreeChunk frees the chunk.
func (h *Heap) FreeChunk(c Chunk) { panic("pending") }

// Blob is a stable handle to a byte string of up to 2 GiB, held in chunks.
type Blob uint32

// NewBlob stores a copy of data.
func (h *Heap) NewBlob(data []byte) Blob { panic("pending") }

// BlobLen is the blob's length.
func (h *Heap) BlobLen(b Blob) int { panic("pending") }

// BlobFootprint is the memory the blob takes.
func (h *Heap) BlobFootprint(b Blob) int { panic("pending") }

// AppendBlob appends bytes [from, to) of the blob to dst.
func (h *Heap) AppendBlob(dst []byte, b Blob, from, to int) []byte { panic("pending") }

// FreeBlob frees the blob.
func (h *Heap) FreeBlob(b Blob) { panic("pending") }
