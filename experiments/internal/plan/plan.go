// Package plan turns an experiment and the flags of a command into trials to run, each with
// its hosts. It refuses all that it can without contacting a host, and starts nothing.
package plan

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/testbed"
	"zklab/internal/client"
	"zklab/results"
)

// linkDefault is slow enough for links to be the limit on a laptop, as gigabit was on the papers' machines.
const linkDefault = "50Mbit"

// Options say where an experiment runs.
type Options struct {
	// Library has the built-in experiments.
	Library   Library
	Overrides []spec.Override
	// Scale is laptop or paper. Empty means laptop.
	Scale string
	// Zklab is the binary that is the agent, and Build its version.
	Zklab, Build string
	// Homes has the installation to run of each target, where that is not the host's usual one.
	Homes map[target.Name]string
	// Testbed is local or netns, and Inventory an Ansible inventory. With neither, the run is local.
	Testbed, Inventory string
	// Connect is a running ensemble to use. If it is nil, each trial starts its own servers.
	Connect *client.Ensemble
	// AllowReconfig lets the timeline change the members of Connect.
	// ConnectFlags go into the command that restores them.
	AllowReconfig bool
	ConnectFlags  []string

	// unable is why this machine cannot emulate hardware, once that has been found.
	unable error
}

// With returns the options with more overrides, which beat the earlier ones.
func (o Options) With(overrides ...spec.Override) Options {
	o.Overrides = slices.Concat(o.Overrides, overrides)
	return o
}

// Plan is an experiment or a suite that has been checked.
type Plan struct {
	Experiment *spec.Experiment
	Options    Options
	// Runnable has the variants that are not skipped, and Parts the experiments of a suite.
	Runnable []*spec.Variant
	Parts    []*Plan
	// Testbed is shared by the parts of a suite that need the same kind. The suite has that of its first.
	Testbed *testbed.Testbed

	kind results.Testbed
}

// New reads a built-in experiment or a file.
func New(ctx context.Context, name string, options Options) (*Plan, error) {
	if err := options.checkTestbed(); err != nil {
		return nil, err
	}
	p, err := readAsAllowed(name, options)
	if err != nil {
		return nil, err
	}
	switch e := p.Experiment; {
	case len(p.Parts) == 0 && len(p.Runnable) == 0:
		return nil, fmt.Errorf("%s: no variant can run: %s", name, e.Variants[0].Skipped())
	case e.Scale == "" && strings.EqualFold(options.Scale, string(spec.Paper)):
		return nil, fmt.Errorf("%s has only one scale; drop --scale, or add to its file what is to differ, "+
			"as in scale: {paper: {duration: 3m}}", name)
	}
	return p, p.chooseTestbeds(ctx)
}

// read returns a plan that has no hosts yet.
func read(name string, options Options) (*Plan, error) {
	p, err := readExperiment(name, options)
	if err != nil {
		return nil, err
	}
	if len(p.Experiment.Suite) > 0 {
		return p, p.addParts(name)
	}
	return p, p.chooseVariants()
}

func readExperiment(name string, options Options) (*Plan, error) {
	e, err := Load(name, options)
	if err != nil {
		return nil, err
	}
	hasHardware := slices.ContainsFunc(e.Variants, func(v *spec.Variant) bool { return v.Hardware != nil })
	p := &Plan{Experiment: e, Options: options, kind: options.testbedKind(hasHardware)}
	if p.kind != results.Namespaces || hasHardware || len(e.Suite) > 0 {
		return p, nil
	}
	p.Options = options.With(spec.Override{Flag: "--testbed", Key: "link", Value: linkDefault, Default: true})
	p.Experiment, err = Load(name, p.Options)
	return p, err
}

// chooseVariants checks each variant, and keeps those that their target can run.
func (p *Plan) chooseVariants() error {
	e := p.Experiment
	if p.Options.Connect != nil {
		p.Runnable = e.Variants
		return p.checkConnected()
	}
	for _, v := range e.Variants {
		if err := v.CheckTestbed(p.kind); err != nil {
			return e.Blame(v, err)
		}
		if err := v.Timeline.Rehearse(v.Founders(), v.Servers, v.Down); err != nil {
			return e.Blame(v, err)
		}
		if v.Skipped() == "" {
			p.Runnable = append(p.Runnable, v)
		}
	}
	return nil
}

// Name returns the experiment's name.
func (p *Plan) Name() string { return p.Experiment.Name }

// Experiments returns the parts of a suite, or else p itself.
func (p *Plan) Experiments() []*Plan {
	if len(p.Parts) > 0 {
		return p.Parts
	}
	return []*Plan{p}
}

// Program returns what the hosts are to start for a variant's servers.
func (p *Plan) Program(v *spec.Variant) target.Program {
	program := v.Program()
	program.Home = p.Options.Homes[program.Target]
	return program
}

// Step is one trial to run. Repeats count from 1.
type Step struct {
	Variant *spec.Variant
	Repeat  int
}

// LoadTime leaves out counted rounds, whose time is what the trial is to find.
func (s Step) LoadTime() time.Duration {
	if s.Variant.Load.Rounds > 0 {
		return s.Variant.Warmup
	}
	return s.Variant.Warmup + s.Variant.Duration
}

// Steps interleaves the repeats, and reverses every other round, so that
// neither a drift of the machine nor going first favours a variant.
func (p *Plan) Steps() (steps []Step) {
	round := slices.Clone(p.Runnable)
	for repeat := 1; repeat <= p.Experiment.Repeats; repeat++ {
		for _, v := range round {
			steps = append(steps, Step{v, repeat})
		}
		slices.Reverse(round)
	}
	return steps
}

// LoadTime is how long all trials send requests.
func (p *Plan) LoadTime() (total time.Duration) {
	for _, part := range p.Experiments() {
		for _, s := range part.Steps() {
			total += s.LoadTime()
		}
	}
	return total
}
