package timeline

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	// refusalPause is how long an administrator waits for another's change to end.
	refusalPause = 250 * time.Microsecond
	// backlogMax is how far churn may fall behind and still catch up.
	backlogMax = 100 * time.Millisecond
)

// Churn changes the membership at a steady rate. Each spare server has an
// administrator who swaps it with a follower and back, so changes may overlap.
type Churn struct {
	// Period is the time between changes, the first of which comes so long after Start.
	Period time.Duration
	Start  time.Time
	// From and To are the window, at whose end it stops.
	From, To time.Time

	// taken counts the changes that an administrator has taken on, and made those that ended in the window.
	taken, made atomic.Int64
}

// Run returns how many changes the window had.
func (c *Churn) Run(ctx context.Context, e *ensemble.Ensemble) (int64, error) {
	spares := e.Servers.Where(func(s *ensemble.Server) bool { return s.Removed })
	enough := func(found ensemble.Survey) bool {
		return len(e.InMode(found, client.Leader)) == 1 && len(e.InMode(found, client.Follower)) >= len(spares)
	}
	found, err := e.Await(ctx, e.Serving(), wait.Patience, "a leader and its followers", enough)
	if err != nil {
		return 0, err
	}
	leader := e.InMode(found, client.Leader)[0]
	followers := e.InMode(found, client.Follower)
	administrators, ctx := errgroup.WithContext(ctx)
	for i, spare := range spares {
		administrators.Go(func() error {
			session, err := e.Administer(ctx, leader)
			if err != nil {
				return err
			}
			defer session.Close()
			return c.swap(ctx, session, followers[i], spare)
		})
	}
	err = administrators.Wait()
	return c.made.Load(), err
}

func (c *Churn) swap(ctx context.Context, session target.Session, member, spare *ensemble.Server) error {
	for {
		due := c.Start.Add(time.Duration(c.taken.Add(1)) * c.Period)
		// Changes that fell due while both administrators were busy are not made up for.
		if time.Since(due) > max(c.Period, backlogMax) {
			continue
		}
		if due.After(c.To) || time.Now().After(c.To) {
			return nil
		}
		if err := wait.Until(ctx, due); err != nil {
			return err
		}
		request := ensemble.Reconfig(
			ensemble.Transition{Server: member, Next: ensemble.State{Removed: true}},
			ensemble.Transition{Server: spare},
		)
		if err := insist(ctx, session, request); err != nil {
			return fmt.Errorf("churn: replacing server %d with %d: %w", member.ID, spare.ID, err)
		}
		member.Removed = true
		spare.Removed = false
		member, spare = spare, member
		if now := time.Now(); now.After(c.From) && now.Before(c.To) {
			c.made.Add(1)
		}
	}
}

// insist repeats a change while another is pending, or the joiner lags.
func insist(ctx context.Context, session target.Session, request wire.Reconfig) error {
	ctx, cancel := context.WithTimeout(ctx, wait.Patience)
	defer cancel()
	for {
		_, err := session.Reconfig(ctx, request)
		if !errors.Is(err, wire.ReconfigInProgress) && !errors.Is(err, wire.NewConfigNoQuorum) {
			return err
		}
		if wait.Sleep(ctx, refusalPause) != nil {
			return err
		}
	}
}
