package engine

import (
	"math"

	"github.com/zcamp/zcamp/alloc"
)

// itemOverhead is about what an N-zone item takes beyond its name and value.
const itemOverhead = 40

// need is what a write will take, in bytes, for one key or the sum of several.
type need struct {
	// growth is taken from the pool, and claim from the tenant's Max. They differ
	// only for a value that changes tenant.
	growth, claim int64
	// peak is the most that the keys hold during the write. Eviction cannot free it.
	peak int64
	// expiring is what those of the keys that expire hold now.
	expiring int64
}

func (n *need) add(other need) {
	n.growth += other.growth
	n.claim += other.claim
	n.peak += other.peak
	n.expiring += other.expiring
}

func needToAdd(size int) need {
	return need{growth: int64(size), claim: int64(size), peak: int64(size)}
}

// needToKeep is for a key that stays as it is.
func needToKeep(it *Item) (n need) {
	if it == nil {
		return n
	}
	n.peak = int64(it.stored.Stored)
	if it.stored.ExpireAt != 0 {
		n.expiring = n.peak
	}
	return n
}

// needToReplace is for a value of length bytes in place of old, which may be nil.
func needToReplace(k *Key, old *Item, length int) need {
	size := len(k.name) + length + itemOverhead
	if old == nil {
		return needToAdd(size)
	}
	n, growth := needToKeep(old), length-old.stored.Len()
	if old.Compressed {
		growth = max(growth, size-old.stored.Stored)
	}
	n.growth = int64(max(0, growth))
	n.claim = n.growth
	n.peak = max(n.peak, int64(size))
	return n
}

// expect adds the need of a key in p to what the next call of reserve asks for.
func (s *Session) expect(k *Key, p *partition, n need) {
	s.pinned.addUnlessLast(k)
	s.noteWrite(p)
	p.need.add(n)
}

// expectToKeep is expect for keys that the write reads, and must not evict.
func (s *Session) expectToKeep(keys []Key) {
	var counted map[uint64]bool // only large values matter if they are named twice
	for i := range keys {
		at := s.locate(&keys[i])
		n := needToKeep(s.find(&at))
		if n.peak > alloc.MaxObject {
			digest := pinDigest(keys[i].hash, keys[i].name)
			if counted[digest] {
				continue
			}
			if counted == nil {
				counted = map[uint64]bool{}
			}
			counted[digest] = true
		}
		s.expect(&keys[i], at.partition, n)
	}
}

// needOf sums what is expected of one tenant, or with nil of all.
func (s *Session) needOf(t *tenant) (sum need) {
	for _, p := range s.written {
		if t == nil || p.tenant == t {
			sum.add(p.need)
		}
	}
	return sum
}

// maxValue is what the lengths and footprints of values can express.
const maxValue = math.MaxInt32

// MaxValueSize is the largest value the cache can hold.
func (e *Engine) MaxValueSize() int64 { return min(e.mostForOneWrite(), maxValue) }

// mostForOneWrite leaves an eighth for the tables and partly filled pages of an empty cache.
func (e *Engine) mostForOneWrite() int64 { return e.pool.Limit() / 8 * 7 }
