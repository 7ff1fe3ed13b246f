package server

import "github.com/zcamp/zcamp/server/internal/socket"

// The kernel hands out the lowest free descriptor. So if no connection is kept on
// one of the highest, those stay free, whatever else the process has open.

const (
	// reservedDescriptors serve a snapshot and its directory, other files that are
	// open for a moment, and the refusal of a client.
	reservedDescriptors = 16
	// Under a low limit, a reserve shrinks to one descriptor in reserveDivisor.
	reserveDivisor = 8
	// baseDescriptors are the standard streams, the runtime's poller and cgroup files, and
	// a socket on its way to an event loop.
	baseDescriptors = 8
)

// ReserveDescriptors keeps n more descriptors from clients. Call it before Start.
func (s *Server) ReserveDescriptors(n int) { s.extraReserve += n }

// ClientCapacity is the highest MaxClients that the limit on descriptors allows.
func (s *Server) ClientCapacity() int {
	listeners := 2*len(s.config.Bind) + 1 // at most: plain and TLS on each address, and a Unix socket
	return max(1, s.firstReservedDescriptor()-baseDescriptors-listeners-s.wantedLoops*socket.PollerDescriptors)
}

// firstReservedDescriptor reads the limit each time, since prlimit can change it.
func (s *Server) firstReservedDescriptor() int {
	limit := socket.DescriptorLimit()
	return limit - min(reservedDescriptors, limit/reserveDivisor) - min(s.extraReserve, limit/reserveDivisor)
}
