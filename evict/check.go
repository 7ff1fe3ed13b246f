//go:build invariants

package evict

import "errors"

// Walk visits the items that a policy has queued, and checks their links.
func Walk(p Policy, visit func(Ref)) error {
	if g, ok := p.(*gds); ok {
		for _, entry := range g.items.entries {
			visit(entry.item)
		}
		return nil
	}
	return p.(interface{ walk(func(Ref)) error }).walk(visit)
}

func (l *lists) walk(visit func(Ref)) error {
	for list, ends := range l.ends {
		previous, item := endOf(list), ends.head
		for item < firstEnd {
			if l.nodes(item).prev != previous {
				return errors.New("an item does not link back to the one before it")
			}
			visit(item)
			previous, item = item, l.nodes(item).next
		}
		if item != endOf(list) || ends.tail != previous {
			return errors.New("a queue does not end at its tail")
		}
	}
	return nil
}
