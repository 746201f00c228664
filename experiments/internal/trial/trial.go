// Package trial runs one repeat of one variant, from starting its servers to ending them.
package trial

import (
	"context"
	"errors"
	"fmt"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/generator"
	"zklab/experiments/internal/meter"
	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/experiments/internal/timeline"
	"zklab/internal/membership"
	"zklab/internal/results/runfolder"
	"zklab/internal/results/trialfolder"
	"zklab/loadgen"
	"zklab/results"
)

var (
	// ErrInterrupted is the error of a run whose context ended.
	ErrInterrupted = errors.New("the run was interrupted; what it had measured is kept")
	// ErrNoSuccess is the error of a trial that went well, but for that.
	ErrNoSuccess = errors.New("no request succeeded in the measured window")
)

// StatusOf returns the status of a trial or a run that ended with err.
func StatusOf(err error) results.Status {
	switch {
	case err == nil:
		return results.Complete
	case errors.Is(err, ErrInterrupted):
		return results.Interrupted
	}
	return results.Failed
}

type trial struct {
	plan     *plan.Plan
	step     plan.Step
	variant  *spec.Variant
	run      *results.Run
	writer   *trialfolder.Writer
	progress Progress
	// fail ends the trial, when a host is lost or a server dies.
	fail context.CancelCauseFunc

	// The steps fill these in, in this order.
	hosts     *testbed.Allocation
	ensemble  *ensemble.Ensemble
	leader    membership.ID
	timeline  timeline.Timeline
	log       timeline.Log
	generator *generator.Generator
	player    *timeline.Player
	changes   int64

	probes meter.Probes
	// bandwidths has those of the hosts' disks, in the trial that describes the hosts.
	bandwidths []float64
	warmup     *meter.Warmup
	load       *meter.Load
	events     *meter.Events
	usage      *meter.Hosts
	// census is nil unless the variant asks for one.
	census *meter.Census
}

// Run runs one step of an open plan, and writes it into the run however it ends.
func Run(ctx context.Context, p *plan.Plan, step plan.Step, run *results.Run, progress Progress) error {
	writer, err := runfolder.BeginTrial(run, step.Variant.Name(), step.Repeat)
	if err != nil {
		return err
	}
	// Later repeats go as the first did, and there may be hundreds.
	if step.Repeat > 1 {
		progress = WithoutSteps(progress)
	}
	t := &trial{plan: p, step: step, variant: step.Variant, run: run, writer: writer, progress: progress}
	t.warmup = meter.NewWarmup(t.variant.Warmup, t.variant.WarmupMax, t.variant.Load)
	t.load = meter.NewLoad(t.variant, t.warmup, writer)
	t.events = meter.NewEvents(&t.log, t.warmup, writer)

	err = t.perform(ctx)
	err = errors.Join(err, t.release())
	t.summarize()
	err = errors.Join(err, t.events.Write())
	return errors.Join(err, writer.End(StatusOf(err)))
}

// perform takes the steps of a trial, up to the first that fails.
func (t *trial) perform(parent context.Context) (err error) {
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	t.fail = fail
	for _, step := range []func(context.Context) error{t.allocate, t.start, t.probe, t.prepare, t.measure, t.check} {
		err = step(ctx)
		if err != nil {
			break
		}
	}
	// Once a context has ended, other errors are only its echoes.
	switch {
	case parent.Err() != nil && err != nil:
		return ErrInterrupted
	case parent.Err() == nil && ctx.Err() != nil:
		return context.Cause(ctx)
	}
	return err
}

func (t *trial) allocate(context.Context) (err error) {
	t.hosts, err = t.plan.Placement(t.variant).Allocate(t.writer.Path(""), t.fail)
	return err
}

// release gives back the ensemble and the hosts, after an interrupt too.
func (t *trial) release() error {
	var err error
	if t.ensemble != nil {
		err = t.ensemble.Release()
	}
	if t.generator != nil && t.plan.Options.Connect != nil {
		// That is paced, and can take a minute.
		t.progress.Step("removing the load's nodes")
	}
	return errors.Join(err, t.hosts.Release())
}

func (t *trial) summarize() {
	elapsed := t.load.Elapsed
	if elapsed == 0 {
		return
	}
	meters := []meter.Meter{t.usage, t.warmup, t.load, t.events, &t.probes}
	if h := t.variant.Hardware; h != nil {
		meters = append(meters, meter.Emulation{Hardware: h.Stretched(), Hosts: t.usage, Latency: t.load.MeanLatency()})
	}
	for _, m := range meters {
		m.Summarize(t.writer.Trial)
	}
	if t.variant.Churn > 0 {
		t.writer.Metrics[results.ChangesPerSecond] = float64(t.changes) / elapsed.Seconds()
	}
	if t.ensemble.Owned() && t.variant.Cluster["forceSync"] == "no" {
		const text = "Syncing was off (forceSync=no), so acknowledged writes were not durable."
		t.writer.Notes = append(t.writer.Notes, results.Note{Kind: "no-sync", Text: text})
	}
}

// seed is that of the repeat. Variants share it, and so get the same requests and the same jitter.
func (t *trial) seed() uint64 { return t.plan.Experiment.Seed + uint64(t.step.Repeat) }

// warn tells the user something now, and keeps it with the results.
func (t *trial) warn(kind, text string) {
	if text != "" {
		t.progress.Step(text)
		t.writer.Notes = append(t.writer.Notes, results.Note{Kind: kind, Text: text})
	}
}

func (t *trial) say(format string, args ...any) { t.progress.Step(fmt.Sprintf(format, args...)) }

// advance reports an interval of the load, be it of the warm-up or of the window.
func (t *trial) advance(in *loadgen.Interval) {
	total := t.step.LoadTime()
	rate := float64(in.Reads+in.Writes) / (in.End - in.Start).Seconds()
	t.progress.Advance(min(in.End, total), total, rate)
}
