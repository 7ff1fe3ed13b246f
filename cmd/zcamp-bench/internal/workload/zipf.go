package workload

import "math"

// Skew is the Zipf exponent of the standard workloads.
const Skew = 0.99

// Zipf draws rank k (from 0) in proportion to 1/(k+1)^s, exactly and in constant
// memory, by Hörmann and Derflinger's rejection-inversion. The standard
// library's generator cannot take an exponent below 1.
type Zipf struct {
	keys, s   float64
	low, high float64 // range of the integral
	squeeze   float64
}

// NewZipf returns a distribution over keys ranks. The exponent s must not be 1.
func NewZipf(keys int, s float64) *Zipf {
	z := &Zipf{keys: float64(keys), s: s}
	z.low, z.high = z.integral(1.5)-1, z.integral(z.keys+0.5)
	z.squeeze = 2 - z.inverse(z.integral(2.5)-math.Pow(2, -s))
	return z
}

// Draw returns a rank; 0 is the most popular.
func (z *Zipf) Draw(r *Rand) uint32 {
	for {
		u := z.low + r.Float()*(z.high-z.low)
		x := z.inverse(u)
		k := min(max(math.Floor(x+0.5), 1), z.keys)
		if k-x <= z.squeeze || u >= z.integral(k+0.5)-math.Pow(k, -z.s) {
			return uint32(k - 1)
		}
	}
}

func (z *Zipf) integral(x float64) float64 { return math.Expm1((1-z.s)*math.Log(x)) / (1 - z.s) }

func (z *Zipf) inverse(u float64) float64 { return math.Exp(math.Log1p(u*(1-z.s)) / (1 - z.s)) }

// SkewFor finds the exponent, below 1, that sends requestShare of the requests
// to the most popular keyShare of the keys.
func SkewFor(keys int, keyShare, requestShare float64) float64 {
	low, high := 0.0, 1.0
	for range 30 {
		z := NewZipf(keys, (low+high)/2)
		if (z.integral(keyShare*z.keys+0.5)-z.low)/(z.high-z.low) < requestShare {
			low = z.s
		} else {
			high = z.s
		}
	}
	return low
}
