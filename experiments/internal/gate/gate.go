// Package gate measures the two sides of a comparison in interleaved pairs. The verdict is results/gate's.
package gate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/spec"
	"zklab/results"
)

// Request says what a gate compares.
type Request struct {
	// Sides are the baseline and the candidate, as the user named them.
	Sides [2]string
	// Experiment is a name or a file. If it is empty, live sides run that of a saved side, or else the built-in gate.
	Experiment string
	// Tolerances are written METRIC=SHARE, and beat the experiment's.
	Tolerances []string
}

// Gate is a comparison that has been checked, and has not yet started anything.
type Gate struct {
	sides      [2]*side
	tolerances []results.Tolerance
}

// Prepare finds out what the two sides are, and refuses any that cannot be compared.
func Prepare(ctx context.Context, request Request, options plan.Options) (*Gate, error) {
	g := &Gate{}
	name := request.Experiment
	for i, text := range request.Sides {
		s, err := findSide(ctx, text)
		if err != nil {
			return nil, err
		}
		g.sides[i] = s
		if s.isSaved() {
			name = cmp.Or(name, filepath.Join(s.path, results.SourceFile))
		}
	}
	live := g.live()
	shaped := request.Experiment+options.Testbed+options.Inventory+options.Scale != "" || len(options.Overrides) > 0
	if len(live) == 0 && shaped {
		return nil, errors.New("both sides are saved runs, so nothing is run; remove the flags that would shape a run")
	}
	for _, s := range live {
		if err := s.makePlan(ctx, cmp.Or(name, "gate"), options); err != nil {
			return nil, err
		}
		s.plan.Experiment.SetSeed(live[0].plan.Experiment.Seed)
	}
	experiment, err := g.sharedExperiment()
	if err != nil {
		return nil, err
	}
	for _, text := range request.Tolerances {
		tolerance, err := experiment.ParseTolerance("--tolerance", text)
		if err != nil {
			return nil, err
		}
		g.tolerances = append(g.tolerances, tolerance)
	}
	return g, nil
}

// live returns the sides that are to be measured.
func (g *Gate) live() (live []*side) {
	for _, s := range g.sides {
		if !s.isSaved() {
			live = append(live, s)
		}
	}
	return live
}

// sharedExperiment returns the baseline's, if the candidate's does the same work.
func (g *Gate) sharedExperiment() (*spec.Experiment, error) {
	baseline, candidate := g.sides[0], g.sides[1]
	ours, err := baseline.experiment()
	if err != nil {
		return nil, err
	}
	theirs, err := candidate.experiment()
	if err != nil {
		return nil, err
	}
	difference := ours.Difference(theirs)
	if baseline.testbed() != candidate.testbed() {
		difference = fmt.Sprintf("the testbed is %s in one, and %s in the other",
			baseline.testbed(), candidate.testbed())
	}
	if difference != "" {
		return nil, fmt.Errorf("%s and %s are of different experiments: %s", baseline.name, candidate.name, difference)
	}
	return ours, nil
}
