package evict

const (
	fullStay = iota
	shortStay
)

// lru evicts the item that has waited longest. Items with a stay below 1 wait in
// a second list, where they age faster; a priority is the time of insertion.
type lru struct {
	lists
	now  uint64  // insertions so far
	stay float64 // of the latest short-lived item, and applied to all of them
}

// NewLRU returns a least-recently-used policy. It ignores costs and sizes.
func NewLRU(nodes Resolver) Policy {
	l := &lru{lists: lists{nodes: nodes}}
	l.add(2)
	return l
}

func (l *lru) Insert(item Ref, _ float64, _ int, stay float64) {
	list := fullStay
	if stay < 1 {
		list, l.stay = shortStay, stay
	}
	l.push(list, item, l.now)
	l.now++
}

func (l *lru) Victim() Ref {
	item, short := l.head(fullStay), l.head(shortStay)
	if short != 0 && (item == 0 || l.age(short) >= l.stay*l.age(item)) {
		item = short
	}
	if item != 0 {
		l.Remove(item)
	}
	return item
}

func (l *lru) age(item Ref) float64 { return float64(l.now - l.nodes(item).priority) }
