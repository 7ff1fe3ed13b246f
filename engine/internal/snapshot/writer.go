package snapshot

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// frameTarget is twice LZ4's window: larger frames compress little better, and
// the buffers count against the process's memory.
const frameTarget = 128 << 10

// Writer gathers records in memory, which is safe under a lock, and does I/O
// only in Flush and Close.
type Writer struct {
	out        io.Writer
	offset     int64
	records    []byte
	compressed []byte
	compressor lz4.Compressor
}

// NewWriter writes the file's header.
func NewWriter(out io.Writer, h Header) (*Writer, error) {
	var flags uint32
	if h.SingleUse {
		flags |= flagSingleUse
	}
	header := binary.LittleEndian.AppendUint32([]byte(magic), version)
	header = binary.LittleEndian.AppendUint32(header, flags)
	header = binary.LittleEndian.AppendUint64(header, uint64(h.Time))
	header = binary.LittleEndian.AppendUint64(header, uint64(h.Memory))
	w := &Writer{out: out}
	return w, w.write(seal(header))
}

// Add copies a record into the current frame.
func (w *Writer) Add(r *Record) { w.records = r.appendTo(w.records) }

// Full reports whether it is time to Flush.
func (w *Writer) Full() bool { return len(w.records) >= frameTarget }

// Flush writes the records added so far as one frame.
func (w *Writer) Flush() error {
	raw := w.records
	if len(raw) == 0 {
		return nil
	}
	if len(raw) > math.MaxUint32 {
		return errors.New("an element is too large for the snapshot format")
	}
	w.records = w.records[:0]
	// The buffer is too short for a block that would save nothing.
	w.compressed = slices.Grow(w.compressed[:0], len(raw))[:len(raw)-1]
	if n, err := w.compressor.CompressBlock(raw, w.compressed); err == nil && n > 0 {
		return w.writeFrame(w.compressed[:n], len(raw))
	}
	return w.writeFrame(raw, len(raw))
}

// Close flushes, and writes the empty frame that ends a file.
func (w *Writer) Close() error {
	if err := w.Flush(); err != nil {
		return err
	}
	return w.writeFrame(nil, 0)
}

func (w *Writer) writeFrame(body []byte, rawSize int) error {
	header := binary.LittleEndian.AppendUint32(make([]byte, 0, frameHeaderSize), uint32(len(body)))
	header = binary.LittleEndian.AppendUint32(header, uint32(rawSize))
	header = binary.LittleEndian.AppendUint64(header, uint64(w.offset))
	header = binary.LittleEndian.AppendUint32(header, checksum(body))
	if err := w.write(seal(header)); err != nil {
		return err
	}
	return w.write(body)
}

func (w *Writer) write(data []byte) error {
	n, err := w.out.Write(data)
	w.offset += int64(n)
	return err
}
