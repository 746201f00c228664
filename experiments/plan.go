package experiments

import (
	"context"

	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/suite"
	"zklab/experiments/internal/trial"
	"zklab/results"
)

// Plan is an experiment or a suite that has been checked, and has not yet started anything.
type Plan struct {
	plan *plan.Plan
}

// Prepare reads a built-in experiment or a file, and checks all that it can without contacting a host.
func Prepare(ctx context.Context, name string, options Options) (*Plan, error) {
	p, err := plan.New(ctx, name, options.forPlan())
	if err != nil {
		return nil, err
	}
	return &Plan{p}, nil
}

// Name returns the experiment's name.
func (p *Plan) Name() string { return p.plan.Name() }

// String returns the resolved experiment, with its variants in comments.
func (p *Plan) String() string { return p.plan.String() }

// Open starts an agent on every host, and names each that is not fit for the run. Call Close even if it fails.
func (p *Plan) Open(ctx context.Context) error { return trial.Open(ctx, p.plan) }

// Close returns once the agents have gone, and all that they started.
func (p *Plan) Close() error { return trial.Close(p.plan) }

// Create makes the run folder for Run, once the plan is open. It refuses one that holds a run.
func (p *Plan) Create(dir string) (*results.Run, error) { return suite.Create(p.plan, dir) }

// CanResume reports why a saved run is not one that p could finish. Unless p was given a seed, it takes the run's.
func (p *Plan) CanResume(run *results.Run) error { return suite.CanResume(p.plan, run) }

// Resume readies a saved run for Run, which then runs the trials that it has not completed. The plan must be open.
func (p *Plan) Resume(run *results.Run) error { return suite.Resume(p.plan, run) }

// Run runs the trials, and stops at the first that fails. However it ends, the
// folder has what was measured, and the servers and their data are gone.
func (p *Plan) Run(ctx context.Context, run *results.Run, progress Progress) error {
	return suite.Run(ctx, p.plan, run, progress)
}
