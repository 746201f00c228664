package experiments

import (
	"context"
	"errors"
	"fmt"
	"time"

	"zklab/results"
)

// Progress is told how a run goes, from more than one goroutine.
type Progress interface {
	// Step announces a trial, a phase of one, or an event.
	Step(text string)
	// Advance says how much of the run's load has been sent, and how fast it now goes.
	Advance(done, total time.Duration, opsPerSecond float64)
}

// ErrInterrupted is the error of a run whose context ended.
var ErrInterrupted = errors.New("the run was interrupted; what it had measured is kept")

// Create makes the run folder for Run, once the plan is open. It refuses one that holds a run.
func (p *Plan) Create(dir string) (*results.Run, error) {
	p.nameParts()
	return results.Create(dir, p.summary(), p.String())
}

func (p *Plan) summary() results.Summary {
	return results.Summary{
		Experiment:  p.experiment.Name,
		Description: p.experiment.Description,
		Started:     time.Now().Truncate(time.Second),
		Seed:        p.experiment.Seed,
		Build:       p.options.Build,
		Testbed:     p.kind,
		Hosts:       p.hostFacts(),
		Variants:    p.variants(),
		Scale:       string(p.experiment.Scale),
		Analysis:    p.experiment.Analysis,
	}
}

// Run runs the trials, and stops at the first that fails. However it ends, the
// folder has what was measured, and the servers and their data are gone.
func (p *Plan) Run(ctx context.Context, run *results.Run, progress Progress) error {
	perform := p.runSteps
	if len(p.parts) > 0 {
		perform = p.runSuite
	}
	return finish(run, perform(ctx, run, progress))
}

// finish records that a run ended with err, and returns that.
func finish(run *results.Run, err error) error {
	if status := statusOf(err); status != results.Failed {
		return errors.Join(err, run.Finish(status, nil))
	}
	return errors.Join(err, run.Finish(results.Failed, err))
}

func (p *Plan) runSteps(ctx context.Context, run *results.Run, progress Progress) error {
	steps, total := p.steps(), p.loadTime()
	if err := p.reopen(ctx); err != nil && ctx.Err() == nil {
		return err
	}
	var done time.Duration
	for i, s := range steps {
		if ctx.Err() != nil {
			return ErrInterrupted
		}
		if !isDone(run, s) {
			if len(steps) > 1 {
				progress.Step(fmt.Sprintf("trial %d of %d: %s, repeat %d", i+1, len(steps), s.variant.Name(), s.repeat))
			}
			if err := p.runStep(ctx, run, s, partProgress{progress, done, total}); statusOf(err) == results.Failed && len(steps) > 1 {
				return fmt.Errorf("%s, repeat %d: %w", s.variant.Name(), s.repeat, err)
			} else if err != nil {
				return err
			}
		}
		done += s.loadTime()
	}
	return nil
}

func (p *Plan) runStep(ctx context.Context, run *results.Run, s step, progress Progress) error {
	t := trial{step: s, plan: p, run: run, say: progress.Step, advance: func(elapsed time.Duration, rate float64) {
		progress.Advance(min(elapsed, s.loadTime()), s.loadTime(), rate)
	}}
	// Later repeats go as the first did, and there may be hundreds.
	if s.repeat > 1 {
		t.say = func(string) {}
	}
	return t.record(ctx)
}

func statusOf(err error) results.Status {
	switch {
	case err == nil:
		return results.Complete
	case errors.Is(err, ErrInterrupted):
		return results.Interrupted
	}
	return results.Failed
}
