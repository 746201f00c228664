package loadgen

import (
	"context"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/routing"
)

// session is one client of either driver.
type session interface {
	// open connects to its first server, and keeps the session connected from then on.
	open(context.Context) error
	id() wire.SessionID
	// sendDue sends what is due. It does not block.
	sendDue()
	// set writes a node outside the load's figures, and may fail in silence.
	set(ctx context.Context, path string, data []byte)
	// drained reports whether an ended run has nothing left to send or wait for.
	drained(now time.Duration) bool
	// stop records what is left over, and starts to end the session.
	stop()
}

// sessionState is what a session has under either driver: its node, its requests and its route.
type sessionState struct {
	load *Load
	// path is the whole path of the session's own node.
	path   string
	seed   uint64
	source source
	ledger ledger
	route  *routing.Route
	// follows says that the session follows the configuration.
	follows bool
}

// doubt notes a request that may or may not have been applied.
func (s *sessionState) doubt(r request) {
	switch {
	case !r.setsData():
	case s.source.keys != nil:
		s.source.keys.tallies[r.key].doubts.Add(1)
	default:
		s.ledger.doubts++
	}
}

// abandon records the requests that a stopping session leaves unanswered and unsent.
func (s *sessionState) abandon(unanswered []request) {
	now, run := s.load.schedule.now(), s.load.schedule.span()
	var ages samples
	for _, r := range unanswered {
		ages.add(now-r.due, r.write(), 1)
		s.doubt(r)
		s.source.holdings.settle(r, wire.ConnectionLoss, nil)
	}
	s.load.recorder.abandoned(now, Unanswered, ages)
	s.load.recorder.abandoned(now, Unsent, s.source.unsent(run, now))
}
