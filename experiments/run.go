package experiments

import (
	"context"
	"errors"
	"fmt"
	"path"
	"time"

	"zklab/experiments/internal/host"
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

// Create makes the run folder for Run. It refuses one that holds a run.
func (p *Plan) Create(dir string) (*results.Run, error) {
	// In its folder, a suite runs the resolved files of its parts.
	for i, part := range p.parts {
		p.experiment.Suite[i].Rename(path.Join(results.FileName(part.Name()), results.SourceFile))
	}
	return results.Create(dir, p.summary(), p.String())
}

func (p *Plan) summary() results.Summary {
	machine := host.Describe()
	machine.FileSystem = p.disk.FileSystem
	return results.Summary{
		Experiment:  p.experiment.Name,
		Description: p.experiment.Description,
		Started:     time.Now().Truncate(time.Second),
		Seed:        p.experiment.Seed,
		Build:       p.options.Build,
		Hosts:       []results.Host{machine},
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
	err := perform(ctx, run, progress)
	if status := statusOf(err); status != results.Failed {
		return errors.Join(err, run.Finish(status, nil))
	}
	return errors.Join(err, run.Finish(results.Failed, err))
}

func (p *Plan) runSteps(ctx context.Context, run *results.Run, progress Progress) error {
	steps, total := p.steps(), p.loadTime()
	var done time.Duration
	for i, s := range steps {
		if ctx.Err() != nil {
			return ErrInterrupted
		}
		say := progress.Step
		if len(steps) > 1 {
			// Later repeats go as the first did, and there may be hundreds.
			if s.repeat > 1 {
				say = func(string) {}
			}
			progress.Step(fmt.Sprintf("trial %d of %d: %s, repeat %d", i+1, len(steps), s.variant.Name(), s.repeat))
		}
		t := trial{
			step: s, plan: p, run: run, say: say,
			advance: func(elapsed time.Duration, rate float64) {
				progress.Advance(done+min(elapsed, s.loadTime()), total, rate)
			},
		}
		if err := t.record(ctx); statusOf(err) == results.Failed && len(steps) > 1 {
			return fmt.Errorf("%s, repeat %d: %w", s.variant.Name(), s.repeat, err)
		} else if err != nil {
			return err
		}
		done += s.loadTime()
	}
	return nil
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
