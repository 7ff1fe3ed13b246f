package zone

// shelf is the dictionaries that one Z-zone's records refer to, by slot. New
// records use the active slot. An old dictionary stays until the last record
// packed against it is gone, since repacking old data for a new dictionary
// would inflate it.
type shelf struct {
	source *Dictionaries // nil when dictionaries are off
	slots  [dictionarySlots]*dictionary
	refs   [dictionarySlots]int64
	active uint8
}

// strayShare is the share of a zone under which an old dictionary's records are
// repacked to be rid of it.
const strayShare = 64

func newShelf(source *Dictionaries) shelf {
	return shelf{source: source, slots: [dictionarySlots]*dictionary{plain}}
}

func (s *shelf) current() *dictionary { return s.slots[s.active] }

// update frees the slots that nothing refers to, and reports whether it has
// switched to a newer dictionary.
func (s *shelf) update() bool {
	if s.source == nil {
		return false
	}
	free := -1
	for i, d := range s.slots {
		if d != nil && s.refs[i] == 0 && uint8(i) != s.active {
			s.source.release(d)
			s.slots[i] = nil
		}
		if s.slots[i] == nil {
			free = i
		}
	}
	if free < 0 || !s.outdated() {
		return false
	}
	s.slots[free], s.active = s.source.acquire(), uint8(free)
	return true
}

func (s *shelf) outdated() bool { return s.source != nil && s.source.latest.Load() != s.current() }

// stray returns a slot whose records should be repacked, or -1: the least used,
// if it is nearly unused or its place is needed.
func (s *shelf) stray() int {
	least, total, full := -1, int64(0), true
	for i, refs := range s.refs {
		total += refs
		full = full && s.slots[i] != nil
		if refs > 0 && uint8(i) != s.active && (least < 0 || refs < s.refs[least]) {
			least = i
		}
	}
	if least >= 0 && (full || s.refs[least] < total/strayShare) {
		return least
	}
	return -1
}

func (s *shelf) clear() {
	for _, d := range s.slots {
		if d != nil && s.source != nil {
			s.source.release(d)
		}
	}
	*s = newShelf(s.source)
}
