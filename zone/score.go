package zone

import (
	"math"
	"math/bits"
)

// A score is the logarithm, in eighths of a doubling, of an item's claim to stay:
//
//	cost × weight of its uses / (size × sweeps since it was last used)
const (
	scoreUnit = 8
	scoreBins = 1024
	// zeroScore puts every score that can occur inside the bins.
	zeroScore = 60 * scoreUnit
)

// ageSweeps is how many sweeps each age stands for. Whatever its cost, an item
// that reaches the last one is the first to go.
var ageSweeps = [maxAge + 1]uint32{
	0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20,
	24, 28, 32, 40, 48, 64, 80, 96, 128, 192, 256, 384, 512, 768, 1024, 1536,
}

// staleSweeps is between two and three turnovers of the zone. From there on age counts
// squared, because such an item is more likely dead than unpopular.
const staleSweeps = 16

// sizeSlack is how far above the zone's mean a size counts against an estimated
// cost. Estimates say little about outsized values, and would shut them out for as
// long as small dead ones last.
const sizeSlack = scoreUnit

var (
	costScores = buildCostScores()
	ageScores  = buildAgeScores()
	// Most keys that were written and never read will not be, so a first use says
	// much. These weights miss 3% less than 1 + uses on Zipf traffic, and 10% less
	// on a shop's real trace.
	usesScores = [MaxUses + 1]int{0, logScore(4), logScore(10), logScore(20)}
)

func logScore(x float64) int { return int(math.Round(scoreUnit * math.Log2(x))) }

func buildCostScores() (scores [estimatedFlag]int16) {
	for code, value := range costValues {
		scores[code] = int16(logScore(max(float64(value), 1.0/16)))
	}
	return scores
}

func buildAgeScores() (scores [maxAge + 1]int) {
	for age, sweeps := range ageSweeps {
		idle := float64(sweeps) + 0.5
		scores[age] = logScore(idle * max(1, idle/staleSweeps))
	}
	scores[maxAge] = scoreBins
	return scores
}

// sizeScore is logScore for a size of at least 8, from its four leading bits.
func sizeScore(size int) int {
	octave := bits.Len(uint(size)) - 1
	return octave*scoreUnit + size>>(octave-3)&7
}

// older returns the age of an item that is still unused in the given round.
func older(age uint8, round uint32) uint8 {
	if age < maxAge && (ageSweeps[age+1] == uint32(age)+1 || round%(ageSweeps[age+1]-ageSweeps[age]) == 0) {
		return age + 1
	}
	return age
}

// threshold finds the score under which a given share of the zone's bytes lies.
// Blocks are random samples of the zone, so the last hundred or so swept suffice.
type threshold struct {
	bytes     [scoreBins]float32
	low, high int // the bins in use
	// Items under score go, and those at it with probability odds/65536.
	score int
	odds  uint16
}

const (
	// The threshold is set anew after this many blocks, and what was seen until
	// then fades by thresholdFade.
	thresholdBlocks = 16
	thresholdFade   = 7.0 / 8
)

func newThreshold() *threshold { return &threshold{low: scoreBins} }

func (t *threshold) observe(score, size int) {
	t.bytes[score] += float32(size)
	t.low, t.high = min(t.low, score), max(t.high, score)
}

func (t *threshold) set(share float32) {
	var total float32
	for score := t.low; score <= t.high; score++ {
		total += t.bytes[score]
	}
	wanted := total * share
	low, high := t.low, t.high
	t.low, t.high = scoreBins, 0
	for score := low; score <= high; score++ {
		bytes := t.bytes[score]
		if wanted > 0 && bytes > 0 {
			t.score, t.odds = score, uint16(min(1, wanted/bytes)*math.MaxUint16)
			wanted -= bytes
		}
		if t.bytes[score] = 0; bytes >= 1 {
			t.bytes[score] = bytes * thresholdFade
			t.low, t.high = min(t.low, score), score
		}
	}
}
