package experiments

import (
	"context"
	"errors"
	"fmt"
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
	machine := host.Describe()
	machine.FileSystem = p.disk.FileSystem
	return results.Create(dir, results.Summary{
		Experiment:  p.experiment.Name,
		Description: p.experiment.Description,
		Started:     time.Now().Truncate(time.Second),
		Seed:        p.experiment.Seed,
		Build:       p.options.Build,
		Hosts:       []results.Host{machine},
		Variants:    p.variants(),
	}, p.String())
}

// Run runs the trials, and stops at the first that fails. However it ends, the
// folder has what was measured, and the servers and their data are gone.
func (p *Plan) Run(ctx context.Context, run *results.Run, progress Progress) error {
	err := p.runSteps(ctx, run, progress)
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
		if len(steps) > 1 {
			progress.Step(fmt.Sprintf("trial %d of %d: %s, repeat %d", i+1, len(steps), s.variant.Name(), s.repeat))
		}
		t := trial{
			step: s, plan: p, run: run, say: progress.Step,
			advance: func(elapsed time.Duration, rate float64) { progress.Advance(done+elapsed, total, rate) },
		}
		if err := t.record(ctx); statusOf(err) == results.Failed && len(steps) > 1 {
			return fmt.Errorf("%s, repeat %d: %w", s.variant.Name(), s.repeat, err)
		} else if err != nil {
			return err
		}
		done += s.variant.Warmup + s.variant.Duration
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
