package experiments

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"zklab/experiments/internal/contender"
	"zklab/experiments/internal/spec"
	"zklab/results"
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
	sides      [2]gateSide
	tolerances []results.Tolerance
}

type gateSide struct {
	*contender.Contender
	// plan is nil for a saved run.
	plan *Plan
	run  *results.Run
}

var sideFolders = [2]string{"baseline", "candidate"}

// PrepareGate finds out what the two sides are, and refuses any that cannot be compared.
func PrepareGate(ctx context.Context, options GateOptions) (*Gate, error) {
	g, name := &Gate{}, options.Experiment
	for i, text := range []string{options.Baseline, options.Candidate} {
		c, err := contender.Find(ctx, text)
		if err != nil {
			return nil, err
		}
		if g.sides[i].Contender, g.sides[i].run = c, c.Saved; c.Saved != nil {
			name = cmp.Or(name, filepath.Join(c.Path, results.SourceFile))
		}
	}
	if g.sides[0].Saved != nil && g.sides[1].Saved != nil && (options.Experiment+options.Testbed+options.Inventory+options.Scale != "" || len(options.Overrides) > 0) {
		return nil, errors.New("both sides are saved runs, so nothing is run; remove the flags that would shape a run")
	}
	for i := range g.sides {
		if err := g.sides[i].prepare(ctx, cmp.Or(name, "gate"), options.Options); err != nil {
			return nil, err
		}
	}
	if live := g.live(); len(live) == 2 {
		live[1].plan.experiment.SetSeed(live[0].plan.experiment.Seed)
	}
	experiment, err := g.sharedExperiment()
	for _, text := range options.Tolerances {
		if err == nil {
			var t results.Tolerance
			t, err = experiment.ParseTolerance("--tolerance", text)
			g.tolerances = append(g.tolerances, t)
		}
	}
	return g, err
}

func (s *gateSide) prepare(ctx context.Context, name string, options Options) (err error) {
	if s.Saved != nil {
		return nil
	}
	target := spec.Reference
	if s.Apache {
		target, options.ApacheHome = spec.Apache, s.Path
	} else if options.Inventory != "" {
		return fmt.Errorf("%s is not on the inventory's hosts; install each build in turn, save a run of it, and compare the two runs", s.Name)
	}
	options.Overrides = append(slices.Clip(options.Overrides), Override{Flag: s.Name, Key: "target", Value: string(target)})
	if s.plan, err = Prepare(ctx, name, options); err != nil {
		return err
	}
	for _, v := range s.plan.experiment.Variants {
		if v.Skipped() != "" {
			return fmt.Errorf("%s cannot run %s: %s", s.Name, v.Name(), v.Skipped())
		}
	}
	return nil
}

func (g *Gate) live() (live []*gateSide) {
	for i := range g.sides {
		if g.sides[i].plan != nil {
			live = append(live, &g.sides[i])
		}
	}
	return live
}

// sharedExperiment returns the baseline's, if the candidate's does the same work.
func (g *Gate) sharedExperiment() (_ *spec.Experiment, err error) {
	var both [2]*spec.Experiment
	var kinds [2]results.Testbed
	for i, s := range g.sides {
		if s.plan != nil {
			both[i], kinds[i] = s.plan.experiment, s.plan.kind
		} else if both[i], err = spec.Parse(filepath.Join(s.Name, results.SourceFile), s.Saved.Source, spec.Laptop, nil); err != nil {
			return nil, err
		} else {
			kinds[i] = cmp.Or(s.Saved.Testbed, results.Local)
		}
		if len(both[i].Suite) > 0 || s.Saved != nil && s.Saved.Capacity != nil {
			return nil, fmt.Errorf("%s is a suite or a search, and a gate compares single experiments; name one, or one folder inside a suite's", both[i].Name)
		}
	}
	difference := both[0].Difference(both[1])
	if kinds[0] != kinds[1] {
		difference = fmt.Sprintf("the testbed is %s in one, and %s in the other", kinds[0], kinds[1])
	}
	if difference != "" {
		return nil, fmt.Errorf("%s and %s are of different experiments: %s", g.sides[0].Name, g.sides[1].Name, difference)
	}
	return both[0], nil
}

// Run measures the live sides into dir, and compares. A side that breaks shows in the result. An error means that there is none.
func (g *Gate) Run(ctx context.Context, dir string, progress Progress) (_ *gate.Result, err error) {
	if live := g.live(); len(live) > 0 {
		builds, err := os.MkdirTemp("", "zklab-gate-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(builds)
		if err := g.begin(ctx, dir, builds, progress); err != nil {
			return nil, errors.Join(err, live[0].plan.Close())
		}
		if err := errors.Join(interleave(ctx, live, progress), live[0].plan.Close()); err != nil {
			return nil, err
		}
	}
	result := gate.Compare(gate.Side{Name: g.sides[0].Name, Run: g.sides[0].run}, gate.Side{Name: g.sides[1].Name, Run: g.sides[1].run}, g.tolerances)
	return result, result.Save(dir)
}

// begin builds the live sides and starts their runs. They share one testbed, and so one generator.
func (g *Gate) begin(ctx context.Context, dir, builds string, progress Progress) (err error) {
	first, pairing := g.live()[0].plan, rand.Text()
	for i := range g.sides {
		s := &g.sides[i]
		if s.plan == nil {
			continue
		}
		if s.IsRevision() {
			progress.Step("building " + s.Name)
			if err := s.Build(ctx, filepath.Join(builds, sideFolders[i])); err != nil {
				return err
			}
		}
		if s.plan.testbed = first.testbed; !s.Apache {
			s.plan.options.Server = s.Path
		}
		if err := s.plan.Open(ctx); err != nil {
			return err
		}
		summary := s.plan.summary()
		summary.Pairing = pairing
		if s.run, err = results.Create(filepath.Join(dir, sideFolders[i]), summary, s.plan.String()); err != nil {
			return err
		}
	}
	return nil
}

// interleave runs each trial on one side right after the other, and swaps
// which goes first. It never looks at the results, so their number is fixed beforehand.
func interleave(ctx context.Context, sides []*gateSide, progress Progress) error {
	var done, total time.Duration
	for _, s := range sides {
		total += s.plan.loadTime()
	}
	conclude := func(culprit *gateSide, failure error) (err error) {
		for _, s := range sides {
			if s == culprit && statusOf(failure) == results.Failed {
				err = errors.Join(err, s.run.Finish(results.Failed, failure))
			} else if failure == nil {
				err = errors.Join(err, s.run.Finish(results.Complete, nil))
			}
		}
		return err
	}
	for i, first := range sides[0].plan.steps() {
		order := slices.Clone(sides)
		if first.repeat%2 == 0 {
			slices.Reverse(order)
		}
		if variants := len(sides[0].plan.runnable); i%variants == 0 {
			progress.Step(fmt.Sprintf("repeat %d of %d", first.repeat, sides[0].plan.experiment.Repeats))
		}
		for _, s := range order {
			own := s.plan.steps()[i]
			if err := s.plan.runStep(ctx, s.run, own, partProgress{quietProgress{progress}, done, total}); err != nil {
				return conclude(s, err)
			}
			done += own.loadTime()
		}
	}
	return conclude(nil, nil)
}

// quietProgress leaves out the steps within a trial.
type quietProgress struct{ Progress }

func (quietProgress) Step(string) {}
