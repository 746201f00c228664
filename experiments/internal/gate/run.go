package gate

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"zklab/experiments/internal/trial"
	"zklab/internal/results/runfolder"
	"zklab/results"
	verdict "zklab/results/gate"
)

var sideFolders = [2]string{"baseline", "candidate"}

// Run measures the live sides into dir, and compares.
// A side that breaks shows in the result. An error means that there is none.
func (g *Gate) Run(ctx context.Context, dir string, progress trial.Progress) (*verdict.Result, error) {
	if len(g.live()) > 0 {
		if err := g.measure(ctx, dir, progress); err != nil {
			return nil, err
		}
	}
	baseline := verdict.Side{Name: g.sides[0].name, Run: g.sides[0].run}
	candidate := verdict.Side{Name: g.sides[1].name, Run: g.sides[1].run}
	result := verdict.Compare(baseline, candidate, g.tolerances)
	return result, result.Save(dir)
}

func (g *Gate) measure(ctx context.Context, dir string, progress trial.Progress) (err error) {
	builds, err := os.MkdirTemp("", "zklab-gate-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(builds)
	// The sides share one testbed, and so one generator.
	testbed := g.live()[0].plan.Testbed
	defer func() { err = errors.Join(err, testbed.Close()) }()
	pairing := rand.Text()
	for i, s := range g.sides {
		if s.isSaved() {
			continue
		}
		if err := s.install(ctx, filepath.Join(builds, sideFolders[i]), progress); err != nil {
			return err
		}
		s.plan.Testbed = testbed
		if err := s.begin(ctx, filepath.Join(dir, sideFolders[i]), pairing); err != nil {
			return err
		}
	}
	return interleave(ctx, g.live(), progress)
}

// install builds a side that is a revision.
func (s *side) install(ctx context.Context, dir string, progress trial.Progress) error {
	if s.commit == "" {
		return nil
	}
	progress.Step("building " + s.name)
	binary, err := build(ctx, s.commit, dir)
	if err != nil {
		return fmt.Errorf("building %s: %w", s.name, err)
	}
	s.plan.Options.Homes[s.target.Name()] = binary
	return nil
}

func (s *side) begin(ctx context.Context, dir, pairing string) (err error) {
	if err := trial.Open(ctx, s.plan); err != nil {
		return err
	}
	summary := trial.Summary(s.plan)
	summary.Pairing = pairing
	s.run, err = runfolder.Create(dir, summary, s.plan.String())
	return err
}

// interleave runs each trial on one side right after the other, and swaps which
// goes first. It never looks at the results, so their number is fixed beforehand.
func interleave(ctx context.Context, sides []*side, progress trial.Progress) (err error) {
	var done, total time.Duration
	for _, s := range sides {
		total += s.plan.LoadTime()
	}
	first := sides[0].plan
	for i, step := range first.Steps() {
		if i%len(first.Runnable) == 0 {
			progress.Step(fmt.Sprintf("repeat %d of %d", step.Repeat, first.Experiment.Repeats))
		}
		order := slices.Clone(sides)
		if step.Repeat%2 == 0 {
			slices.Reverse(order)
		}
		for _, s := range order {
			own := s.plan.Steps()[i]
			err := trial.Run(ctx, s.plan, own, s.run, trial.Within(trial.WithoutSteps(progress), done, total))
			// A run that is not finished stands as interrupted, which is true of the other side in both cases.
			switch trial.StatusOf(err) {
			case results.Failed:
				return s.run.Finish(results.Failed, err)
			case results.Interrupted:
				return nil
			}
			done += own.LoadTime()
		}
	}
	for _, s := range sides {
		err = errors.Join(err, s.run.Finish(results.Complete, nil))
	}
	return err
}
