package server

import (
	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/request"
)

const (
	roundClients = 16
	// heldReplySize is the most of a client's replies that wait for the end of the round.
	heldReplySize = 1 << 10
	// lonelyRead is the longest read that is looked at ahead. More is likely a
	// pipeline, which prefetches for itself.
	lonelyRead = 512
)

// round serves a few ready clients in stages: it reads from all, prefetches their
// keys, runs their commands, and writes to all. Their cache misses overlap as a
// pipeline's do, and a peer with several connections is woken once.
type round struct {
	members []*member
	running int // the member whose commands run
	keys    []engine.Key
	words   [lonelyRead / len("$0\r\n\r\n")][]byte

	counters *counterStripe
	in       [readSize + roundClients*lonelyRead]byte
	out      [roundClients][heldReplySize]byte
}

func (s *Server) newRound() *round { return &round{counters: s.stats.nextStripe()} }

// read starts a round with the first of ready, and returns how many it has taken.
func (r *round) read(ready []*member) (taken int) {
	clear(r.members)
	r.members, r.keys = r.members[:0], r.keys[:0]
	for space := r.in[:]; taken < len(ready) && len(r.members) < roundClients && len(space) >= readSize; taken++ {
		if m := ready[taken]; m.claim() {
			m.client.conn.heldReplies = r.out[len(r.members)][:0]
			space = space[m.read(space[:readSize]):]
			r.members = append(r.members, m)
		}
	}
	if len(r.members) > 1 {
		r.prefetch()
	}
	return taken
}

func (r *round) prefetch() {
	limits := request.Limits{Bulk: lonelyRead, Storable: lonelyRead}
	for _, m := range r.members {
		if len(m.fresh) == 0 || len(m.fresh) > lonelyRead || m.client.conn.input.held != nil || request.IsInline(m.fresh) {
			continue
		}
		// Most commands start with a key, and a wrong guess only wastes a prefetch.
		var parser request.Parser
		if args, _, _ := parser.Next(m.fresh, r.words[:0], &limits); len(args) > 1 {
			r.keys = append(r.keys, m.client.session.Key(args[1]))
		}
	}
	r.members[0].client.session.Prefetch(r.keys) // any session will do
}

// write sends the replies of members that have run, and lets them go.
func (r *round) write(members ...*member) {
	var t traffic
	for _, m := range members {
		m.client.sendHeldReplies(&t)
	}
	r.counters.addTraffic(t)
	for _, m := range members {
		m.finish()
	}
}
