package experiments

import (
	"cmp"
	"context"

	"zklab/experiments/internal/capacity"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/trial"
	"zklab/results"
)

// CapacityOptions say what a search for capacity is to find.
type CapacityOptions struct {
	Options
	spec.Question
	// Experiment is the name or the file of the workload. Empty means the built-in capacity.
	Experiment string
}

// CapacitySearch is a search that has been checked, and has not yet started anything.
type CapacitySearch struct {
	study *capacity.Study
}

// PrepareCapacity checks the question, and that the hosts have room for every candidate.
func PrepareCapacity(ctx context.Context, options CapacityOptions) (*CapacitySearch, error) {
	study, err := capacity.Prepare(ctx, options.Question, cmp.Or(options.Experiment, "capacity"), options.forPlan())
	if err != nil {
		return nil, err
	}
	return &CapacitySearch{study}, nil
}

// Open starts an agent on every host, and names each that is not fit. Call Close even if it fails.
func (s *CapacitySearch) Open(ctx context.Context) error { return trial.Open(ctx, s.study.Plan) }

// Close returns once the agents have gone, and all that they started.
func (s *CapacitySearch) Close() error { return trial.Close(s.study.Plan) }

// Create makes the run folder for Run, in which each probe will be a variant.
func (s *CapacitySearch) Create(dir string) (*results.Run, error) { return s.study.Create(dir) }

// Run searches each candidate in each condition. However it ends, the folder has what was measured.
func (s *CapacitySearch) Run(ctx context.Context, run *results.Run, progress Progress) error {
	return s.study.Run(ctx, run, progress)
}
