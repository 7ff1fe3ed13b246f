package evict

import "container/heap"

// gds is GreedyDual-Size, the policy that CAMP approximates: one heap over all
// items, with no rounding. It is a baseline for benchmarks, since its heap takes
// Go memory for every item. A Node's prev holds the item's place in the heap.
type gds struct {
	ratioScale
	items     itemHeap
	inflation uint64 // L
	inserted  uint64
}

// NewGDS returns a GreedyDual-Size policy that breaks ties as LRU does.
func NewGDS(nodes Resolver) Policy { return &gds{items: itemHeap{nodes: nodes}} }

func (g *gds) Insert(item Ref, cost float64, size int, stay float64) {
	g.inserted++
	last := g.items.Len()
	g.items.nodes(item).prev = Ref(last)
	priority := g.inflation + g.ratio(cost*stay, size)
	g.items.entries = append(g.items.entries, heapEntry{priority, g.inserted, item})
	heap.Fix(&g.items, last)
}

func (g *gds) Remove(item Ref) { heap.Remove(&g.items, int(g.items.nodes(item).prev)) }

func (g *gds) Victim() Ref {
	if g.items.Len() == 0 {
		return 0
	}
	lowest := g.items.entries[0]
	g.inflation = lowest.priority
	heap.Pop(&g.items)
	return lowest.item
}

func (g *gds) Moved(_, to Ref) { g.items.entries[g.items.nodes(to).prev].item = to }

type heapEntry struct {
	priority, order uint64
	item            Ref
}

// itemHeap implements heap.Interface. Entries never pass through Push or Pop,
// since boxing them would allocate.
type itemHeap struct {
	nodes   Resolver
	entries []heapEntry
}

func (h *itemHeap) Len() int { return len(h.entries) }

func (h *itemHeap) Less(i, j int) bool {
	a, b := &h.entries[i], &h.entries[j]
	if a.priority == b.priority {
		return a.order < b.order
	}
	return before(a.priority, b.priority)
}

func (h *itemHeap) Swap(i, j int) {
	h.entries[i], h.entries[j] = h.entries[j], h.entries[i]
	h.nodes(h.entries[i].item).prev = Ref(i)
	h.nodes(h.entries[j].item).prev = Ref(j)
}

func (h *itemHeap) Push(any) { panic("evict: append to itemHeap and call heap.Fix") }

func (h *itemHeap) Pop() any {
	h.entries = h.entries[:len(h.entries)-1]
	return nil
}
