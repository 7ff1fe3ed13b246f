// Package integration holds the tests that drive the built zcamp binary: against
// a real redis-server, through real clients and frameworks, and as an operator
// would. A test whose outside program is missing skips, or fails when CI is set.
package integration
