package alloc

import "errors"

// Errors of Reserve.
var (
	ErrOverBudget = errors.New("the pool has too little left")
	ErrRefused    = errors.New("the system refused more memory; raise the process's limit, or lower maxmemory to what is in use")
)

// standingReservation is what a heap keeps between changes: a page for a small
// object and one for the index that points to it. Most changes then need no word
// with the pool.
const standingReservation = 2 * PageSize

// reservation is the part of a pool's budget that is set aside for a heap.
type reservation struct {
	bytes int64
	// While a change is under way, the pages that it takes come out of bytes and
	// those that it frees go back there, so that no other heap gets them first.
	changing bool
}

// Reserve sets aside pages for n more bytes, unless the pool would then be committed
// to more than ceiling. The system has mapped them when it returns nil.
func (h *Heap) Reserve(n, ceiling int64) error {
	r := h.reservation
	const blobOverhead = 256 // one part in so many, and more than the handles take
	pages := (n + n/blobOverhead + PageSize - 1) / PageSize
	if missing := max(standingReservation, (pages+1)*PageSize) - r.bytes; missing > 0 {
		if err := h.pool.commit(missing, ceiling); err != nil {
			return err
		}
		r.bytes += missing
	} else if h.pool.committed.Load() > ceiling {
		return ErrOverBudget
	}
	r.changing = true
	return nil
}

// Release gives back what was reserved and not used.
func (h *Heap) Release() {
	r := h.reservation
	r.changing = false
	if r.bytes > standingReservation {
		h.pool.committed.Add(standingReservation - r.bytes)
		r.bytes = standingReservation
	}
}

// ReserveWith makes h draw on what is reserved for other. One lock must then guard both.
func (h *Heap) ReserveWith(other *Heap) { h.reservation = other.reservation }

// Close is Reset for a heap that will not be used again, and that shares no
// other heap's reservation.
func (h *Heap) Close() {
	h.Reset()
	h.pool.committed.Add(-h.reservation.bytes)
	*h.reservation = reservation{}
}

func (h *Heap) payForPage() {
	if r := h.reservation; r.changing && r.bytes > 0 {
		r.bytes -= PageSize
		return
	}
	h.pool.committed.Add(PageSize)
}

func (h *Heap) giveBack(pages []page) {
	bytes := h.pool.give(pages)
	if r := h.reservation; r.changing {
		r.bytes += bytes
		return
	}
	h.pool.committed.Add(-bytes)
}

func (p *Pool) commit(n, ceiling int64) error {
	for {
		before := p.committed.Load()
		// Mapping comes first, so that nobody frees memory for a change that the system then refuses.
		if err := p.ensureMapped(min(before+n, ceiling)); err != nil {
			return err
		}
		if before+n > ceiling {
			return ErrOverBudget
		}
		if p.committed.CompareAndSwap(before, before+n) {
			return nil
		}
	}
}
