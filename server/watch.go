package server

import (
	"sync"
	"sync/atomic"

	"github.com/zcamp/zcamp/engine"
)

// watchOverhead is the memory of a watch beyond its key's name.
const watchOverhead = 320

type watchedKey struct {
	db   int
	name string
}

// watch is one client's interest in one key, and the key's state when it began.
type watch struct {
	key      watchedKey
	existed  bool
	expireAt int64
}

// watchTable finds the clients that watch a key.
type watchTable struct {
	size atomic.Int64 // lets writes skip the lock when only tracking observes them

	mu   sync.RWMutex
	keys map[watchedKey]map[*client]*watch
}

func watchCommand(c *client, args [][]byte, keys []engine.Key) {
	if c.transaction.open {
		c.replyError("ERR WATCH inside MULTI is not allowed")
		return
	}
	t := &c.transaction
	for i, key := range keys {
		w := &watch{key: watchedKey{c.session.DB(), string(args[1+i])}}
		if it := c.session.Peek(key); it != nil {
			w.existed, w.expireAt = true, it.ExpireAt
		}
		if !c.server.watches.add(c, w) {
			continue
		}
		if len(t.watched) == 0 {
			c.server.engine.Observe(1)
		}
		t.watched = append(t.watched, w)
		if !c.charge(w.size()) {
			return
		}
	}
	c.replyOK()
}

func (w *watch) size() int { return watchOverhead + len(w.key.name) }

func unwatchCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.unwatchAll()
	c.replyOK()
}

func (c *client) unwatchAll() {
	t := &c.transaction
	if len(t.watched) == 0 {
		return
	}
	for _, w := range t.watched {
		c.server.watches.remove(c, w)
		c.charge(-w.size())
	}
	c.server.engine.Observe(-1)
	t.watched = nil
	t.spoiled.Store(false)
}

// watchedKeyChanged also counts a key whose time has passed but which is not
// reclaimed yet. Every shard is locked.
func (c *client) watchedKeyChanged() bool {
	for _, w := range c.transaction.watched {
		if w.expireAt != 0 && w.expireAt <= c.session.Now() && c.session.Peek(c.session.KeyIn(w.key.db, []byte(w.key.name))) == nil {
			return true
		}
	}
	return c.transaction.spoiled.Load()
}

// add reports false if c watches that key already.
func (t *watchTable) add(c *client, w *watch) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.keys == nil {
		t.keys = make(map[watchedKey]map[*client]*watch)
	}
	watchers := t.keys[w.key]
	if watchers[c] != nil {
		return false
	}
	if watchers == nil {
		watchers = make(map[*client]*watch)
		t.keys[w.key] = watchers
	}
	watchers[c] = w
	t.size.Add(1)
	return true
}

func (t *watchTable) remove(c *client, w *watch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.keys[w.key], c)
	if len(t.keys[w.key]) == 0 {
		delete(t.keys, w.key)
	}
	if t.size.Add(-1) == 0 {
		t.keys = nil // a map never shrinks
	}
}

func (t *watchTable) keyChanged(by *engine.Session, db int, key []byte) {
	if t.size.Load() == 0 {
		return
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	for c, w := range t.keys[watchedKey{db, string(key)}] {
		// Reclaiming a key that had expired before WATCH changes nothing.
		if by != nil || w.existed {
			c.transaction.spoiled.Store(true)
		}
	}
}

// flushing spoils the watches of keys that exist. One that has come or gone
// since WATCH has spoiled its watches already.
func (t *watchTable) flushing(db int) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for key, watchers := range t.keys {
		for c, w := range watchers {
			if w.existed && (db < 0 || db == key.db) {
				c.transaction.spoiled.Store(true)
			}
		}
	}
}
