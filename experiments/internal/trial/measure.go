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
)

// measure runs the load through its warm-up and its window, with the timeline and the meters beside it.
func (t *trial) measure(ctx context.Context) error {
	v := t.variant
	t.say("loading: %s", v.Describe())
	t.usage = meter.NewHosts(t.meteredHosts(), t.leader, v.Load.Interval, t.writer)
	start := t.generator.Schedule()
	zero := start.Add(v.Warmup)
	group, ctx := errgroup.WithContext(ctx)
	window, endWindow := context.WithCancel(ctx)
	defer endWindow()

	group.Go(func() error { return t.runLoad(ctx, endWindow) })
	group.Go(func() error {
		length, err := t.play(ctx, zero)
		if err != nil {
			return err
		}
		_ = wait.Until(window, zero.Add(length)) // Counted rounds end it sooner.
		endWindow()
		return nil
	})
	group.Go(func() error { return t.usage.Run(window, zero) })
	if t.census != nil {
		group.Go(func() error { return t.census.Run(window, zero, v.Load.Interval) })
	}
	if v.Churn > 0 {
		group.Go(func() error { return t.churn(ctx, start, zero) })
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
			Host:   h.Facts,
			Serves: slices.Contains(t.hosts.Servers, h),
			Loads:  slices.Contains(t.hosts.Clients, h),
			Clock:  func() agent.Clock { return t.hosts.ClockOf(h) },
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
func (t *trial) runLoad(ctx context.Context, ended func()) error {
	longest := t.variant.Warmup + t.variant.Duration
	// Until its timeline has been played, it is not known when a window ends.
	if len(t.timeline) > 0 {
		longest += timeline.DelayMax
	}
	return t.generator.Run(ctx, longest, func(in *loadgen.Interval) error {
		if in.Tail {
			ended()
		} else {
			// An interrupt may leave a last interval that is too short to have a rate.
			in.End = max(in.End, in.Start+time.Microsecond)
			t.advance(in)
		}
		if in.Start < t.variant.Warmup {
			return nil
		}
		if err := t.events.Observe(in); err != nil {
			return err
		}
		return t.load.Observe(in)
	})
}

// play plays the timeline, and returns the length of the window.
func (t *trial) play(ctx context.Context, zero time.Time) (time.Duration, error) {
	if len(t.timeline) == 0 {
		return t.variant.Duration, nil
	}
	length, err := t.player.Play(ctx, zero)
	if err != nil {
		return 0, err
	}
	return length, t.generator.EndAt(zero.Add(length))
}

func (t *trial) churn(ctx context.Context, start, zero time.Time) (err error) {
	churn := timeline.Churn{
		Period: time.Duration(float64(time.Second) / t.variant.Churn),
		Start:  start, From: zero, To: zero.Add(t.variant.Duration),
	}
	t.changes, err = churn.Run(ctx, t.ensemble)
	return err
}
