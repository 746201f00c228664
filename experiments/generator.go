package experiments

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/loadgen"
)

// generator is one load, of which each client host sends a share. The first has the prober.
type generator struct {
	*crew
	start time.Time
}

func (g *generator) first() *testbed.Host { return g.Clients[0] }

func (g *generator) each(do func(*testbed.Host) error) error {
	return testbed.Each(g.Clients, func(_ int, h *testbed.Host) error { return do(h) })
}

// interruptibly makes calls that the hosts cut short if ctx ends.
func (g *generator) interruptibly(ctx context.Context, calls func() error) error {
	told := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(told)
		_ = g.each(func(h *testbed.Host) error { h.Interrupt(); return nil })
	})
	err := calls()
	// A late interrupt would hit the next trial.
	if !stop() {
		<-told
	}
	return cmp.Or(ctx.Err(), err)
}

// prepare makes the nodes and opens the sessions. With tidy, the nodes are removed when the crew disbands.
func (g *generator) prepare(ctx context.Context, config loadgen.Config, tidy bool) error {
	shares := config.Split(len(g.Clients))
	// One at a time, the hosts open no more sessions at once than a server lets wait.
	return g.interruptibly(ctx, func() error {
		for i, h := range g.Clients {
			if err := h.Prepare(agent.Preparation{Config: shares[i], Tidy: tidy}); err != nil {
				return h.Blame(err)
			}
		}
		return nil
	})
}

// run sends the load from g.start, as loadgen's Run does. Each host is given
// the start by its own clock, so their intervals cover the same times.
func (g *generator) run(ctx context.Context, longest time.Duration, observe func(*loadgen.Interval) error) error {
	loading, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	_ = g.interruptibly(loading, func() error {
		var running sync.WaitGroup
		streams := make([]stream, len(g.Clients))
		for i, h := range g.Clients {
			streams[i].host = h
			running.Go(func() {
				if err := h.Load(agent.Span{Start: g.clockOf(h).At(g.start), Longest: longest}); err != nil {
					fail(h.Blame(err))
				}
			})
		}
		if err := merge(streams, observe); err != nil {
			fail(err)
			// A host whose intervals nobody takes would never finish.
			for i := range streams {
				for more := true; more; {
					_, more, _ = streams[i].next()
				}
			}
		}
		running.Wait()
		return nil
	})
	return context.Cause(loading)
}

// stream is the intervals of one host.
type stream struct {
	host  intervalSource
	ready []agent.Interval
}

type intervalSource interface {
	Next() ([]agent.Interval, error)
}

func (s *stream) next() (in agent.Interval, more bool, err error) {
	if len(s.ready) == 0 {
		if s.ready, err = s.host.Next(); len(s.ready) == 0 {
			return in, false, err
		}
	}
	in, s.ready = s.ready[0], s.ready[1:]
	return in, true, nil
}

// merge delivers each interval that all hosts measured in full. If they did not
// end together, the rest goes to the tail, so it cannot show as a dip in throughput.
func merge(streams []stream, observe func(*loadgen.Interval) error) error {
	var sum loadgen.Interval
	var shares []agent.Interval
	for together := true; together; {
		shares = shares[:0]
		for i := range streams {
			in, more, err := streams[i].next()
			if !more {
				return err
			}
			shares = append(shares, in)
			together = together && !in.Tail && in.End == shares[0].End
		}
		if together {
			agent.Merge(&sum, shares)
			if err := observe(&sum); err != nil {
				return err
			}
		}
	}
	for i := range streams {
		for in, more, err := streams[i].next(); more || err != nil; in, more, err = streams[i].next() {
			if err != nil {
				return err
			}
			shares = append(shares, in)
		}
	}
	agent.Merge(&sum, shares)
	sum.Tail = true
	return observe(&sum)
}

// changeAt changes the load this long after its start, or as soon as all hosts can, and returns which.
func (g *generator) changeAt(at time.Duration, change loadgen.Change) (time.Duration, error) {
	at = max(at, time.Since(g.start)+g.notice())
	times := make([]time.Duration, len(g.Clients))
	err := testbed.Each(g.Clients, func(i int, h *testbed.Host) (err error) {
		times[i], err = h.ChangeAt(agent.TimedChange{At: at, Change: change})
		return err
	})
	return slices.Min(times), err
}

func (g *generator) settled(members []string) (bool, error) {
	settled := make([]bool, len(g.Clients))
	err := testbed.Each(g.Clients, func(i int, h *testbed.Host) (err error) {
		settled[i], err = h.Settled(members)
		return err
	})
	return !slices.Contains(settled, false), err
}

// sessions returns the session id of each client, or none once any host's load has ended.
func (g *generator) sessions() ([]int64, error) {
	ids := make([][]int64, len(g.Clients))
	err := testbed.Each(g.Clients, func(i int, h *testbed.Host) (err error) {
		ids[i], err = h.Sessions()
		return err
	})
	if slices.ContainsFunc(ids, func(some []int64) bool { return len(some) == 0 }) {
		return nil, err
	}
	return slices.Concat(ids...), err
}

// check has each host run the self-checks on its share, and gives each check its worst verdict.
func (g *generator) check(ctx context.Context, replicas []string) ([]loadgen.Check, error) {
	tallies, checks := make([][]loadgen.Tally, len(g.Clients)), make([][]loadgen.Check, len(g.Clients))
	err := g.interruptibly(ctx, func() error {
		err := testbed.Each(g.Clients[1:], func(i int, h *testbed.Host) (err error) {
			if checks[i+1], err = h.Check(agent.Audit{Replicas: replicas}); err == nil {
				tallies[i], err = h.Tallies()
			}
			return err
		})
		if err == nil {
			checks[0], err = g.first().Check(agent.Audit{Replicas: replicas, Tallies: slices.Concat(tallies...)})
		}
		return err
	})
	if err != nil || len(checks) == 1 {
		return checks[0], err
	}
	gravity := map[loadgen.Verdict]int{loadgen.NotRun: 1, loadgen.Inconclusive: 2, loadgen.Failed: 3}
	var worst []loadgen.Check
	for i, some := range checks {
		for _, c := range some {
			c.Detail = fmt.Sprintf("for the clients on %s, one of %d hosts: %s", g.Clients[i].Name, len(checks), c.Detail)
			if j := slices.IndexFunc(worst, func(w loadgen.Check) bool { return w.Name == c.Name }); j < 0 {
				worst = append(worst, c)
			} else if gravity[c.Verdict] > gravity[worst[j].Verdict] {
				worst[j] = c
			}
		}
	}
	return worst, nil
}
