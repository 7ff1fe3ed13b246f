package engine

import (
	"iter"
	"math"
	"slices"
)

// Edit is View for a write: it counts no hit or miss. Check whatever can fail,
// call Reserve if the collection may grow, change it, and then Commit.
func (s *Session) Edit(k Key, t Type) (*Collection, error) {
	return s.openKey(k, t, s.Peek(k))
}

// Reserve makes room for elements whose names and values come to size bytes. It
// evicts neither this key nor those to keep.
func (c *Collection) Reserve(elements, size int, keep ...Key) error {
	s := c.session
	s.acted = true
	total := c.elements.Estimate(elements, size)
	if total > maxValue || c.Len()+elements > math.MaxInt32 {
		return ErrTooLarge
	}
	for i := range keep {
		s.pinned.add(&keep[i])
	}
	for ready := false; !ready; {
		at := s.locate(&c.key)
		var err error
		ready, err = s.reserveFor(&c.key, at.partition, c.need(s.find(&at), total), strict)
		if err != nil {
			return err
		}
	}
	c.elements.Rehouse(total)
	return nil
}

// need is what a collection of total bytes takes in place of old.
func (c *Collection) need(old *Item, total int) need {
	if !c.replaces {
		return needToReplace(&c.key, old, total)
	}
	n := needToKeep(old)
	n.add(needToAdd(len(c.key.name) + total + itemOverhead))
	return n
}

// Put adds a field or member, or replaces its value or score. It is not for lists.
func (c *Collection) Put(e Element) (added bool) {
	added = c.elements.Put(e)
	c.changed = c.changed || added || c.typ != TypeSet
	return added
}

// Insert adds an element to a list, at a rank from 0 to Len.
func (c *Collection) Insert(rank int, name []byte) {
	c.elements.Insert(rank, name)
	c.changed = true
}

// Remove deletes a field or member, and reports whether it was there.
func (c *Collection) Remove(name []byte) bool {
	found := c.elements.Remove(name)
	c.changed = c.changed || found
	return found
}

// RemoveRange deletes the elements of ranks [from, to), within Len. Even an empty
// range counts as a change to a collection that exists.
func (c *Collection) RemoveRange(from, to int) {
	c.changed = c.changed || c.Len() > 0
	c.elements.RemoveRange(from, to-from)
}

// Commit stores the changes, if there were any. An empty collection is deleted.
func (c *Collection) Commit() {
	if !c.changed {
		return
	}
	c.changed = false
	if large := c.elements.Large(); large != nil {
		c.elements.Rehouse(large.Footprint())
		// Also when it is empty, so that Delete frees what the store has on record.
		c.session.putLarge(c.key, c.typ, large)
	} else if c.Len() > 0 {
		c.session.putPacked(c.key, c.typ, c.elements.Packed())
	}
	if c.Len() == 0 {
		c.session.Delete(c.key)
	}
}

// AddElements creates or extends a collection of any type, a list at its tail.
func (s *Session) AddElements(k Key, t Type, elements []Element) error {
	return s.retrying(func() error {
		c, err := s.Edit(k, t)
		if err != nil {
			return err
		}
		return c.addAll(slices.Values(elements), nil)
	})
}

// StoreElements replaces any value and expiry with a collection, and returns its
// length. It runs through elements twice, first to make room. They may come from
// views given by ViewAll, whose keys must then be among those to keep.
func (s *Session) StoreElements(k Key, t Type, elements iter.Seq[Element], keep ...Key) (length int, err error) {
	err = s.retrying(func() error {
		c, err := s.openKey(k, t, nil)
		if err != nil {
			return err
		}
		c.changed, c.replaces = true, true
		if err := c.addAll(elements, keep); err != nil {
			return err
		}
		length = c.Len()
		return nil
	})
	if err != nil {
		return 0, err
	}
	if it := s.Peek(k); it != nil && it.ExpireAt != 0 {
		s.SetExpiry(k, 0)
	}
	return length, nil
}

func (c *Collection) addAll(elements iter.Seq[Element], keep []Key) error {
	count, size := 0, 0
	for e := range elements {
		count++
		size += len(e.Name) + len(e.Value)
		c.elements.Expect(count, e)
	}
	if count > 0 {
		if err := c.Reserve(count, size, keep...); err != nil {
			return err
		}
		for e := range elements {
			c.elements.Add(e)
		}
		c.changed = true
	}
	c.Commit()
	return nil
}
