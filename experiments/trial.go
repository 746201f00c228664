package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sync/errgroup"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/internal/atomicfile"
	"zklab/internal/client"
	"zklab/internal/membership"
	"zklab/loadgen"
	"zklab/results"
)

// trial is one repeat of one variant, from starting its servers to ending them.
type trial struct {
	step
	plan    *Plan
	run     *results.Run
	say     func(string)
	advance func(elapsed time.Duration, opsPerSecond float64)

	writer *results.TrialWriter
	crew   *crew
	// leader is the server that led at the start.
	leader membership.ID
	events eventLog
	// The rest are totals over the window, as far as it got.
	elapsed, generatorCPU                time.Duration
	succeeded, clamped, expired, changes int64
	// disconnected counts the sessions that stayed so for an interval, and lastDisconnected any, as those in mid-move.
	disconnected, lastDisconnected   int64
	replacedCreates, replacedWatches int64
	roundsTook                       time.Duration
	lag                              *hdrhistogram.Histogram
	usage                            usage
}

// record runs the trial, and writes it down however it ends.
func (t *trial) record(parent context.Context) (err error) {
	if t.writer, err = t.run.Begin(t.variant.Name(), t.repeat, loadgen.NewHistogram); err != nil {
		return err
	}
	t.lag = loadgen.NewHistogram()
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	placement, _ := t.plan.place(t.variant) // Prepare has placed it.
	var e *ensemble
	if t.crew, err = gather(placement, t.writer.Path, fail); err == nil {
		e, err = t.findEnsemble(ctx, fail)
	}
	if err == nil {
		err = t.loadAndCheck(ctx, e)
	}
	// Once the context has ended, other errors are only its echoes.
	if parent.Err() != nil && err != nil {
		err = ErrInterrupted
	} else if parent.Err() == nil {
		err = cmp.Or(context.Cause(ctx), err)
	}
	if e != nil {
		err = errors.Join(err, e.release())
	}
	err = errors.Join(err, t.crew.disband())
	t.summarize()
	err = errors.Join(err, t.writer.SetEvents(t.events.rows()))
	return errors.Join(err, t.writer.End(statusOf(err)))
}

func (t *trial) findEnsemble(ctx context.Context, fail context.CancelCauseFunc) (*ensemble, error) {
	if t.plan.options.Connect != nil {
		t.say(t.variant.Footprint())
		if prober := t.variant.DescribeProber(); prober != "" {
			t.say(prober)
		}
		e, err := t.plan.connectEnsemble(ctx, t.variant, t.crew)
		if err != nil || e.restoration == nil {
			return e, err
		}
		advice, err := e.restoration.announce(t.run.Dir)
		t.say(advice)
		return e, err
	}
	if t.plan.kind == results.Namespaces {
		if err := t.plan.testbed.Shape(t.crew.Servers, t.variant.LinkMbit); err != nil {
			return nil, err
		}
	}
	t.say(fmt.Sprintf("starting %s servers: %d", t.variant.Target, t.variant.Servers))
	return t.plan.startEnsemble(ctx, t.variant, t.crew, fail)
}

func (t *trial) loadAndCheck(ctx context.Context, e *ensemble) error {
	// Variants share the seed of a repeat, and so get the same requests.
	config := t.variant.Load
	config.Seed = t.plan.experiment.Seed + uint64(t.repeat)
	// Repeats share a random timeline, since their events are compared by number.
	t.variant = t.variant.Drawn(t.plan.experiment.Seed, t.plan.kind == results.Namespaces)
	if t.variant.Chaos > 0 {
		t.say(fmt.Sprint("--seed ", t.plan.experiment.Seed, " gives this timeline again"))
	}
	p := &player{
		ensemble: e, variant: t.variant, random: rand.New(rand.NewPCG(config.Seed, 0)), load: &generator{crew: t.crew},
		log: &t.events, say: t.say, names: map[spec.Who][]*server{},
	}
	found, _ := e.ask(ctx, e.serving()) // If none answers, preparing the load explains why.
	for _, s := range e.inMode(found, client.Leader) {
		t.leader = s.ID
	}
	t.recordVersion(found)
	if err := p.place(found, &config); err != nil {
		return err
	}
	// Servers of our own go with all their nodes, and may have no quorum to remove them.
	if err := cmp.Or(p.load.prepare(ctx, config, e.processes == nil), t.crew.readClocks()); err != nil {
		return err
	}
	t.say("loading: " + t.variant.Describe())
	if err := t.measure(ctx, p); err != nil {
		return err
	}
	t.say("checking")
	if err := cmp.Or(t.crew.readClocks(), e.heal(ctx)); err != nil {
		return err
	}
	return t.check(ctx, p.load, addresses(e.serving()))
}

