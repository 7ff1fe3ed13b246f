package recency

import (
	"math/bits"
	"unsafe"

	"github.com/zcamp/zcamp/alloc"
)

const (
	ghostWays = 8
	// A table is built a part at a time, so that it never takes much memory at once.
	partBuckets = 32

	// PartBytes is the memory that Grow takes.
	PartBytes = partBuckets * int64(unsafe.Sizeof(bucket{}))
	// GhostBytes is the memory of one ghost.
	GhostBytes = int64(unsafe.Sizeof(slot(0)))
)

// slot is a ghost in four bytes; 0 is none:
//
//	fingerprint 13 bits | missed 1 | uses 2 | class 8 | epoch of the last use 8
type slot uint32

const (
	classShift       = 8
	usesShift        = 16
	missedBit        = 1 << 18
	fingerprintShift = 19
)

func (s slot) idle(epoch uint32) int { return int(uint8(epoch) - uint8(s)) }

type bucket [ghostWays]slot

// Ghost is what is remembered of an evicted key.
type Ghost struct {
	Class Class
	Uses  uint8 // below 4
	Idle  int   // epochs since its last use
	// Missed is set once a read has missed it.
	Missed bool
}

// Ghosts remembers the keys that were evicted last, and mistakes one key in a
// thousand for one of them. The zero value has room for none. It is not safe for
// concurrent use.
type Ghosts struct {
	parts [][]bucket // slices, since a pointer to an array is loaded from to check it
	built int
	// The last ghost waits here while its bucket is fetched from memory.
	last struct {
		bucket *bucket
		slot   slot
		epoch  uint32
	}
}

// Bytes is the memory of the parts built so far.
func (g *Ghosts) Bytes() int64 { return int64(g.built) * PartBytes }

// Resize starts an empty table for so many ghosts, unless this one is within half of that.
func (g *Ghosts) Resize(ghosts int64) {
	parts := int(max(1, ghosts/(partBuckets*ghostWays)))
	if 2*parts > 3*len(g.parts) || 2*len(g.parts) > 3*parts {
		*g = Ghosts{parts: make([][]bucket, parts)}
	}
}

// Grow builds one more part, if any is missing.
func (g *Ghosts) Grow() {
	if g.built < len(g.parts) {
		g.parts[g.built] = make([]bucket, partBuckets)
		g.built++
	}
}

// locate returns a nil bucket if its part is not built.
func (g *Ghosts) locate(hash uint64) (b *bucket, fingerprint slot) {
	// The hash's leading bits are its shard's.
	hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
	index, _ := bits.Mul64(hash, uint64(len(g.parts)*partBuckets))
	if int(index/partBuckets) >= g.built {
		return nil, 0
	}
	return &g.parts[index/partBuckets][index%partBuckets], max(1, slot(hash)>>fingerprintShift)
}

// Prefetch starts loading what Miss and Take read.
func (g *Ghosts) Prefetch(hash uint64) {
	b, _ := g.locate(hash)
	alloc.Prefetch(unsafe.Pointer(b))
}

// Add remembers a key in place of the one in its bucket that has been idle longest.
func (g *Ghosts) Add(hash uint64, epoch uint32, ghost Ghost) {
	g.placeLast()
	b, fingerprint := g.locate(hash)
	alloc.Prefetch(unsafe.Pointer(b))
	// Past the horizon it does not matter how far, and the epoch's byte must not wrap soon.
	lastUse := uint8(epoch) - uint8(min(ghost.Idle, MaxHorizon+1))
	g.last.bucket, g.last.epoch = b, epoch
	g.last.slot = fingerprint<<fingerprintShift | slot(ghost.Uses)<<usesShift | slot(ghost.Class)<<classShift | slot(lastUse)
}

func (g *Ghosts) placeLast() {
	b, epoch := g.last.bucket, g.last.epoch
	if b == nil {
		return
	}
	chosen := 0
	for way, s := range b {
		if s == 0 {
			chosen = way
			break
		}
		if s.idle(epoch) > b[chosen].idle(epoch) {
			chosen = way
		}
	}
	b[chosen], g.last.bucket = g.last.slot, nil
}

// Miss returns the ghost of a key that a read has missed, and keeps it for Take.
func (g *Ghosts) Miss(hash uint64, epoch uint32) (ghost Ghost, found bool) {
	if s := g.find(hash); s != nil {
		ghost = s.ghost(epoch)
		*s |= missedBit
		return ghost, true
	}
	return Ghost{}, false
}

// Take returns and forgets the ghost of a key that is written again.
func (g *Ghosts) Take(hash uint64, epoch uint32) (ghost Ghost, found bool) {
	if s := g.find(hash); s != nil {
		ghost = s.ghost(epoch)
		*s = 0
		return ghost, true
	}
	return Ghost{}, false
}

func (g *Ghosts) find(hash uint64) *slot {
	b, fingerprint := g.locate(hash)
	if b == nil {
		return nil
	}
	if b == g.last.bucket {
		g.placeLast()
	}
	for way := range b {
		if b[way]>>fingerprintShift == fingerprint {
			return &b[way]
		}
	}
	return nil
}

func (s slot) ghost(epoch uint32) Ghost {
	return Ghost{Class: Class(s >> classShift), Uses: uint8(s >> usesShift & 3), Idle: s.idle(epoch), Missed: s&missedBit != 0}
}
