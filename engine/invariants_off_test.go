//go:build !invariants

package engine

// checkInvariants walks every structure when the tests are built with the tag.
func (c *testCache) checkInvariants() {}
