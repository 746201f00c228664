package loadgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// SetServers replaces the servers through which Close works, and to which clients
// that do not follow the configuration reconnect. It moves nobody. An empty list changes nothing.
func (l *Load) SetServers(servers []string) {
	if len(servers) == 0 {
		return
	}
	servers = slices.Clone(servers)
	l.servers.Store(&servers)
	for _, s := range l.states {
		if !s.follows && (l.prober == nil || s != l.prober.sessionState) {
			s.route.Update(servers)
		}
	}
}

// PinProber replaces the servers that the prober may use, and returns once it
// is on one of them. A move drops no request, but shows as a gap of one
// handshake, so make it well ahead of an event.
func (l *Load) PinProber(ctx context.Context, servers []string) error {
	if l.prober == nil || len(servers) == 0 {
		return errors.New("pinning needs a prober and a server")
	}
	l.prober.route.Update(servers)
	ctx, cancel := context.WithTimeout(ctx, l.config.Ensemble.Timeout())
	defer cancel()
	for !l.prober.conn.moveOntoRoute() {
		if err := cmp.Or(ctx.Err(), l.alive.Err()); err != nil {
			return fmt.Errorf("moving the prober to %s: %w", l.config.Ensemble.At(servers...), err)
		}
		time.Sleep(pollPause)
	}
	return nil
}

// ChangeAt changes the rate or the mix this long after the run's start, or else
// as soon as it can, and returns which. One goroutine at a time may call it.
func (l *Load) ChangeAt(at time.Duration, change Change) (time.Duration, error) {
	if err := l.config.ValidateChange(change); err != nil {
		return 0, err
	}
	// The pacer must have seen a change before it is due.
	soonest := l.schedule.now() - l.schedule.span().start + paceLongest
	return l.schedule.change(max(at, soonest), change), nil
}

// EndAt ends the run this long after its start, or at once if that has passed. It cannot lengthen a run.
func (l *Load) EndAt(length time.Duration) { l.recorder.endAt(length) }

// Probes returns how many of the prober's writes have been acknowledged.
func (l *Load) Probes() int64 { return l.recorder.probes.Load() }

// Settled reports whether every session that follows the configuration has taken in these members, and made any move.
func (l *Load) Settled(members []string) bool {
	members = slices.Sorted(slices.Values(members))
	return !slices.ContainsFunc(l.states, func(s *sessionState) bool {
		return s.follows && (!slices.Equal(s.route.Listed(), members) || s.route.Moving())
	})
}
