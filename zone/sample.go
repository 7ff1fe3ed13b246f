package zone

import "math"

// manyItems is an N-zone large enough that sampling it does not meet the same
// item twice in one trial.
const manyItems = 4096

// Learn shows the tenant's dictionaries what is about to be packed, if they want
// to see it. Victims leave a large N-zone in order of size, and a dictionary of
// the longest records fits the rest badly, so that zone is sampled in hash order.
func (z *Z) Learn(from *N, victims []Item) {
	source, bytes := z.shelf.source, 0
	for i := range victims {
		bytes += victims[i].Stored
	}
	if source == nil || source.rest.Add(-int64(bytes)) > 0 {
		return
	}
	if from.count < manyItems {
		for i := range victims {
			z.sample(&victims[i])
		}
		return
	}
	// Twice as many as are packed, so that few records go without a dictionary.
	first := z.sampleCursor
	last := first + min(math.MaxUint64/uint64(from.count)*uint64(2*len(victims)), math.MaxUint64-first)
	from.Scan(first, last, z.sample)
	z.sampleCursor = last + 1
}

func (z *Z) sample(it *Item) {
	if s := z.store; it.Form != Foreign && it.Len() <= maxDictionaryValue {
		s.input = s.AppendValue(append(s.input[:0], uint8(len(it.Name))), it, 0, min(it.Len(), maxSample))
		s.input = append(s.input, it.Name...)
		z.shelf.source.offer(s.input)
	}
}
