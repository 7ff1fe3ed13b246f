package zone

import (
	"bytes"
	"slices"
	"sync"

	"github.com/pierrec/lz4/v4"

	"github.com/zcamp/zcamp/alloc"
)

// LZ4 leaves the last 14 bytes of its input as literals: a tenth of a packed
// record. So a record is packed with that much padding, which is then cut off the
// output and put back for the decoder. These bytes are unlikely to extend a match.
const padding = "\xf5\xc1\xfe\x8d\xf9\xc0\x9b\xfb\x93\xf7\xa7\xfd\x85\xf6"

const (
	// maxInlineValue is the longest value that may be packed into its block.
	maxInlineValue = 1024
	maxRecord      = 1 + MaxName + maxInlineValue
	// maxPackedValue is the longest value that is compressed at all. A longer
	// one would hold its shard for more than a millisecond.
	maxPackedValue = 256 << 10
	// maxDictionaryValue is the longest value that a dictionary still helps.
	maxDictionaryValue = 16 << 10

	// After giveUpAfter records in a row that do not shrink, only one in
	// retryEvery is tried, so incompressible data costs next to no CPU.
	giveUpAfter = 32
	retryEvery  = 32
)

// largeBuffer is the working space for a value that is packed alone.
type largeBuffer struct{ raw, packed []byte }

var largeBuffers = sync.Pool{New: func() any { return new(largeBuffer) }}

func grow(b []byte, n int) []byte { return slices.Grow(b, n)[:len(b)+n] }

// worthTrying and shrank keep track of whether the data compresses.
func (z *Z) worthTrying() bool {
	z.failures++
	return z.failures <= giveUpAfter || z.failures%retryEvery == 0
}

func (z *Z) shrank(raw, packed int) bool {
	if packed >= raw-raw/16 {
		return false
	}
	z.failures = 0
	return true
}

// packRecord appends a record to dst in its smaller form, and returns its coding.
func (z *Z) packRecord(dst, name, value []byte) ([]byte, uint8) {
	s := z.store
	s.input = appendRecord(s.input[:0], name, value)
	length := len(s.input)
	if z.worthTrying() {
		s.input = append(s.input, padding...)
		packed, cut := bytes.CutSuffix(z.shelf.current().compress(dst, s.input), []byte(padding))
		if cut && z.shrank(length, len(packed)-len(dst)) {
			return packed, z.shelf.active
		}
	}
	return append(dst, s.input[:length]...), codingRaw
}

// unpackRecord returns a record that is not folded. It is valid until the next call.
func (z *Z) unpackRecord(coding uint8, stored []byte) []byte {
	if coding == codingRaw {
		return stored
	}
	var buffer [maxData + len(padding)]byte
	padded := append(append(buffer[:0], stored...), padding...)
	record := mustDecompress(z.store.record, padded, z.shelf.slots[coding])
	return record[:len(record)-len(padding)]
}

// recordOf returns the record of a block's entry.
func (z *Z) recordOf(b block, i int, stored []byte) []byte {
	if coding := b.entry(i).state().coding(); coding != codingFolded {
		return z.unpackRecord(coding, stored)
	}
	offset, length := b.bodyOffset(i)
	return z.bodyOf(b, length)[offset : offset+foldedLen(stored)]
}

func (z *Z) bodyOf(b block, length int) []byte {
	s := z.store
	if s.bodyOf != b.ref {
		s.body = mustDecompress(grow(s.body[:0], length), b.memory[headerSize:b.dataStart()], z.shelf.slots[b.bodySlot])
		s.bodyOf = b.ref
	}
	return s.body
}

// mustDecompress only ever sees what compress wrote, so an error is corrupt memory.
func mustDecompress(dst, src []byte, d *dictionary) []byte {
	n, err := lz4.UncompressBlockWithDict(src, dst, d.data)
	if err != nil {
		panic("zone: a compressed record is corrupt: " + err.Error())
	}
	return dst[:n]
}

// packAlone moves an Inline or Blob value to a blob of its own, compressed if
// that helps.
func (z *Z) packAlone(it *Item) {
	s, length := z.store, it.Len()
	if length <= maxPackedValue && z.worthTrying() {
		buffers := largeBuffers.Get().(*largeBuffer)
		defer largeBuffers.Put(buffers)
		buffers.raw = s.AppendValue(buffers.raw[:0], it, 0, length)
		d, slot := plain, uint8(codingRaw)
		if length <= maxDictionaryValue {
			d, slot = z.shelf.current(), z.shelf.active
		}
		if buffers.packed = d.compress(buffers.packed[:0], buffers.raw); z.shrank(length, len(buffers.packed)) {
			if it.Form == Blob {
				s.heap.FreeBlob(alloc.Blob(it.Handle))
			}
			s.UseBlob(it, s.heap.NewBlob(buffers.packed))
			it.Form, it.Length, it.slot = packedBlob, uint32(length), slot
			return
		}
	}
	if it.Form == Inline {
		s.UseBlob(it, s.heap.NewBlob(it.Value))
	}
}

func (s *Store) unpackAlone(it *Item, buffers *largeBuffer) []byte {
	blob := alloc.Blob(it.Handle)
	buffers.packed = s.heap.AppendBlob(buffers.packed[:0], blob, 0, s.heap.BlobLen(blob))
	buffers.raw = mustDecompress(grow(buffers.raw[:0], it.Len()), buffers.packed, it.dictionary)
	return buffers.raw
}

// inflate turns a packedBlob into an Inline value in buffers, and frees the blob.
func (s *Store) inflate(it *Item, buffers *largeBuffer) {
	it.Value = s.unpackAlone(it, buffers)
	s.heap.FreeBlob(alloc.Blob(it.Handle))
	it.Form, it.Handle, it.Footprint, it.Length = Inline, 0, 0, 0
}
