package gate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/results"
)

// side is a saved run, or a server to measure.
type side struct {
	// name is for readers.
	name string
	// target is nil for a saved run. Path is that run's folder, or the target's home if that is not the usual one.
	target target.Target
	path   string
	// commit is set for a revision of zklab, which has yet to be built.
	commit string

	plan *plan.Plan
	run  *results.Run
}

const choices = "a run folder, a zklab binary, apache or the folder of an Apache release, or a git revision of zklab"

// findSide takes a path for what it is, and then the name of a target, before it asks git. The prefix git: skips those.
func findSide(ctx context.Context, text string) (*side, error) {
	if revision, ok := strings.CutPrefix(text, "git:"); ok {
		return findRevision(ctx, revision)
	}
	info, missing := os.Stat(text)
	if missing == nil {
		return sideAt(ctx, text, info.IsDir())
	}
	// zklab's own server is named by its binary or its revision, and a branch may well be called reference.
	if t, err := target.Find(target.Name(text)); err == nil && t != (target.Reference{}) {
		return &side{name: text, target: t}, nil
	}
	s, err := findRevision(ctx, text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w, and %w; name %s", text, errors.Unwrap(missing), err, choices)
	}
	return s, nil
}

func sideAt(ctx context.Context, name string, isFolder bool) (*side, error) {
	path, err := filepath.Abs(name)
	if err != nil {
		return nil, err
	}
	for _, t := range target.All() {
		if t.IsHome(ctx, path) {
			return &side{name: name, target: t, path: path}, nil
		}
	}
	if !isFolder {
		return nil, fmt.Errorf("%s is no zklab binary that runs here, going by its --version; name %s", path, choices)
	}
	run, err := results.Open(name)
	if err != nil {
		return nil, fmt.Errorf("%w; name %s", err, choices)
	}
	return &side{name: name, path: path, run: run}, nil
}

func (s *side) isSaved() bool { return s.target == nil }

// makePlan has a live side run an experiment, all of whose variants it must be able to.
func (s *side) makePlan(ctx context.Context, experiment string, options plan.Options) (err error) {
	if s.target == (target.Reference{}) && options.Inventory != "" {
		return fmt.Errorf("%s is not on the inventory's hosts; "+
			"install each build in turn, save a run of it, and compare the two runs", s.name)
	}
	options = options.With(spec.Override{Flag: s.name, Key: "target", Value: string(s.target.Name())})
	options.Homes = map[target.Name]string{s.target.Name(): s.path}
	s.plan, err = plan.New(ctx, experiment, options)
	if err != nil {
		return err
	}
	for _, v := range s.plan.Experiment.Variants {
		if v.Skipped() != "" {
			return fmt.Errorf("%s cannot run %s: %s", s.name, v.Name(), v.Skipped())
		}
	}
	return nil
}

// experiment returns what the side ran or will run, which must be a single experiment.
func (s *side) experiment() (e *spec.Experiment, err error) {
	if s.isSaved() {
		e, err = spec.Parse(filepath.Join(s.name, results.SourceFile), s.run.Source, spec.Laptop, spec.AsWritten, nil)
	} else {
		e = s.plan.Experiment
	}
	if err != nil {
		return nil, err
	}
	if len(e.Suite) > 0 || s.isSaved() && s.run.Capacity != nil {
		return nil, fmt.Errorf("%s is a suite or a search, and a gate compares single experiments; "+
			"name one, or one folder inside a suite's", e.Name)
	}
	return e, nil
}

func (s *side) testbed() results.Testbed {
	if s.isSaved() {
		return cmp.Or(s.run.Testbed, results.Local)
	}
	return s.plan.Testbed.Kind
}
