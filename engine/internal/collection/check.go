//go:build invariants

package collection

import (
	"errors"

	"github.com/zcamp/zcamp/alloc"
)

// Check walks a collection of the shard that has heap, and returns what is wrong.
func (l *Large) Check(heap *alloc.Heap) error {
	switch {
	case l.shared != heap:
		return errors.New("it belongs to another shard")
	case l.own != nil && l.own.Live() != int64(l.Footprint()):
		return errors.New("its heap holds more or less than it does")
	case l.kind == SortedSet && l.named.Len() != l.ranked.Len():
		return errors.New("its trees differ in length")
	}
	return errors.Join(l.named.Check(), l.ranked.Check())
}