func (t *trial) recordVersion(found survey) {
	var versions []string
	for _, status := range found {
		versions = append(versions, status.Version)
	}
	slices.Sort(versions)
	label := results.Label{Key: "server version", Value: strings.Join(slices.Compact(versions), "; ")}
	v := &t.run.Variants[slices.IndexFunc(t.run.Variants, func(v results.Variant) bool { return v.Name == t.variant.Name() })]
	if len(versions) > 0 && !slices.Contains(v.Setup, label) {
		v.Setup = append(v.Setup, label)
	}
}

// measure runs the load, the timeline and the meters side by side.
func (t *trial) measure(ctx context.Context, p *player) error {
	var first roll
	for _, s := range p.servers {
		first.add(s.address, s.State)
	}
	p.load.start = time.Now().Add(t.crew.notice())
	zero := p.load.start.Add(t.variant.Warmup)
	group, ctx := errgroup.WithContext(ctx)
	metering, loaded := context.WithCancel(ctx)
	defer loaded()
	// Until its timeline has been played, it is not known when a window ends.
	longest := t.variant.Warmup + t.variant.Duration
	if len(t.variant.Timeline) > 0 {
		longest += delayMax
	}
	group.Go(func() error {
		return p.load.run(ctx, longest, func(in *loadgen.Interval) error {
			if in.Tail {
				loaded()
			}
			return t.observe(in)
		})
	})
	group.Go(func() (err error) {
		end := t.variant.Duration
		if len(t.variant.Timeline) > 0 {
			if end, err = p.play(ctx, zero); err != nil {
				return err
			}
			if err := p.load.each(func(h *testbed.Host) error { return h.EndAt(t.variant.Warmup + end) }); err != nil {
				return err
			}
		}
		_ = sleepUntil(metering, zero.Add(end)) // Counted rounds end it sooner.
		loaded()
		return nil
	})
	group.Go(func() error { return t.meter(metering, zero) })
	if t.variant.Census {
		group.Go(func() error { return t.countClients(metering, p, zero, first) })
	}
	if t.variant.Churn > 0 {
		group.Go(func() (err error) {
			t.changes, err = p.runChurn(ctx, zero)
			return err
		})
	}
	err := group.Wait()
	if err == nil && t.variant.Load.Rounds > 0 && t.roundsTook == 0 {
		return fmt.Errorf("the %d rounds were not done after %s; raise duration, which is their limit", t.variant.Load.Rounds, t.variant.Duration)
	}
	return err
}

