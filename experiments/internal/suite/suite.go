// Package suite runs all the trials of a plan into a run folder, be it one
// experiment or a suite of them, and takes up a run that was cut short.
package suite

import (
	"context"
	"errors"
	"fmt"
	"time"

	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/trial"
	"zklab/internal/results/runfolder"
	"zklab/results"
)

// Create makes the run folder of an open plan. It refuses one that holds a run.
func Create(p *plan.Plan, dir string) (*results.Run, error) {
	p.NamePartsByFolder()
	return runfolder.Create(dir, trial.Summary(p), p.String())
}

// Run runs the trials that the run has not completed. However it ends, the folder has what was measured.
func Run(ctx context.Context, p *plan.Plan, run *results.Run, progress trial.Progress) error {
	if len(p.Parts) > 0 {
		return trial.Finish(run, runParts(ctx, p, run, progress))
	}
	return trial.Finish(run, runTrials(ctx, p, run, progress))
}

// runTrials stops at the first that fails.
func runTrials(ctx context.Context, p *plan.Plan, run *results.Run, progress trial.Progress) error {
	// An earlier experiment of the suite may have lost a host's agent.
	if err := p.Testbed.Open(ctx, p.Hosts(), p.Needs()); err != nil && ctx.Err() == nil {
		return err
	}
	steps := p.Steps()
	total := p.LoadTime()
	var done time.Duration
	for i, s := range steps {
		before := done
		done += s.LoadTime()
		if ctx.Err() != nil {
			return trial.ErrInterrupted
		}
		if isDone(run, s) {
			continue
		}
		name := fmt.Sprintf("%s, repeat %d", s.Variant.Name(), s.Repeat)
		if len(steps) > 1 {
			progress.Step(fmt.Sprintf("trial %d of %d: %s", i+1, len(steps), name))
		}
		err := trial.Run(ctx, p, s, run, trial.Within(progress, before, total))
		if trial.StatusOf(err) == results.Failed && len(steps) > 1 {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// runParts goes on after a part that fails, as the others' results are still wanted.
func runParts(ctx context.Context, p *plan.Plan, whole *results.Run, progress trial.Progress) (failures error) {
	total := p.LoadTime()
	var done time.Duration
	for i, part := range p.Parts {
		before := done
		done += part.LoadTime()
		if ctx.Err() != nil {
			return errors.Join(failures, trial.ErrInterrupted)
		}
		if i < len(whole.Parts) && whole.Parts[i].Status == results.Complete {
			continue
		}
		progress.Step(fmt.Sprintf("experiment %d of %d: %s", i+1, len(p.Parts), part.Name()))
		run, err := beginPart(part, whole, i)
		if err != nil {
			return errors.Join(failures, err)
		}
		err = Run(ctx, part, run, trial.Within(progress, before, total))
		if errors.Is(err, trial.ErrInterrupted) {
			return errors.Join(failures, err)
		}
		if err != nil {
			progress.Step(part.Name() + " failed")
			failures = errors.Join(failures, fmt.Errorf("%s: %w", part.Name(), err))
		}
	}
	return failures
}

// beginPart returns the run of a suite's part, which is new unless the suite is being resumed.
func beginPart(part *plan.Plan, whole *results.Run, number int) (*results.Run, error) {
	if number < len(whole.Parts) {
		return whole.Parts[number], Resume(part, whole.Parts[number])
	}
	summary := trial.Summary(part)
	// A host that is lost by now has no facts to give.
	if summary.Testbed == whole.Testbed {
		summary.Hosts = whole.Hosts
	}
	return whole.AddPart(summary, part.String())
}
