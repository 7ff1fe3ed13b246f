package evict

// firstEnd is the Ref that stands for the ends of list 0. A node at the head or
// tail links to its list's end, so nodes need not record which list they are in.
const firstEnd Ref = 1<<32 - 1<<20

type listEnds struct{ head, tail Ref }

// lists is a set of doubly linked lists threaded through items' Nodes. A policy
// that embeds it gets Remove and Moved.
type lists struct {
	nodes Resolver
	ends  []listEnds
}

func endOf(list int) Ref { return firstEnd + Ref(list) }

// add appends n empty lists.
func (l *lists) add(n int) {
	for range n {
		end := endOf(len(l.ends))
		l.ends = append(l.ends, listEnds{end, end})
	}
}

// head returns the oldest item of a list, or 0.
func (l *lists) head(list int) Ref {
	if head := l.ends[list].head; head < firstEnd {
		return head
	}
	return 0
}

func (l *lists) push(list int, item Ref, priority uint64) {
	ends := &l.ends[list]
	*l.nodes(item) = Node{prev: ends.tail, next: endOf(list), priority: priority}
	l.setNext(ends.tail, item)
	ends.tail = item
}

// prepend moves every item of the non-empty list from to the front of list to.
func (l *lists) prepend(to, from int) {
	moved, oldHead := l.ends[from], l.ends[to].head
	l.link(endOf(to), moved.head)
	l.link(moved.tail, oldHead)
	l.link(endOf(from), endOf(from))
}

func (l *lists) Remove(item Ref) {
	node := l.nodes(item)
	l.link(node.prev, node.next)
}

func (l *lists) Moved(_, to Ref) {
	node := l.nodes(to)
	l.setNext(node.prev, to)
	l.setPrev(node.next, to)
}

func (l *lists) link(first, second Ref) {
	l.setNext(first, second)
	l.setPrev(second, first)
}

func (l *lists) setNext(of, next Ref) {
	if of >= firstEnd {
		l.ends[of-firstEnd].head = next
	} else {
		l.nodes(of).next = next
	}
}

func (l *lists) setPrev(of, prev Ref) {
	if of >= firstEnd {
		l.ends[of-firstEnd].tail = prev
	} else {
		l.nodes(of).prev = prev
	}
}
