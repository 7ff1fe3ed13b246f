package script

import (
	"container/list"
	"crypto/sha1"
	"encoding/hex"
	"sync"
)

// maxCacheSize holds some two thousand scripts of the size that frameworks send.
const maxCacheSize = 4 << 20

// SHALen is the length of a script's name, its SHA-1 in hexadecimal.
const SHALen = 2 * sha1.Size

// Cache keeps compiled scripts by digest, in bounded memory. When it is full
// the least recently used script leaves; those that were only ever evaluated
// go before those that a client loaded and may expect to stay. The zero value
// is empty, and it is safe for concurrent use.
type Cache struct {
	compiling sync.Mutex // one compilation at a time bounds their memory

	mu                sync.Mutex
	entries           map[string]*cacheEntry
	evaluated, loaded list.List // of *cacheEntry, most recent first
	size              int
}

type cacheEntry struct {
	script *Script
	size   int
	queue  *list.List
	place  *list.Element
}

// Compile returns the script for source, as EVAL needs it.
func (c *Cache) Compile(source []byte) (*Script, error) { return c.add(source, false) }

// Load is Compile for SCRIPT LOAD.
func (c *Cache) Load(source []byte) (*Script, error) { return c.add(source, true) }

// Find returns the script with a digest in either letter case, or nil.
func (c *Cache) Find(sha []byte) *Script {
	var lower [SHALen]byte
	if len(sha) != SHALen {
		return nil
	}
	for i, b := range sha {
		lower[i] = toLower(b)
	}
	return c.use(&lower, false)
}

// Flush forgets every script.
func (c *Cache) Flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries, c.size = nil, 0
	c.evaluated.Init()
	c.loaded.Init()
}

// Usage returns the number of scripts and an estimate of their bytes.
func (c *Cache) Usage() (scripts, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.entries), c.size
}

func (c *Cache) use(sha *[SHALen]byte, load bool) *Script {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := c.entries[string(sha[:])]
	if entry == nil {
		return nil
	}
	if load && entry.queue != &c.loaded {
		entry.queue.Remove(entry.place)
		entry.queue, entry.place = &c.loaded, c.loaded.PushFront(entry)
	}
	entry.queue.MoveToFront(entry.place)
	return entry.script
}

func (c *Cache) add(source []byte, load bool) (*Script, error) {
	sha := digest(source)
	if script := c.use(&sha, load); script != nil {
		return script, nil
	}
	c.compiling.Lock()
	defer c.compiling.Unlock()
	if script := c.use(&sha, load); script != nil {
		return script, nil
	}
	script, err := newScript(string(sha[:]), string(source[:min(len(source), 2*maxSourceSize+1)]))
	if err != nil {
		return nil, err
	}
	entry := &cacheEntry{script: script, size: len(source) + footprint(script.proto), queue: &c.evaluated}
	if load {
		entry.queue = &c.loaded
	}
	c.insert(entry)
	return script, nil
}

func (c *Cache) insert(entry *cacheEntry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.size+entry.size > maxCacheSize && len(c.entries) > 0 {
		queue := &c.evaluated
		if queue.Len() == 0 {
			queue = &c.loaded
		}
		victim := queue.Remove(queue.Back()).(*cacheEntry)
		delete(c.entries, victim.script.SHA)
		c.size -= victim.size
	}
	if c.entries == nil {
		c.entries = make(map[string]*cacheEntry)
	}
	entry.place = entry.queue.PushFront(entry)
	c.entries[entry.script.SHA] = entry
	c.size += entry.size
}

func digest(data []byte) (sha [SHALen]byte) {
	sum := sha1.Sum(data)
	hex.Encode(sha[:], sum[:])
	return sha
}
