package server

import "time"

const (
	// moderationWindow is how many requests each decision rests on.
	moderationWindow = 256
	// A client that is back before crowd other requests have come is waiting for
	// its replies. A batch of that size has gathered enough already.
	crowd = 16
	// A pause lasts for the arrival of this many requests, so it lengthens no
	// client's cycle by more than a quarter.
	pauseRequests = crowd / 4
)

// moderator lets requests gather, as a network card moderates its interrupts.
//
// A loop that outruns its clients is woken for every request or two, which costs
// both sides about as much as the requests do. So while many clients take turns
// at a high rate, it pauses between batches and is woken once for several.
type moderator struct {
	requests uint32
	hurried  int // requests of this window whose client came back soon

	windowStart   uint32
	windowStarted time.Duration
	spacing       time.Duration // between the last window's requests; 0 if it had no crowd
}

// note counts a request. lastSeen is kept for each client.
func (m *moderator) note(lastSeen *uint32) {
	if m.requests++; m.requests-*lastSeen < crowd {
		m.hurried++
	}
	*lastSeen = m.requests
}

// pause says how long to pause after a batch, up to limit.
func (m *moderator) pause(batch int, limit, now time.Duration) time.Duration {
	if m.hurried > moderationWindow/crowd {
		m.spacing = 0
	}
	if requests := int(m.requests - m.windowStart); requests >= moderationWindow {
		if m.hurried <= requests/crowd {
			m.spacing = (now - m.windowStarted) / time.Duration(requests)
		}
		m.hurried, m.windowStart, m.windowStarted = 0, m.requests, now
	}
	if batch == 0 || batch >= crowd || m.spacing > limit {
		return 0
	}
	return min(pauseRequests*m.spacing, limit)
}