func (t *trial) observe(in *loadgen.Interval) error {
	warmup := t.variant.Warmup
	if !in.Tail {
		// An interrupt may leave a last interval that is too short to have a rate.
		in.End = max(in.End, in.Start+time.Microsecond)
		t.advance(in.End, float64(in.Reads+in.Writes)/(in.End-in.Start).Seconds())
	}
	if in.Start < warmup {
		return nil
	}
	t.events.observe(in, warmup)
	if t.lag.Merge(in.Lag); t.variant.Load.Speculative {
		t.writer.Metrics[results.Rollbacks] += float64(in.Rollbacks)
	}
	t.replacedCreates += in.ReplacedCreates
	t.replacedWatches += in.ReplacedWatches
	t.clamped, t.expired = t.clamped+in.Clamped, t.expired+in.Expired
	if t.roundsTook = in.RoundsTook; !in.Tail {
		t.disconnected, t.lastDisconnected = min(in.Disconnected, t.lastDisconnected), in.Disconnected
		t.elapsed, t.generatorCPU = in.End-warmup, t.generatorCPU+in.CPU
		t.succeeded += in.Reads + in.Writes
	}
	failures := make(map[string]int64, len(in.Errors))
	for kind, count := range in.Errors {
		failures[string(kind)] = count
	}
	if rows := t.events.rows(); len(rows) > len(t.writer.Events) {
		if err := t.writer.SetEvents(rows); err != nil {
			return err
		}
	}
	return t.writer.Add(results.Interval{
		Start: in.Start - warmup, End: in.End - warmup, Tail: in.Tail, Reads: in.Reads, Writes: in.Writes, Errors: failures,
		ReadLatency: in.ReadLatency, WriteLatency: in.WriteLatency, RoundLatency: in.RoundLatency, WatchLatency: in.WatchLatency,
		SpeculativeLatency: in.SpeculativeLatency, ValidatedLatency: in.ValidatedLatency,
	})
}

var errNoSuccess = errors.New("no request succeeded in the measured window")

// violationFile is the picture of a failed self-check, in the trial's folder.
const violationFile = "violation.html"

var outcomes = map[loadgen.Verdict]results.Outcome{
	loadgen.Passed: results.CheckPassed, loadgen.Failed: results.CheckFailed, loadgen.NotRun: results.CheckSkipped,
	loadgen.Inconclusive: results.CheckInconclusive,
}

func (t *trial) check(ctx context.Context, load *generator, replicas []string) error {
	checks, err := load.check(ctx, replicas)
	if err != nil {
		return err
	}
	var failures []error
	for _, c := range checks {
		if c.Picture != nil {
			failures = append(failures, atomicfile.Write(t.writer.Path(violationFile), c.Picture, 0o666))
			c.Detail += "; see " + t.writer.Path(violationFile)
		}
		t.writer.Checks = append(t.writer.Checks, results.Check{Name: c.Name, Outcome: outcomes[c.Verdict], Detail: c.Detail})
		switch c.Verdict {
		case loadgen.Failed:
			failures = append(failures, fmt.Errorf("the self-check %q failed: %s", c.Name, c.Detail))
		case loadgen.Inconclusive:
			failures = append(failures, fmt.Errorf("the self-check %q is inconclusive, which is no pass: %s", c.Name, c.Detail))
		}
	}
	if t.succeeded == 0 && len(failures) == 0 {
		failures = append(failures, errNoSuccess)
	}
	return errors.Join(failures...)
}

// summarize adds the metrics and notes that the writer cannot work out from the intervals.
func (t *trial) summarize() {
	if t.elapsed == 0 {
		return
	}
	m := t.writer.Metrics
	m[results.Outage] = measured(t.events.outage())
	if len(t.events.events) > 0 {
		m[results.QuietGap] = measured(t.events.quiet)
	}
	if t.variant.Churn > 0 {
		m[results.ChangesPerSecond] = float64(t.changes) / t.elapsed.Seconds()
	}
	m[results.Dropped] = float64(t.events.dropped)
	m[results.LatencyClamped], m[results.Expired] = float64(t.clamped), float64(t.expired)
	m[results.GeneratorCPU] = t.generatorCPU.Seconds()
	m[results.GeneratorLagP99] = results.Percentile(t.lag, 99)
	m[results.RoundsTime] = measured(t.roundsTook) / 1000
	for i, e := range t.events.events {
		if e.frozenSeen {
			m[results.FrozenWrites.OfEvent(i+1)] = float64(e.frozenWrites)
		}
		m[results.BatchBefore.OfEvent(i+1)], m[results.BatchBehind.OfEvent(i+1)] = measured(e.batches.Before), measured(e.batches.Behind)
	}
	t.usage.summarize(m)
	t.summarizeUse(m)
	t.crew.recordClocks(t.writer)
	t.writer.Notes = t.notes()
}
