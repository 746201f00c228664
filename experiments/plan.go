package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/internal/membership"
	"zklab/loadgen"
	"zklab/results"
)

// Options say where an experiment runs.
type Options struct {
	Overrides []Override
	// Scale is laptop or paper. Empty means laptop.
	Scale string
	// Zklab is the binary that is the reference server and the agent, and Build its version.
	Zklab, Build string
	// Server and ApacheHome, unless empty, are another zklab binary to be the reference server, and an Apache release.
	Server, ApacheHome string
	// Testbed is local or netns, and Inventory an Ansible inventory. With neither, the run is local.
	Testbed, Inventory string
	// Connect is a running ensemble to use. If it is nil, each trial starts its own servers.
	Connect *loadgen.Ensemble
	// AllowReconfig lets the timeline change the membership of Connect.
	AllowReconfig bool
	// ConnectFlags are what zklab needs beside --connect to reach Connect, without any secret.
	// They go into the printed command that restores its members.
	ConnectFlags []string
}

// Plan is an experiment or a suite that has been checked, and has not yet started anything.
type Plan struct {
	experiment *spec.Experiment
	options    Options
	// runnable has the variants that are not skipped.
	runnable []*spec.Variant
	kind     results.Testbed
	testbed  *testbed.Testbed
	// parts has the experiments of a suite.
	parts []*Plan
}

// ErrUnreachable marks an error that is a host's or the running ensemble's, and no mistake in the input.
var ErrUnreachable = errors.New("unreachable")

// unreachable is ErrUnreachable, in its own words.
type unreachable struct{ error }

func (u unreachable) Unwrap() []error { return []error{ErrUnreachable, u.error} }

// Prepare reads a built-in experiment or a file, and checks all that it can without contacting a host.
func Prepare(ctx context.Context, name string, options Options) (*Plan, error) {
	kind, err := options.testbedKind()
	if err != nil {
		return nil, err
	}
	if kind == results.Namespaces {
		options.Overrides = append(slices.Clip(options.Overrides), Override{Flag: "--testbed", Key: "link", Value: linkDefault, Default: true})
	}
	e, err := load(name, options)
	if err != nil {
		return nil, err
	}
	p := &Plan{experiment: e, options: options, kind: kind}
	if len(e.Suite) > 0 {
		err = p.prepareSuite(name)
	} else if err = p.check(); err == nil && len(p.runnable) == 0 {
		err = fmt.Errorf("%s: no variant can run: %s", name, e.Variants[0].Skipped())
	}
	if err == nil && e.Scale == "" && strings.EqualFold(options.Scale, string(spec.Paper)) {
		err = fmt.Errorf("%s has only one scale; drop --scale, or add to its file what is to differ, as in scale: {paper: {duration: 3m}}", name)
	}
	if err == nil {
		err = p.chooseTestbed(ctx)
	}
	return p, err
}

func (p *Plan) check() error {
	e := p.experiment
	if p.options.Connect != nil {
		return p.checkConnected()
	}
	for _, v := range e.Variants {
		if err := cmp.Or(v.CheckTestbed(p.kind), v.CheckTimeline(v.Founders(), v.Servers)); err != nil {
			return e.Blame(v, err)
		}
		if v.Skipped() == "" {
			p.runnable = append(p.runnable, v)
		}
	}
	return nil
}

// serverEvents returns the events of all variants, but for those on the load.
func (p *Plan) serverEvents() (events []spec.Event) {
	for _, v := range p.experiment.Variants {
		events = append(events, v.Timeline...)
	}
	return slices.DeleteFunc(events, func(e spec.Event) bool { return e.Action == spec.ChangeLoad })
}

// checkConnected refuses all that it can before the ensemble is contacted.
func (p *Plan) checkConnected() error {
	if err := p.experiment.Connect(); err != nil {
		return err
	}
	p.runnable = p.experiment.Variants
	events := p.serverEvents()
	if i := slices.IndexFunc(events, spec.Event.NeedsProcess); i >= 0 {
		return events[i].Errorf("%s needs the server's process, which zklab does not have with --connect; only reconfigurations work there", events[i])
	}
	if len(events) > 0 && !p.options.AllowReconfig {
		return events[0].Errorf("%s would change the membership of the running ensemble; pass --allow-reconfig if you mean that", events[0])
	}
	return nil
}

