package experiments

import (
	"context"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"time"

	"zklab/results"
)

// prepareSuite checks every part, so that no mistake waits for an hour of the others.
func (p *Plan) prepareSuite(file string) error {
	options := p.options
	options.Overrides = p.experiment.PartOverrides
	var variants []results.Variant
	narrowed := false
	for _, entry := range p.experiment.Suite {
		name := entry.Name
		if _, err := Source(name); err != nil && !filepath.IsAbs(name) && isPath(name) {
			name = filepath.Dir(file) + string(filepath.Separator) + name
		}
		e, err := load(name, options)
		switch {
		case err != nil:
			return entry.Errorf("%w", err)
		case len(e.Suite) > 0:
			return entry.Errorf("%s is a suite, which cannot be part of another; list its experiments", entry.Name)
		}
		folder := results.FileName(e.Name)
		if slices.ContainsFunc(p.parts, func(other *Plan) bool { return results.FileName(other.Name()) == folder }) {
			return entry.Errorf("two experiments would share the folder %s; give one another name", folder)
		}
		part := &Plan{experiment: e, options: options, kind: p.kind}
		if err := part.check(); err != nil {
			return err
		}
		for _, v := range e.Labelled() {
			variants = append(variants, v.Within(results.Label{Key: results.ExperimentKey, Value: e.Name}))
		}
		p.parts, narrowed = append(p.parts, part), narrowed || e.Narrowed
		if e.Scale != "" {
			p.experiment.Scale = e.Scale
		}
	}
	return p.experiment.CheckAnalysis(variants, narrowed)
}

// runSuite goes on after a part that fails, as the others' results are still wanted.
func (p *Plan) runSuite(ctx context.Context, suite *results.Run, progress Progress) (err error) {
	var done time.Duration
	for i, part := range p.parts {
		if ctx.Err() != nil {
			return errors.Join(err, ErrInterrupted)
		}
		if i < len(suite.Parts) && suite.Parts[i].Status == results.Complete {
			done += part.loadTime()
			continue
		}
		progress.Step(fmt.Sprintf("experiment %d of %d: %s", i+1, len(p.parts), part.Name()))
		run, failure := part.enter(suite, i)
		if failure != nil {
			return errors.Join(err, failure)
		}
		failure = part.Run(ctx, run, partProgress{progress, done, p.loadTime()})
		if errors.Is(failure, ErrInterrupted) {
			return errors.Join(err, failure)
		} else if failure != nil {
			progress.Step(part.Name() + " failed")
			err = errors.Join(err, fmt.Errorf("%s: %w", part.Name(), failure))
		}
		done += part.loadTime()
	}
	return err
}

// enter returns the run of a suite's part, which is new unless the suite is being resumed.
func (p *Plan) enter(suite *results.Run, number int) (*results.Run, error) {
	if number < len(suite.Parts) {
		return suite.Parts[number], p.Resume(suite.Parts[number])
	}
	summary := p.summary()
	// A host that is lost by now has no facts to give.
	summary.Hosts = suite.Hosts
	return suite.AddPart(summary, p.String())
}

// nameParts has a suite run, in its folder, the resolved files of its parts.
func (p *Plan) nameParts() {
	for i, part := range p.parts {
		p.experiment.Suite[i].Rename(path.Join(results.FileName(part.Name()), results.SourceFile))
	}
}

// partProgress counts a part's time as the suite's.
type partProgress struct {
	Progress
	before, total time.Duration
}

func (p partProgress) Advance(done, _ time.Duration, opsPerSecond float64) {
	p.Progress.Advance(p.before+done, p.total, opsPerSecond)
}
