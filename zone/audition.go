package zone

// auditionRounds is how many dictionaries compete. Two samples of the same data
// can differ by a tenth in how well they pack it.
const auditionRounds = 12

// Audition picks a tenant's first dictionary with more care than a running cache
// can afford, so that a snapshot packs at least as well as it did when saved.
type Audition struct {
	source       *Dictionaries
	trial        [][]byte
	trialSize    int
	sample       []byte
	rounds, best int
	scratch      []byte
}

// NewAudition returns an audition that publishes each best dictionary so far.
func (ds *Dictionaries) NewAudition() *Audition { return &Audition{source: ds} }

// Offer shows the audition an item, and reports whether it wants more.
func (a *Audition) Offer(name, value []byte) bool {
	if a.rounds == auditionRounds {
		return false
	}
	if len(name) >= MaxName {
		return true
	}
	record := appendRecord(nil, name, value[:min(len(value), maxSample)])
	if a.trialSize < 2*trialBytes {
		a.trial, a.trialSize = append(a.trial, record), a.trialSize+len(record)
		return true
	}
	if a.sample == nil {
		a.sample = make([]byte, 0, dictionarySize)
	}
	if a.sample = append(a.sample, record[:min(len(record), dictionarySize-len(a.sample))]...); len(a.sample) == dictionarySize {
		a.judge(&dictionary{data: a.sample})
		a.sample = nil
	}
	return true
}

func (a *Audition) judge(candidate *dictionary) {
	if a.rounds++; a.rounds == 1 {
		a.best = int(trialMargin * float64(a.packedSize(plain)))
	}
	if size := a.packedSize(candidate); size < a.best {
		a.best = size
		a.source.mu.Lock()
		defer a.source.mu.Unlock()
		a.source.publish(candidate)
		a.source.rest.Store(restBytes / 16)
	}
}

func (a *Audition) packedSize(d *dictionary) (size int) {
	for _, record := range a.trial {
		a.scratch = d.compress(a.scratch[:0], append(record, padding...))
		size += min(len(record), len(a.scratch)-len(padding))
	}
	return size
}