// checkRunningEnsemble rehearses the timelines on the members that the ensemble has.
func (p *Plan) checkRunningEnsemble(ctx context.Context) error {
	if p.options.Connect == nil || len(p.serverEvents()) == 0 {
		return nil
	}
	config, err := readConfig(ctx, p.options.Connect.Through(p.testbed.Relay()))
	if err != nil {
		return err
	}
	for _, v := range p.runnable {
		if err := v.CheckTimeline(config.Voters(), len(config.Voters())); err != nil {
			return p.experiment.Blame(v, err)
		}
		for _, event := range v.Timeline {
			if event.Has(func(who spec.Who) bool { return who.ID() != membership.Nobody && !config.IsVoter(who.ID()) }) {
				return event.Errorf("%s: with --connect, zklab starts no new server; name one of the voters %v", event, config.Voters())
			}
		}
	}
	return checkMembers(ctx, p.options.Connect.Through(p.testbed.Relay()), config)
}

// Name returns the experiment's name.
func (p *Plan) Name() string { return p.experiment.Name }

// step is one trial to run.
type step struct {
	variant *spec.Variant
	repeat  int
}

// loadTime leaves out counted rounds, whose time is what the trial is to find.
func (s step) loadTime() time.Duration {
	if s.variant.Load.Rounds > 0 {
		return s.variant.Warmup
	}
	return s.variant.Warmup + s.variant.Duration
}

// steps interleaves the repeats, and reverses every other round, so that
// neither a drift of the machine nor going first favours a variant.
func (p *Plan) steps() []step {
	var steps []step
	round := slices.Clone(p.runnable)
	for repeat := 1; repeat <= p.experiment.Repeats; repeat++ {
		for _, v := range round {
			steps = append(steps, step{v, repeat})
		}
		slices.Reverse(round)
	}
	return steps
}

// loadTime is how long all trials send requests.
func (p *Plan) loadTime() (total time.Duration) {
	for _, part := range p.parts {
		total += part.loadTime()
	}
	for _, s := range p.steps() {
		total += s.loadTime()
	}
	return total
}

// String returns the resolved experiment, with its variants in comments.
func (p *Plan) String() string {
	var text strings.Builder
	text.WriteString(p.experiment.String())
	for _, part := range p.parts {
		fmt.Fprintf(&text, "# %s: %d trials, with %s of load\n", part.Name(), len(part.steps()), part.loadTime().Round(time.Second))
		if p.kind != results.Local {
			part.describeVariants(&text, "#   ")
		}
	}
	if len(p.parts) == 0 {
		fmt.Fprintf(&text, "\n# Trials: %d, with %s of load in all, and the time to start and check their servers.\n",
			len(p.steps()), p.loadTime().Round(time.Second))
		p.describeVariants(&text, "# ")
	}
	return text.String()
}

func (p *Plan) describeVariants(text *strings.Builder, prefix string) {
	for _, v := range p.variants() {
		if v.Skipped != "" {
			fmt.Fprintf(text, "%s%s: skipped: %s\n", prefix, v.Name, v.Skipped)
		} else {
			fmt.Fprintf(text, "%s%s: %s; %s\n", prefix, v.Name, v.Setup[0].Value, v.Setup[1].Value)
		}
		for _, label := range v.Setup {
			if label.Key == "footprint" || label.Key == "prober" {
				fmt.Fprintf(text, "%s  %s\n", prefix, label.Value)
			}
		}
	}
}

func (p *Plan) variants() []results.Variant {
	variants := []results.Variant{}
	for _, v := range p.experiment.Variants {
		described := results.Variant{Name: v.Name(), Labels: v.Labels}
		if slices.Contains(p.runnable, v) {
			described.Setup = p.setup(v)
		} else {
			described.Skipped = v.Skipped()
		}
		variants = append(variants, described)
	}
	return variants
}

func (p *Plan) setup(v *spec.Variant) []results.Label {
	servers, clients := p.whereabouts(v)
	if v.Observers > 0 {
		servers = fmt.Sprintf("and %d observing, %s", v.Observers, servers)
	}
	if v.Down > 0 {
		servers += fmt.Sprintf(", with %d down", v.Down)
	}
	setup := []results.Label{
		{Key: "servers", Value: fmt.Sprintf("%d %s %s", v.Servers, v.Target, servers)},
		{Key: "load", Value: v.Describe()},
		{Key: "driver", Value: string(v.Load.Driver)},
	}
	if clients != "" {
		setup[1].Value += ", from " + clients
	}
	if p.options.Connect != nil {
		setup[0].Value = "running at " + p.options.Connect.String()
		setup = append(setup, results.Label{Key: "footprint", Value: v.Footprint()})
		if prober := v.DescribeProber(); prober != "" {
			setup = append(setup, results.Label{Key: "prober", Value: prober})
		}
		return setup
	}
	setup = append(setup, results.Label{Key: "zoo.cfg", Value: strings.Join(properties(v.Cluster), ", ")})
	if v.Target == spec.Apache {
		setup = append(setup, results.Label{Key: "JVM flags", Value: v.JVMFlags})
	}
	return setup
}

func properties(values map[string]string) []string {
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, key+"="+values[key])
	}
	return lines
}
