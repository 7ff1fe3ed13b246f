package zone

import (
	"math"
	"math/bits"
)

// Time is counted in epochs, which the owner ends as it sees fit. An entry's age is
// the epochs from its item's last use to the epoch of its block. It is negative for
// a use since then, so that a use need not age the block's other entries.
const (
	ageBits = 6
	maxAge  = 1<<ageBits - 1
	// maxLead is how far a use may be ahead of its block.
	maxLead = 14
	// Ages are exact up to exactEpochs, then four to a doubling, and from coarseEpochs on two.
	exactEpochs  = 17
	coarseEpochs = 1024
)

// ageEpochs decodes an age.
var ageEpochs = buildAges()

func buildAges() (epochs [maxAge + 1]int) {
	for age := range epochs {
		epochs[age] = age - maxLead
		if epochs[age] <= exactEpochs {
			continue
		}
		// Steps are powers of two, so that ageAfter rounds up once in each.
		step := 1 << bits.Len(uint(epochs[age-1])) / 8
		if epochs[age-1] >= coarseEpochs {
			step *= 2
		}
		epochs[age] = (epochs[age-1]/step + 1) * step
	}
	return epochs
}

// ageAfter returns the age that is elapsed epochs past another, in epoch now. Where
// ages are far apart it rounds up at regular times, so that short spans still add up.
func ageAfter(age uint8, elapsed int, now uint32) uint8 {
	epochs := ageEpochs[age] + elapsed
	if epochs <= exactEpochs {
		return uint8(epochs + maxLead)
	}
	age = max(age, maxLead+exactEpochs)
	for age < maxAge && ageEpochs[age+1] <= epochs {
		age++
	}
	if age < maxAge && int(now%uint32(ageEpochs[age+1]-ageEpochs[age])) < epochs-ageEpochs[age] {
		return age + 1
	}
	return age
}

// SetEpoch tells the zone the time. Until it is first called, each round of the sweep is an epoch.
func (z *Z) SetEpoch(epoch uint32) { z.epoch, z.hasEpochs = epoch, true }

// SetEpoch tells the zone the time.
func (n *N) SetEpoch(epoch uint32) { n.epoch = uint8(epoch) }

// lag is how far a block's epoch is behind.
func (z *Z) lag(b block) int { return int(uint16(z.epoch) - b.epoch()) }

func (z *Z) idle(b block, s state) uint16 {
	return uint16(min(ageEpochs[s.age()]+z.lag(b), math.MaxUint16))
}

// ageFor returns the age in b of an item that has been idle for some epochs. It may age b first.
func (z *Z) ageFor(b block, idle uint16) uint8 {
	if z.lag(b)-int(idle) > maxLead {
		z.catchUp(b)
	}
	return ageAfter(0, maxLead+int(idle)-z.lag(b), z.epoch)
}

// catchUp brings a block to the zone's epoch.
func (z *Z) catchUp(b block) {
	lag := z.lag(b)
	if lag == 0 {
		return
	}
	for i := range int(b.count) {
		e := b.entry(i)
		s := e.state()
		e.setState(s.withAge(ageAfter(s.age(), lag, z.epoch)))
	}
	b.setEpoch(z.epoch)
}
