package engine

import (
	"crypto/sha256"

	"github.com/zcamp/zcamp/zone"
)

// The zones know a key of zone.MaxName bytes or more by its first nameHead bytes
// and a digest of the whole. No shorter key can be mistaken for that.
const nameHead = zone.MaxName - sha256.Size

// Key is a hashed name in a database. It refers to the name's bytes.
type Key struct {
	name   []byte
	hash   uint64
	db     uint16
	tenant uint8
	// prefetched spares Lock the work.
	prefetched bool
}

// Key hashes name in the selected database. It needs no lock.
func (s *Session) Key(name []byte) Key { return s.KeyIn(s.db, name) }

// KeyIn hashes name in another database.
func (s *Session) KeyIn(db int, name []byte) Key {
	e := s.engine
	var tenant uint8
	if len(e.tenants) > 1 {
		tenant = e.tenantOf(db, name)
	}
	return Key{name: name, hash: e.hash(db, s.zoneName(name)), db: uint16(db), tenant: tenant}
}

// keyList is keys that are collected again and again.
type keyList []Key

func (l *keyList) add(k *Key) { *l = append(*l, *k) }

// reset lets go of the names, or an idle session would keep a request's buffer alive.
func (l *keyList) reset() {
	const worthKeeping = 32
	for i := range *l {
		(*l)[i].name = nil
	}
	*l = (*l)[:0]
	if cap(*l) > worthKeeping {
		*l = nil
	}
}

// hash puts each database in a group of its own, as far as they go.
func (e *Engine) hash(db int, zoneName []byte) uint64 {
	return zone.InGroup(e.hasher.Sum(uint64(db), zoneName), db)
}

// zoneName is valid until the next call.
func (s *Session) zoneName(name []byte) []byte {
	if len(name) < zone.MaxName {
		return name
	}
	return s.shorten(name)
}

func (s *Session) shorten(name []byte) []byte {
	digest := sha256.Sum256(name)
	s.shortName = append(append(s.shortName[:0], name[:nameHead]...), digest[:]...)
	return s.shortName
}

// fullName returns the key that an item was stored under.
func (sh *shard) fullName(it *zone.Item) []byte {
	if it.NameTail == 0 {
		return it.Name
	}
	return sh.heap.AppendBlob(it.Name[:nameHead:nameHead], it.NameTail, 0, sh.heap.BlobLen(it.NameTail))
}
