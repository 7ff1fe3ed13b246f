package evict

import (
	"math"
	"math/bits"
)

const (
	// ratioUnit is the integer ratio of an item of cost 1 and the largest size.
	// The paper uses 1, which cannot tell fractional costs or stays apart.
	ratioUnit = 1 << 10

	// ratioKnee is where ratios start to grow logarithmically. That keeps them
	// in order and below 2^63, so priorities compare rightly when L wraps.
	ratioKnee = 1 << 56
)

// ratioScale turns cost/size into an integer by multiplying it with the largest
// size seen so far.
type ratioScale struct{ largestSize int }

func (s *ratioScale) ratio(cost float64, size int) uint64 {
	s.largestSize = max(s.largestSize, size)
	ratio := cost * ratioUnit * float64(s.largestSize) / float64(size)
	if ratio > ratioKnee {
		ratio = ratioKnee * (1 + math.Log2(ratio/ratioKnee))
	}
	return max(1, uint64(int64(ratio+0.5)))
}

// roundRatio keeps the precision most significant bits of ratio.
func roundRatio(ratio uint64, precision int) uint64 {
	dropped := max(0, bits.Len64(ratio)-precision)
	return ratio >> dropped << dropped
}

// before orders two priorities that are less than 2^63 apart, across a wrap.
func before(a, b uint64) bool { return int64(a-b) < 0 }
