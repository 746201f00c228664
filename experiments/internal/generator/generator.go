// Package generator is the load of one trial, of which each client host sends a share.
// It steers the shares together, and merges what they measure into one stream of intervals.
package generator

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/internal/wire"
	"zklab/loadgen"
)

// Generator is a load on the client hosts of an allocation. The first of them has the prober.
type Generator struct {
	hosts     *testbed.Allocation
	start     time.Time
	successes atomic.Int64
}

// New returns a generator that has yet to be prepared.
func New(hosts *testbed.Allocation) *Generator { return &Generator{hosts: hosts} }

func (g *Generator) first() *testbed.Host { return g.hosts.Clients[0] }

func (g *Generator) tellAll(tell func(*testbed.Host) error) error {
	return testbed.Each(g.hosts.Clients, func(_ int, h *testbed.Host) error { return tell(h) })
}

// askAll returns the answer of each of some hosts.
func askAll[Answer any](hosts []*testbed.Host, ask func(*testbed.Host) (Answer, error)) ([]Answer, error) {
	answers := make([]Answer, len(hosts))
	err := testbed.Each(hosts, func(i int, h *testbed.Host) (err error) {
		answers[i], err = ask(h)
		return err
	})
	return answers, err
}

// interruptibly makes calls that the hosts cut short if ctx ends.
func (g *Generator) interruptibly(ctx context.Context, calls func() error) error {
	told := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(told)
		_ = g.tellAll(func(h *testbed.Host) error { // It cannot fail.
			h.Interrupt()
			return nil
		})
	})
	err := calls()
	// A late interrupt would hit the next trial.
	if !stop() {
		<-told
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// Prepare makes the nodes and opens the sessions of each host's share.
// With tidy, the nodes are removed when the hosts are released.
func (g *Generator) Prepare(ctx context.Context, shares []loadgen.Config, tidy bool) error {
	return g.interruptibly(ctx, func() error {
		// One at a time, the hosts open no more sessions at once than a server lets wait.
		for i, h := range g.hosts.Clients {
			if err := h.Prepare(agent.Preparation{Config: shares[i], Tidy: tidy}); err != nil {
				return h.Blame(err)
			}
		}
		return nil
	})
}

// Schedule fixes the start of the load, as soon as all hosts can make it, and returns that. Call Run at once.
func (g *Generator) Schedule() time.Time {
	g.start = time.Now().Add(g.LeadTime())
	return g.start
}

// Run sends the load until EndAt ends it, and for no longer than longest. Each host
// is given the start by its own clock, so their intervals cover the same times.
func (g *Generator) Run(ctx context.Context, longest time.Duration, observe func(*loadgen.Interval) error) error {
	loading, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	_ = g.interruptibly(loading, func() error { // Its errors go to fail, which ends the other hosts' loads.
		var running sync.WaitGroup
		var streams []*stream
		for _, h := range g.hosts.Clients {
			streams = append(streams, &stream{source: h})
			running.Go(func() {
				span := agent.Span{Start: g.hosts.ClockOf(h).At(g.start), Longest: longest}
				if err := h.Load(span); err != nil {
					fail(h.Blame(err))
				}
			})
		}
		count := func(in *loadgen.Interval) error {
			g.successes.Add(in.Reads + in.Writes)
			return observe(in)
		}
		if err := merge(streams, count); err != nil {
			fail(err)
			// A host whose intervals nobody takes would never finish.
			for _, s := range streams {
				_, _ = s.rest()
			}
		}
		running.Wait()
		return nil
	})
	return context.Cause(loading)
}

// LeadTime is how long ahead the hosts must be told of a time, for them all to act at it.
func (g *Generator) LeadTime() time.Duration { return g.hosts.LeadTime() }

// EndAt ends the load at a time.
func (g *Generator) EndAt(end time.Time) error {
	return g.tellAll(func(h *testbed.Host) error { return h.EndAt(end.Sub(g.start)) })
}

// ChangeAt changes the load at a time, or as soon after as all hosts can, and returns when.
func (g *Generator) ChangeAt(at time.Time, change loadgen.Change) (time.Time, error) {
	timed := agent.TimedChange{At: max(at.Sub(g.start), time.Since(g.start)+g.LeadTime()), Change: change}
	times, err := askAll(g.hosts.Clients, func(h *testbed.Host) (time.Duration, error) { return h.ChangeAt(timed) })
	return g.start.Add(slices.Min(times)), err
}

// SetServers replaces the servers that clients reconnect to.
func (g *Generator) SetServers(servers []string) error {
	return g.tellAll(func(h *testbed.Host) error { return h.SetServers(servers) })
}

// Settled reports whether all clients have taken in these members, and moved.
func (g *Generator) Settled(members []string) (bool, error) {
	settled, err := askAll(g.hosts.Clients, func(h *testbed.Host) (bool, error) { return h.Settled(members) })
	return !slices.Contains(settled, false), err
}

// Successes counts the requests that have succeeded in the intervals so far.
func (g *Generator) Successes() int64 { return g.successes.Load() }

// Sessions returns the session id of each client, or none once any host's load has ended.
func (g *Generator) Sessions() ([]int64, error) {
	ids, err := askAll(g.hosts.Clients, (*testbed.Host).Sessions)
	if slices.ContainsFunc(ids, func(some []int64) bool { return len(some) == 0 }) {
		return nil, err
	}
	return slices.Concat(ids...), err
}

// PinProber returns once the prober is on a server.
func (g *Generator) PinProber(server string) error { return g.first().PinProber([]string{server}) }

// Probes counts the prober's acknowledged writes.
func (g *Generator) Probes() (int64, error) { return g.first().Probes() }

// Reconfigure has the client of the workload batches send an incremental change.
func (g *Generator) Reconfigure(request wire.Reconfig) (loadgen.BatchLatencies, error) {
	return g.first().Reconfigure(agent.MemberChange{Joining: request.Joining, Leaving: request.Leaving})
}
