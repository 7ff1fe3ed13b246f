package server

import (
	"cmp"
	"slices"
	"sync"
)

// clientList holds the connected clients.
type clientList struct {
	mu     sync.RWMutex
	byID   map[int64]*client
	lastID int64
}

// add gives c its id.
func (l *clientList) add(c *client) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byID == nil {
		l.byID = make(map[int64]*client)
	}
	l.lastID++
	c.id = l.lastID
	l.byID[c.id] = c
}

func (l *clientList) remove(c *client) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.byID, c.id)
}

// find returns nil if the client is gone or going.
func (l *clientList) find(id int64) *client {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if c := l.byID[id]; c != nil && !c.conn.killed.Load() {
		return c
	}
	return nil
}

func (l *clientList) len() int {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return len(l.byID)
}

// living yields the clients that have not been killed, with the list locked.
func (l *clientList) living(yield func(*client) bool) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, c := range l.byID {
		if !c.conn.killed.Load() && !yield(c) {
			return
		}
	}
}

// all returns the living clients, oldest first.
func (l *clientList) all() []*client {
	return slices.SortedFunc(l.living, func(a, b *client) int { return cmp.Compare(a.id, b.id) })
}
