//go:build invariants

package alloc

// checkInvariants scribbles over freed memory, so that a stale reference shows.
const checkInvariants = true
