package engine

import "math"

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
	s.expected.add(k)
	s.noteWrite(p)
	p.need.add(n)
}

// expectToKeepNamed comes before any eviction for a write. It counts the command's
// other keys, which stay as they are, and pins the write's own.
func (s *Session) expectToKeepNamed() {
	named, expected := s.pinned.named, s.expected
	if len(named) == 1 && len(expected) == 1 && named[0].digest() == expected[0].digest() {
		return
	}
	isNamed, counted := make(map[uint64]bool, len(named)), make(map[uint64]bool, len(named))
	for i := range named {
		isNamed[named[i].digest()] = true
	}
	for i := range expected {
		digest := expected[i].digest()
		counted[digest] = true
		if !isNamed[digest] {
			s.pinned.add(&expected[i])
		}
	}
	for i := range named {
		if k := &named[i]; !counted[k.digest()] {
			counted[k.digest()] = true
			at := s.locate(k)
			s.expect(k, at.partition, needToKeep(s.find(&at)))
		}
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
