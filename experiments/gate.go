package experiments

import (
	"context"

	pairs "zklab/experiments/internal/gate"
	"zklab/results/gate"
)

// GateOptions say what a gate compares.
type GateOptions struct {
	Options
	// Baseline and Candidate are each a run folder, a zklab binary, apache or a release's folder, or a git revision.
	Baseline, Candidate string
	// Experiment is a name or a file. If it is empty, live sides run that of a saved side, or else the built-in gate.
	Experiment string
	// Tolerances are written METRIC=SHARE, and beat the experiment's.
	Tolerances []string
}

// Gate is a comparison that has been checked, and has not yet started anything.
type Gate struct {
	gate *pairs.Gate
}

// PrepareGate finds out what the two sides are, and refuses any that cannot be compared.
func PrepareGate(ctx context.Context, options GateOptions) (*Gate, error) {
	request := pairs.Request{
		Sides:      [2]string{options.Baseline, options.Candidate},
		Experiment: options.Experiment,
		Tolerances: options.Tolerances,
	}
	g, err := pairs.Prepare(ctx, request, options.forPlan())
	if err != nil {
		return nil, err
	}
	return &Gate{g}, nil
}

// Run measures the live sides into dir, and compares.
// A side that breaks shows in the result. An error means that there is none.
func (g *Gate) Run(ctx context.Context, dir string, progress Progress) (*gate.Result, error) {
	return g.gate.Run(ctx, dir, progress)
}
