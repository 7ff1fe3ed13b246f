package engine

import "slices"

// pins are the hashes of the keys that a session's command or transaction has
// named. Making room for it does not evict them.
type pins struct {
	hashes  []uint64
	command int // where the current command's hashes start
	// set mirrors hashes[:inSet] once they are too many to search.
	set   map[uint64]struct{}
	inSet int
}

const (
	searchedPins = 32
	// maxPins bounds what a long script keeps from its earlier commands.
	maxPins = 1 << 14
)

func (p *pins) startCommand() {
	if len(p.hashes) > maxPins {
		p.clear()
	}
	p.command = len(p.hashes)
}

func (p *pins) add(hash uint64) { p.hashes = append(p.hashes, hash) }

func (p *pins) has(hash uint64) bool {
	if len(p.hashes) <= searchedPins {
		return slices.Contains(p.hashes, hash)
	}
	if p.set == nil {
		p.set = make(map[uint64]struct{}, len(p.hashes))
	}
	for ; p.inSet < len(p.hashes); p.inSet++ {
		p.set[p.hashes[p.inSet]] = struct{}{}
	}
	_, found := p.set[hash]
	return found
}

// dropEarlier unpins the keys of a transaction's earlier commands, and reports
// whether there were any.
func (p *pins) dropEarlier() bool {
	if p.command == 0 {
		return false
	}
	*p = pins{hashes: slices.Delete(p.hashes, 0, p.command)}
	return true
}

func (p *pins) clear() {
	if len(p.hashes) > searchedPins {
		*p = pins{}
	}
	p.hashes, p.command = p.hashes[:0], 0
}
