package experiments

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"zklab/results"
)

var comment = regexp.MustCompile(`(?m)^(#.*)?\n`)

// CanResume reports why a saved run is not one that p could finish. Unless p was given a seed, it takes the run's.
func (p *Plan) CanResume(run *results.Run) error {
	if p.experiment.AdoptSeed(run.Seed) {
		for _, part := range p.parts {
			part.experiment.SetSeed(run.Seed)
		}
	}
	p.nameParts()
	switch {
	case run.Status == results.Complete:
		return fmt.Errorf("%s is complete, so there is nothing to resume", run.Dir)
	case run.Build != p.options.Build:
		return fmt.Errorf("%s was measured by the build %s, and this is %s; one run cannot mix two", run.Dir, run.Build, p.options.Build)
	case run.Testbed != p.kind:
		return fmt.Errorf("%s was measured on the testbed %s, and this is %s; give the flags that it was started with", run.Dir, run.Testbed, p.kind)
	case len(run.Parts) > len(p.parts):
		return fmt.Errorf("%s holds a suite with other parts", run.Dir)
	}
	for i, part := range run.Parts {
		if err := p.parts[i].continues(part); err != nil {
			return err
		}
	}
	return p.continues(run)
}

func (p *Plan) continues(run *results.Run) error {
	if comment.ReplaceAllString(run.Source, "") != p.experiment.String() {
		return fmt.Errorf("%s holds another experiment; give the name and flags that it was started with, which led to its %s", run.Dir, results.SourceFile)
	}
	for _, t := range run.Trials {
		if i := slices.IndexFunc(t.Checks, func(c results.Check) bool { return c.Outcome == results.CheckFailed }); i >= 0 {
			return fmt.Errorf("in %s the self-check %q failed, which another try must not hide; start a new run", run.Dir, t.Checks[i].Name)
		}
	}
	return nil
}

// Resume readies a saved run for Run, which then runs the trials that it has not completed. The plan must be open.
func (p *Plan) Resume(run *results.Run) error {
	return run.Resume(time.Now().Truncate(time.Second), p.hostFacts())
}

func isDone(run *results.Run, s step) bool {
	return slices.ContainsFunc(run.Trials, func(t results.Trial) bool {
		return t.Variant == s.variant.Name() && t.Repeat == s.repeat && t.Status == results.Complete
	})
}
