package agent

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"zklab/internal/interval"
	"zklab/internal/loadshare"
	"zklab/internal/selfcheck"
	"zklab/loadgen"
)

// intervalsQueuedMax is how many intervals may wait for the runner, before the load's own recorder has to hold them.
const intervalsQueuedMax = 1024

// share is this host's part of a trial's load.
type share struct {
	load atomic.Pointer[loadgen.Load]
	// tidy says that the servers outlive the trial, so the load's nodes must be removed.
	tidy      atomic.Bool
	intervals chan interval.Packed
	// abandoned ends when nobody will take another interval.
	abandoned context.Context
	abandon   context.CancelFunc
}

func newShare() *share {
	s := &share{intervals: make(chan interval.Packed, intervalsQueuedMax)}
	s.abandoned, s.abandon = context.WithCancel(context.Background())
	return s
}

func (s *share) close() error {
	load := s.load.Load()
	if load != nil && s.tidy.Load() {
		return load.Close()
	} else if load != nil {
		load.Stop()
	}
	return nil
}

// loading calls do with a prepared load, and a context that an interrupt ends.
func (s *service) loading(do func(context.Context, *loadgen.Load) error) error {
	return s.during(func(t *trial) error {
		if load := t.load.load.Load(); load != nil {
			return do(t.alive, load)
		}
		return errors.New("no load has been prepared")
	})
}

// The arguments of the calls below.
type (
	// Preparation is a share of a load. With Tidy, the end of the trial removes its nodes.
	Preparation struct {
		Config loadgen.Config
		Tidy   bool
	}
	// Span is when a load starts by the host's clock, and how long it may last.
	Span struct {
		Start   Instant
		Longest time.Duration
	}
	// TimedChange is a change, and how long after the start it is due.
	TimedChange struct {
		At time.Duration
		loadgen.Change
	}
	// MemberChange is an incremental reconfiguration.
	MemberChange struct{ Joining, Leaving string }
	// Audit has the servers to check, and what other shares wrote to the preloaded tree.
	Audit struct {
		Replicas []string
		Tallies  []loadshare.Tally
	}
)

// Prepare makes a load's nodes, and opens its sessions.
func (c *Client) Prepare(p Preparation) error { return order(c, "Prepare", p) }

func (s *service) Prepare(p Preparation, _ *none) error {
	return s.during(func(t *trial) error {
		load, err := loadgen.Prepare(t.alive, p.Config)
		t.load.tidy.Store(p.Tidy)
		t.load.load.Store(load)
		return err
	})
}

// Load sends the prepared load, whose intervals Next gives out. An interrupt ends it with no error.
func (c *Client) Load(span Span) error { return order(c, "Load", span) }

func (s *service) Load(span Span, _ *none) error {
	return s.during(func(t *trial) error {
		defer close(t.load.intervals)
		err := t.load.load.Load().Run(t.alive, span.Start.local(), span.Longest, func(in *interval.Interval) error {
			select {
			case t.load.intervals <- interval.Pack(in):
				return nil
			case <-t.load.abandoned.Done():
				return errNoTrial
			}
		})
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	})
}

// Next waits for intervals of the load, and returns all that have ended. It returns none once the load has.
func (c *Client) Next() ([]interval.Packed, error) { return call[[]interval.Packed](c, "Next", true) }

func (s *service) Next(_ none, intervals *[]interval.Packed) error {
	return s.during(func(t *trial) error {
		for len(*intervals) == 0 || len(t.load.intervals) > 0 {
			select {
			case in, more := <-t.load.intervals:
				if !more {
					return nil
				}
				*intervals = append(*intervals, in)
			case <-t.load.abandoned.Done():
				return errNoTrial
			}
		}
		return nil
	})
}

// The rest are the methods of loadgen.Load with the same names.

// SetServers replaces the servers that clients reconnect to.
func (c *Client) SetServers(servers []string) error { return order(c, "SetServers", servers) }

func (s *service) SetServers(servers []string, _ *none) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { l.SetServers(servers); return nil })
}

// PinProber returns once the prober is on one of some servers.
func (c *Client) PinProber(servers []string) error { return order(c, "PinProber", servers) }

func (s *service) PinProber(servers []string, _ *none) error {
	return s.loading(func(ctx context.Context, l *loadgen.Load) error { return l.PinProber(ctx, servers) })
}

// ChangeAt changes the rate or the mix, and returns when that will be.
func (c *Client) ChangeAt(change TimedChange) (time.Duration, error) {
	return call[time.Duration](c, "ChangeAt", change)
}

func (s *service) ChangeAt(c TimedChange, at *time.Duration) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) (err error) {
		*at, err = l.ChangeAt(c.At, c.Change)
		return err
	})
}

// EndAt ends the load this long after its start.
func (c *Client) EndAt(length time.Duration) error { return order(c, "EndAt", length) }

func (s *service) EndAt(length time.Duration, _ *none) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { l.EndAt(length); return nil })
}

// Probes counts the prober's acknowledged writes.
func (c *Client) Probes() (int64, error) { return call[int64](c, "Probes", true) }

func (s *service) Probes(_ none, probes *int64) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { *probes = l.Probes(); return nil })
}

// Settled reports whether the clients have taken in these members, and moved.
func (c *Client) Settled(members []string) (bool, error) { return call[bool](c, "Settled", members) }

func (s *service) Settled(members []string, settled *bool) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { *settled = l.Settled(members); return nil })
}

// Sessions returns the clients' session ids, or none once the load has ended.
func (c *Client) Sessions() ([]int64, error) { return call[[]int64](c, "Sessions", true) }

func (s *service) Sessions(_ none, ids *[]int64) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { *ids = l.Sessions(); return nil })
}

// Reconfigure has a client of the workload batches send a change.
func (c *Client) Reconfigure(change MemberChange) (loadgen.BatchLatencies, error) {
	return call[loadgen.BatchLatencies](c, "Reconfigure", change)
}

func (s *service) Reconfigure(c MemberChange, batches *loadgen.BatchLatencies) error {
	return s.loading(func(ctx context.Context, l *loadgen.Load) (err error) {
		*batches, err = l.Reconfigure(ctx, c.Joining, c.Leaving)
		return err
	})
}

// Tallies returns what this share wrote to the preloaded tree.
func (c *Client) Tallies() ([]loadshare.Tally, error) {
	return call[[]loadshare.Tally](c, "Tallies", true)
}

func (s *service) Tallies(_ none, tallies *[]loadshare.Tally) error {
	return s.loading(func(_ context.Context, l *loadgen.Load) error { *tallies = loadshare.Tallies(l); return nil })
}

// Check runs the self-checks.
func (c *Client) Check(audit Audit) ([]selfcheck.Result, error) {
	return call[[]selfcheck.Result](c, "Check", audit)
}

func (s *service) Check(audit Audit, checks *[]selfcheck.Result) error {
	return s.loading(func(ctx context.Context, l *loadgen.Load) error {
		loadshare.AddTallies(l, audit.Tallies)
		for _, c := range l.Check(ctx, audit.Replicas) {
			*checks = append(*checks, resultOf(c))
		}
		return ctx.Err()
	})
}

// resultOf is the one place where a self-check changes type. The release fixed both
// loadgen.Check and results.Check, with other names for a field and for a skip.
func resultOf(c loadgen.Check) selfcheck.Result {
	outcome := selfcheck.Outcome(c.Verdict)
	if c.Verdict == loadgen.NotRun {
		outcome = selfcheck.Skipped
	}
	return selfcheck.Result{Check: selfcheck.Check{Name: c.Name, Outcome: outcome, Detail: c.Detail}, Picture: c.Picture}
}
