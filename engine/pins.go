package engine

import (
	"hash/maphash"
	"slices"

	"github.com/zcamp/zcamp/zone"
)

// pins are the keys that a session's command or transaction has named. Making
// room for it does not evict them. Most commands make none, so their keys are only
// noted, and digested when they are needed.
type pins struct {
	noted   []Key
	digests []uint64
	command int // where the current command's digests start
	// set mirrors digests[:inSet] once they are too many to search.
	set   map[uint64]struct{}
	inSet int
}

const (
	searchedPins = 32
	// maxPins bounds what a long script keeps from its earlier commands.
	maxPins = 1 << 14
)

var pinSeed = maphash.MakeSeed()

// pinDigest tells apart names with equal hashes. It takes a whole name or a zone's.
func pinDigest(hash uint64, name []byte) uint64 {
	return hash ^ maphash.Bytes(pinSeed, name[:min(len(name), nameHead)])
}

func (p *pins) add(k *Key) { p.noted = append(p.noted, *k) }

func (p *pins) addUnlessLast(k *Key) {
	if last := len(p.noted) - 1; last < 0 || !k.equal(p.noted[last]) {
		p.add(k)
	}
}

func (p *pins) digestNoted() {
	for i := range p.noted {
		p.digests = append(p.digests, pinDigest(p.noted[i].hash, p.noted[i].name))
	}
	p.forgetNoted()
}

func (p *pins) forgetNoted() {
	for i := range p.noted {
		p.noted[i].name = nil // or an idle session would keep a request's buffer alive
	}
	p.noted = p.noted[:0]
	if cap(p.noted) > searchedPins {
		p.noted = nil
	}
}

func (p *pins) has(k *zone.Key) bool {
	p.digestNoted()
	digest := pinDigest(k.Hash, k.Name)
	if len(p.digests) <= searchedPins {
		return slices.Contains(p.digests, digest)
	}
	if p.set == nil {
		p.set = make(map[uint64]struct{}, len(p.digests))
	}
	for ; p.inSet < len(p.digests); p.inSet++ {
		p.set[p.digests[p.inSet]] = struct{}{}
	}
	_, found := p.set[digest]
	return found
}

// endCommand ends one command of a transaction.
func (p *pins) endCommand() {
	p.digestNoted()
	if len(p.digests) > maxPins {
		p.clear()
	}
	p.command = len(p.digests)
}

// dropEarlier unpins the keys of a transaction's earlier commands, and reports
// whether there were any.
func (p *pins) dropEarlier() bool {
	if p.command == 0 {
		return false
	}
	*p = pins{noted: p.noted, digests: slices.Delete(p.digests, 0, p.command)}
	return true
}

func (p *pins) clear() {
	p.forgetNoted()
	if len(p.digests) > searchedPins {
		*p = pins{}
	}
	p.digests, p.command = p.digests[:0], 0
}
