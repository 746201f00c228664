package timeline

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/wait"
	"zklab/internal/client"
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
	// Window returns the measured window, at whose end it stops, once that is known.
	Window func() (from, to time.Time, known bool)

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
		if _, to, known := c.Window(); known && (due.After(to) || time.Now().After(to)) {
			return nil
		}
		if err := wait.Until(ctx, due); err != nil {
			return err
		}
		request := ensemble.Reconfig(
			ensemble.Transition{Server: member, Next: ensemble.State{Removed: true}},
			ensemble.Transition{Server: spare},
		)
		if err := ensemble.Insist(ctx, session, request, refusalPause); err != nil {
			return fmt.Errorf("churn: replacing server %d with %d: %w", member.ID, spare.ID, err)
		}
		member.Removed = true
		spare.Removed = false
		member, spare = spare, member
		if from, to, known := c.Window(); known && time.Now().After(from) && time.Now().Before(to) {
			c.made.Add(1)
		}
	}
}
