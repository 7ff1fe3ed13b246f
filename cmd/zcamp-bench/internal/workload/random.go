package workload

import "math"

// Rand is SplitMix64. It is one word, so a key's hash can seed one for free,
// and its stream for a seed never changes between Go releases.
type Rand uint64

// Mix scrambles x. Distinct inputs give distinct outputs.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// NewRand returns the stream that a seed gives for one purpose.
func NewRand(seed, purpose uint64) Rand { return Rand(Mix(Mix(seed+1) + purpose)) }

// Uint64 returns the next 64 bits.
func (r *Rand) Uint64() uint64 {
	*r += 0x9e3779b97f4a7c15
	return Mix(uint64(*r))
}

// Intn returns a number in [0, n), for n below 2^32.
func (r *Rand) Intn(n int) int { return int(r.Uint64() >> 32 * uint64(n) >> 32) }

// Float returns a number in [0, 1).
func (r *Rand) Float() float64 { return float64(r.Uint64()>>11) / (1 << 53) }

// LogNormal returns a number whose median is 1 and whose logarithm has deviation sigma.
func (r *Rand) LogNormal(sigma float64) float64 {
	radius := math.Sqrt(-2 * math.Log(1-r.Float()))
	return math.Exp(sigma * radius * math.Cos(2*math.Pi*r.Float()))
}

// Shuffle puts items in a random order.
func Shuffle[T any](r *Rand, items []T) {
	for i := range items {
		j := r.Intn(i + 1)
		items[i], items[j] = items[j], items[i]
	}
}
