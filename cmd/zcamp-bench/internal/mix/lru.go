package mix

import (
	"container/list"
	"math/bits"
	"time"
)

// redisBase is what an empty Redis counts against maxmemory.
const redisBase = 950_000

// LRU is an exact LRU cache that holds as much as Redis would. It stores no bytes.
type LRU struct {
	free  int64
	order list.List // of *lruItem, the last used first
	items map[string]*list.Element
}

type lruItem struct {
	key   string
	bytes int64
}

// NewLRU returns an empty cache.
func NewLRU(memory int64) *LRU {
	return &LRU{free: memory - redisBase, items: map[string]*list.Element{}}
}

// allocated rounds a size up as jemalloc does: to a multiple of 16, and to four sizes in each doubling.
func allocated(size int) int64 {
	step := max(16, 1<<bits.Len(uint(size-1))/8)
	return int64((size + step - 1) / step * step)
}

// Do implements Cache.
func (c *LRU) Do(requests []Request) ([]bool, error) {
	// A key takes an entry of the table with its bucket, and an object. A member of a sorted set takes a node too.
	const perKey, perMember, sdsHeader = 32 + 12 + 16, 100, 6
	found := make([]bool, len(requests))
	for i, r := range requests {
		element := c.items[r.Key]
		found[i] = element != nil
		if element == nil && (r.Op == Read || r.Op == Rotate) {
			continue
		}
		if element == nil {
			element = c.order.PushFront(&lruItem{key: r.Key})
			c.items[r.Key] = element
		}
		c.order.MoveToFront(element)
		item := element.Value.(*lruItem)
		c.free += item.bytes
		switch r.Op {
		case Write:
			item.bytes = perKey + allocated(len(r.Key)+2) + allocated(r.Size+sdsHeader)
		case Build:
			item.bytes = perKey + int64(r.Elements*(r.Size+4))
		case Tag:
			item.bytes += perMember
		case Read, Rotate:
		}
		c.free -= item.bytes
		c.evict()
	}
	return found, nil
}

func (c *LRU) evict() {
	for c.free < 0 {
		item := c.order.Remove(c.order.Back()).(*lruItem)
		delete(c.items, item.key)
		c.free += item.bytes
	}
}

// WaitUntil implements Cache.
func (*LRU) WaitUntil(time.Duration) {}
