package trial

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/meter"
	"zklab/experiments/internal/timeline"
	"zklab/experiments/internal/wait"
	"zklab/loadgen"
	"zklab/results"
)

// measure runs the load through its warm-up and its window, with the timeline and the meters beside it.
func (t *trial) measure(ctx context.Context) error {
	v := t.variant
	t.say("loading: %s", v.Describe())
	t.usage = meter.NewHosts(t.meteredHosts(), t.leader, v.Load.Interval, t.writer)
	if t.plan.Testbed.Kind == results.Namespaces {
		t.usage.Links = t.plan.Testbed.NetworkCounters
	}
	start := t.generator.Schedule()
	group, ctx := errgroup.WithContext(ctx)
	window, endWindow := context.WithCancel(ctx)
	defer endWindow()
	// inWindow runs a part of the trial once it is known when the window begins.
	inWindow := func(run func(zero time.Time) error) {
		group.Go(func() error {
			select {
			case <-t.warmup.Known():
				return run(start.Add(t.warmup.Length()))
			case <-window.Done():
				return nil
			}
		})
	}

	group.Go(func() error { return t.runLoad(ctx, start, endWindow) })
	inWindow(func(zero time.Time) error {
		end, err := t.play(ctx, zero)
		if err != nil {
			return err
		}
		_ = wait.Until(window, end) // Counted rounds end it sooner.
		endWindow()
		return nil
	})
	inWindow(func(zero time.Time) error { return t.usage.Run(window, zero) })
	if t.census != nil {
		inWindow(func(zero time.Time) error { return t.census.Run(window, zero, v.Load.Interval) })
	}
	if v.Churn > 0 {
		group.Go(func() error { return t.churn(ctx, start) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if v.Load.Rounds > 0 && t.load.RoundsTook == 0 {
		return fmt.Errorf("the %d rounds were not done after %s; raise duration, which is their limit",
			v.Load.Rounds, v.Duration)
	}
	return nil
}

func (t *trial) meteredHosts() (hosts []*meter.Host) {
	for _, h := range t.hosts.Hosts {
		metered := &meter.Host{
			Host:         h.Facts,
			UsesRealDisk: slices.Contains(t.hosts.Servers, h) && t.variant.Hardware == nil,
			Loads:        slices.Contains(t.hosts.Clients, h),
			Clock:        func() agent.Clock { return t.hosts.ClockOf(h) },
			Sample: func() (agent.Sample, error) {
				sample, err := t.hosts.Sample(h)
				return sample, h.Blame(err)
			},
		}
		metered.RateMbit = t.plan.LinkMbit(t.variant, h)
		hosts = append(hosts, metered)
	}
	return hosts
}

// runLoad hands each interval of the window to the meters, and calls ended when the load has.
func (t *trial) runLoad(ctx context.Context, start time.Time, ended func()) error {
	longest := t.variant.Warmup + t.variant.Duration
	if !t.hasFixedEnd() {
		longest += t.variant.WarmupMax + timeline.DelayMax
	}
	return t.generator.Run(ctx, longest, func(in *loadgen.Interval) error {
		if in.Tail {
			ended()
		} else {
			// An interrupt may leave a last interval that is too short to have a rate.
			in.End = max(in.End, in.Start+time.Microsecond)
			t.advance(in)
		}
		if t.warmup.Covers(in, time.Since(start)+t.generator.LeadTime()) {
			return nil
		}
		if err := t.events.Observe(in); err != nil {
			return err
		}
		return t.load.Observe(in)
	})
}

// hasFixedEnd reports whether it is known from the start when the window ends.
func (t *trial) hasFixedEnd() bool {
	return len(t.timeline) == 0 && t.variant.WarmupMax == t.variant.Warmup
}

// play plays the timeline, tells the load when the window ends, and returns that.
func (t *trial) play(ctx context.Context, zero time.Time) (end time.Time, err error) {
	length := t.variant.Duration
	if len(t.timeline) > 0 {
		length, err = t.player.Play(ctx, zero)
	}
	end = zero.Add(length)
	if err != nil || t.hasFixedEnd() {
		return end, err
	}
	return end, t.generator.EndAt(end)
}

func (t *trial) churn(ctx context.Context, start time.Time) (err error) {
	churn := timeline.Churn{Period: time.Duration(float64(time.Second) / t.variant.Churn), Start: start}
	churn.Window = func() (from, to time.Time, known bool) {
		select {
		case <-t.warmup.Known():
			from = start.Add(t.warmup.Length())
			return from, from.Add(t.variant.Duration), true
		default:
			return from, to, false
		}
	}
	t.changes, err = churn.Run(ctx, t.ensemble)
	return err
}
