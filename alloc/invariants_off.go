//go:build !invariants

package alloc

const checkInvariants = false
