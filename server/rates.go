package server

import (
	"sync"
	"time"
)

// rateWindow is how many of the housekeeper's samples INFO's rates span, as in Redis.
const rateWindow = 16

type rateSample struct {
	at      time.Duration
	calls   int64
	traffic traffic
}

// rates is a ring of recent totals.
type rates struct {
	mu      sync.Mutex
	samples [rateWindow]rateSample
	oldest  int
}

func (st *serverStats) sampleRates(now time.Duration) {
	sample := rateSample{at: now}
	sample.calls, sample.traffic = st.totals()
	r := &st.rates
	r.mu.Lock()
	defer r.mu.Unlock()
	r.samples[r.oldest] = sample
	r.oldest = (r.oldest + 1) % rateWindow
}

// perSecond returns the recent rates of commands and of bytes.
func (r *rates) perSecond() (calls, bytesIn, bytesOut float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	first, last := r.samples[r.oldest], r.samples[(r.oldest+rateWindow-1)%rateWindow]
	rate := func(from, to int64) float64 {
		if to <= from { // also after CONFIG RESETSTAT
			return 0
		}
		return float64(to-from) / (last.at - first.at).Seconds()
	}
	return rate(first.calls, last.calls),
		rate(first.traffic.bytesIn, last.traffic.bytesIn), rate(first.traffic.bytesOut, last.traffic.bytesOut)
}
