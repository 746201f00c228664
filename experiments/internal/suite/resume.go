package suite

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"zklab/experiments/internal/plan"
	"zklab/results"
)

var comment = regexp.MustCompile(`(?m)^(#.*)?\n`)

// CanResume reports why a saved run is not one that a plan could finish.
// Unless the plan was given a seed, it takes the run's.
func CanResume(p *plan.Plan, run *results.Run) error {
	if p.Experiment.AdoptSeed(run.Seed) {
		for _, part := range p.Parts {
			part.Experiment.SetSeed(run.Seed)
		}
	}
	p.NamePartsByFolder()
	switch {
	case run.Status == results.Complete:
		return fmt.Errorf("%s is complete, so there is nothing to resume", run.Dir)
	case run.Build != p.Options.Build:
		return fmt.Errorf("%s was measured by the build %s, and this is %s; one run cannot mix two",
			run.Dir, run.Build, p.Options.Build)
	case run.Testbed != p.Testbed.Kind:
		return fmt.Errorf("%s was measured on the testbed %s, and this is %s; give the flags that it was started with",
			run.Dir, run.Testbed, p.Testbed.Kind)
	case len(run.Parts) > len(p.Parts):
		return fmt.Errorf("%s holds a suite with other parts", run.Dir)
	}
	for i, part := range run.Parts {
		if err := canContinue(p.Parts[i], part); err != nil {
			return err
		}
	}
	return canContinue(p, run)
}

func canContinue(p *plan.Plan, run *results.Run) error {
	if comment.ReplaceAllString(run.Source, "") != p.Experiment.String() {
		return fmt.Errorf("%s holds another experiment; give the name and flags that it was started with, "+
			"which led to its %s", run.Dir, results.SourceFile)
	}
	for _, t := range run.Trials {
		for _, c := range t.Checks {
			if c.Outcome == results.CheckFailed {
				return fmt.Errorf("in %s the self-check %q failed, which another try must not hide; start a new run",
					run.Dir, c.Name)
			}
		}
	}
	return nil
}

// Resume readies a saved run for Run. The plan must be open.
func Resume(p *plan.Plan, run *results.Run) error {
	return run.Resume(time.Now().Truncate(time.Second), p.Testbed.Facts())
}

func isDone(run *results.Run, s plan.Step) bool {
	return slices.ContainsFunc(run.Trials, func(t results.Trial) bool {
		return t.Variant == s.Variant.Name() && t.Repeat == s.Repeat && t.Status == results.Complete
	})
}
