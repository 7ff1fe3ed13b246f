package zone

// horizon tells a zone whether anything in it may have expired. Each part of a
// zone knows a time before which none of its items expires, so reaping visits
// only the parts that are due, and the times need no upkeep on a delete.
type horizon struct {
	soonest int64
	// upcoming gathers the next value of soonest while a pass is under way.
	upcoming int64
	cursor   uint64
}

func newHorizon() horizon { return horizon{soonest: Never, upcoming: Never} }

func (h *horizon) note(deadline int64) {
	h.soonest, h.upcoming = min(h.soonest, deadline), min(h.upcoming, deadline)
}

func (h *horizon) endPass() { *h = horizon{soonest: h.upcoming, upcoming: Never} }
