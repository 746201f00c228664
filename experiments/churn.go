package experiments

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/spec"
	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	// refusalPause is how long an administrator waits for another's change to end.
	refusalPause = 250 * time.Microsecond
	// backlogMax is how far churn may fall behind and still catch up.
	backlogMax = 100 * time.Millisecond
)

// churn changes the membership at a steady rate. Each spare server has an
// administrator who swaps it with a follower and back, so changes may overlap.
type churn struct {
	period time.Duration
	// due counts the changes that were taken up, and made those that ended in the window.
	due, made atomic.Int64
	// from and to are the window.
	from, to time.Time
}

// runChurn begins with the load, and returns how many changes the window had.
func (p *player) runChurn(ctx context.Context, zero time.Time) (int64, error) {
	spares := p.where(func(s *server) bool { return s.Removed })
	found, err := p.await(ctx, p.serving(), "a leader and its followers", func(found survey) bool {
		return len(p.inMode(found, client.Leader)) == 1 && len(p.inMode(found, client.Follower)) >= len(spares)
	})
	if err != nil {
		return 0, err
	}
	c := &churn{period: time.Duration(float64(time.Second) / p.variant.Churn), from: zero, to: zero.Add(p.variant.Duration)}
	leader, followers := p.inMode(found, client.Leader)[0], p.inMode(found, client.Follower)
	group, ctx := errgroup.WithContext(ctx)
	for i, spare := range spares {
		group.Go(func() error { return c.swap(ctx, p.admin.At(leader.address), p.load.start, followers[i], spare) })
	}
	err = group.Wait()
	return c.made.Load(), err
}

func (c *churn) swap(ctx context.Context, admin client.Ensemble, start time.Time, in, out *server) error {
	conn, err := client.Await(ctx, admin, patience)
	if err != nil {
		return err
	}
	defer conn.Close()
	for {
		due := start.Add(time.Duration(c.due.Add(1)) * c.period)
		// Changes that fell due while both administrators were busy are not made up for.
		if due.Before(time.Now().Add(-max(c.period, backlogMax))) {
			continue
		}
		if due.After(c.to) || time.Now().After(c.to) {
			return nil
		}
		if err := sleepUntil(ctx, due); err != nil {
			return err
		}
		if err := insist(ctx, conn, change([]hit{{server: in, next: spec.State{Removed: true}}, {server: out}})); err != nil {
			return fmt.Errorf("churn: replacing server %d with %d: %w", in.ID, out.ID, err)
		}
		in.Removed, out.Removed, in, out = true, false, out, in
		if now := time.Now(); now.After(c.from) && now.Before(c.to) {
			c.made.Add(1)
		}
	}
}

// insist repeats a change while another is pending, or the joiner lags.
func insist(ctx context.Context, conn *client.Conn, request wire.Reconfig) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		_, err := conn.Reconfig(ctx, request)
		if !errors.Is(err, wire.ReconfigInProgress) && !errors.Is(err, wire.NewConfigNoQuorum) || sleepUntil(ctx, time.Now().Add(refusalPause)) != nil {
			return err
		}
	}
}
