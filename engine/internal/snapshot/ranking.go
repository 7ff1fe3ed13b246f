package snapshot

import "math"

// Ranks is the number of ranks: eight to each doubling of a worth between 2^-40 and 2^66.
const Ranks = 8 * (40 + 66)

// Rank grades what keeping a key is worth for each byte, as eviction does. All
// parts of a value have the same rank.
func (r *Record) Rank() int {
	worth := (float64(r.Cost) + 1) * float64(1+r.Heat) / (float64(r.Size) + 1)
	return min(max(int(8*(math.Log2(worth)+40)), 0), Ranks-1)
}

// Ranking lets a file be loaded best keys first without being sorted: it is read
// several times, each time for a band of ranks.
type Ranking struct {
	bytes [Ranks]float64
	total float64
}

// Add counts a record.
func (k *Ranking) Add(r *Record) {
	if !r.Continues {
		k.bytes[r.Rank()] += float64(r.Size)
		k.total += float64(r.Size)
	}
}

// Bands returns the lowest rank of each band, in falling order and ending with 0.
// fits is a guess at the share of the data that memory will hold. The bands
// start well short of it, and each adds a quarter to those before it, so the
// one in which memory runs out is narrow however wrong the guess is.
func (k *Ranking) Bands(fits float64) []int {
	var floors []int
	taken, limit := 0.0, k.total*fits/4
	for rank := Ranks - 1; rank >= 0; rank-- {
		if k.bytes[rank] > 0 && taken+k.bytes[rank] > limit {
			if taken > 0 {
				floors = append(floors, rank+1)
			}
			limit = max(limit, taken*1.25)
		}
		taken += k.bytes[rank]
	}
	return append(floors, 0)
}
