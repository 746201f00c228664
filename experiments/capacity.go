package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"zklab/experiments/internal/capacity"
	"zklab/experiments/internal/spec"
	"zklab/results"
)

// confirmationLength is how many times as long as a probe a confirmation lasts.
const confirmationLength = 3

// CapacityOptions say what a search for capacity is to find.
type CapacityOptions struct {
	Options
	spec.Question
	// Experiment is the name or the file of the workload. Empty means the built-in capacity.
	Experiment string
}

// CapacitySearch is a search that has been checked, and has not yet started anything.
type CapacitySearch struct {
	// plan has a variant for each candidate ensemble.
	plan *Plan
	goal spec.Goal
	name string
}

func listOverride(flag, key string, values []int) Override {
	return Override{Flag: flag, Key: key, Value: strings.Join(strings.Fields(fmt.Sprint(values)), ", ")}
}

// PrepareCapacity checks the question, and that the hosts have room for every candidate.
func PrepareCapacity(ctx context.Context, options CapacityOptions) (*CapacitySearch, error) {
	goal, err := options.Read(options.Connect != nil)
	if err != nil {
		return nil, err
	}
	s := &CapacitySearch{goal: goal, name: cmp.Or(options.Experiment, "capacity")}
	workload, err := load(s.name, options.Options)
	if err != nil {
		return nil, err
	}
	if len(workload.Variants) != 1 || len(workload.Variants[0].Timeline) > 0 || workload.Variants[0].Load.Workload.IsRecipe() {
		return nil, fmt.Errorf("%s: a search needs one steady workload of requests; remove any vary, timeline, suite or recipe", s.name)
	}
	// The prober would add to the rate.
	options.Overrides = append(slices.Clip(options.Overrides),
		Override{Flag: "--rate", Key: "load.rate", Value: options.Rate}, Override{Flag: "capacity", Key: "prober", Value: "false"})
	if options.Connect == nil {
		options.Overrides = append(options.Overrides, listOverride("--servers", "servers", goal.Servers), listOverride("--observers", "observers", goal.Observers))
	}
	if s.plan, err = Prepare(ctx, s.name, options.Options); err != nil {
		return nil, err
	}
	return s, s.checkEstimates()
}

func (s *CapacitySearch) checkEstimates() error {
	sizes := map[int]bool{}
	for _, v := range s.plan.runnable {
		sizes[v.Servers+v.Observers] = true
	}
	if len(s.goal.Estimate) > 0 && len(sizes) < capacity.SizesMin {
		return fmt.Errorf("--estimate needs %d sizes to fit its model to; add to --servers", capacity.SizesMin)
	}
	return nil
}

// Open starts an agent on every host, and names each that is not fit. Call Close even if it fails.
func (s *CapacitySearch) Open(ctx context.Context) error { return s.plan.Open(ctx) }

// Close returns once the agents have gone, and all that they started.
func (s *CapacitySearch) Close() error { return s.plan.Close() }

// Create makes the run folder for Run, in which each probe will be a variant.
func (s *CapacitySearch) Create(dir string) (*results.Run, error) {
	summary := s.plan.summary()
	summary.Variants, summary.Analysis, summary.Description = []results.Variant{}, results.Analysis{}, ""
	summary.Capacity = &results.Capacity{Rate: s.goal.Rate, P99Ms: results.Milliseconds(s.goal.P99), Headroom: s.goal.Headroom}
	return results.Create(dir, summary, s.plan.experiment.String())
}

// Run searches each candidate in each condition. However it ends, the folder has what was measured.
func (s *CapacitySearch) Run(ctx context.Context, run *results.Run, progress Progress) error {
	if s.plan.options.Connect != nil {
		progress.Step(s.plan.runnable[0].Footprint())
	}
	c := run.Capacity
	for _, v := range s.plan.runnable {
		e := results.Ensemble{Name: capacity.Name(v.Servers, v.Observers), Voters: v.Servers, Observers: v.Observers}
		if s.plan.options.Connect != nil {
			e = results.Ensemble{Name: "the running ensemble"}
		}
		c.Ensembles = append(c.Ensembles, e)
		for _, condition := range s.goal.Conditions {
			last := &c.Ensembles[len(c.Ensembles)-1]
			finding, err := s.find(ctx, run, *last, condition, progress)
			if err != nil {
				return finish(run, err)
			}
			last.Findings = append(last.Findings, finding)
		}
	}
	capacity.Estimate(c, s.goal.Estimate)
	capacity.Recommend(c)
	c.Warnings = append(s.warnings(run), c.Warnings...)
	return finish(run, nil)
}

func (s *CapacitySearch) find(ctx context.Context, run *results.Run, e results.Ensemble, condition results.Condition, progress Progress) (f results.Finding, err error) {
	target := capacity.Target{Rate: s.goal.Rate, P99Ms: run.Capacity.P99Ms, MaxRate: s.goal.MaxRate}
	try := func(rate float64, confirmation bool) (results.Probe, error) {
		v, err := s.variant(e, condition, rate, confirmation, len(run.Variants)+1)
		if err != nil {
			return results.Probe{}, err
		}
		run.Variants = append(run.Variants, results.Variant{Name: v.Name(), Labels: v.Labels, Setup: s.plan.setup(v)})
		// An ensemble that answers nothing is overloaded, which is a finding.
		if err := s.plan.runStep(ctx, run, step{v, 1}, silentProgress{}); err != nil && !errors.Is(err, errNoSuccess) {
			return results.Probe{}, err
		}
		p := target.Judge(rate, v.Duration.Seconds(), run.Variants[len(run.Variants)-1].Metrics)
		progress.Step(fmt.Sprintf("%s, %s: %s requests/s for %s, p99 %s ms: %s",
			e.Name, condition, results.Number(rate), v.Duration, results.Number(p.P99Ms), map[bool]string{true: "holds", false: "fails"}[p.Held]))
		return p, nil
	}
	switch guess := s.goal.Rate; {
	case s.plan.options.Connect != nil:
		f, err = capacity.Ramp(target, s.goal.Headroom, try)
	case condition == results.OneDown && e.Voters < 3:
		f.Limit = "the quorum, which is lost with any voter"
	case condition == results.Reconfigured && e.Voters < 2:
		f.Limit = "the one voter, which cannot be removed"
	default:
		// The last finding is the best guess at the next.
		for _, earlier := range run.Capacity.Ensembles {
			for _, finding := range earlier.Findings {
				guess = cmp.Or(finding.Rate, guess)
			}
		}
		f, err = capacity.Search(target, guess, try)
	}
	f.Condition = condition
	return f, err
}

// variant returns the workload as one probe sends it.
func (s *CapacitySearch) variant(e results.Ensemble, condition results.Condition, rate float64, confirmation bool, number int) (*spec.Variant, error) {
	options, spelled := s.plan.options, strconv.FormatFloat(rate, 'f', 0, 64)
	options.Overrides = slices.Clone(options.Overrides)
	set := func(key, value string) {
		options.Overrides = append(options.Overrides, Override{Flag: "capacity", Key: key, Value: value})
	}
	if set("load.rate", spelled); options.Connect == nil {
		set("servers", strconv.Itoa(e.Voters))
		set("observers", strconv.Itoa(e.Observers))
	}
	if confirmation {
		set("duration", (confirmationLength * s.plan.runnable[0].Duration).String())
	}
	switch condition {
	case results.OneDown:
		set("down", "1")
	case results.Reconfigured:
		set("timeline", "[{at: 20%, remove: follower, as: one}, {at: 60%, add: one}]")
	}
	experiment, err := load(s.name, options)
	if err != nil {
		return nil, err
	}
	if options.Connect != nil {
		if err := experiment.Connect(); err != nil {
			return nil, err
		}
	}
	v := experiment.Variants[0]
	v.Labels = []results.Label{{Key: "probe", Value: strconv.Itoa(number)}, {Key: "ensemble", Value: e.Name}, {Key: "condition", Value: string(condition)}, {Key: "rate", Value: spelled}}
	return v, nil
}

func (s *CapacitySearch) warnings(run *results.Run) (warnings []string) {
	byLinks, byGenerator := true, false
	for _, e := range run.Capacity.Ensembles {
		for _, f := range e.Findings {
			byLinks = byLinks && (e.Estimated || f.Bottleneck.Resource == results.Network)
			byGenerator = byGenerator || f.Bottleneck.Resource == results.Generator && f.Bottleneck.Saturated()
		}
	}
	switch {
	case s.plan.options.Connect != nil:
		warnings = append(warnings, "A running ensemble is not measured with a server down or through a reconfiguration, and what its other clients send comes on top.")
	case run.SharedMachine() && byLinks:
		warnings = append(warnings, "The servers shared one machine, so sizes cannot be compared fairly but for their links, which were the limit here.")
	case run.SharedMachine():
		warnings = append(warnings, "The servers shared one machine, so sizes cannot be compared fairly: more servers add work, and no processors or disks. Use --inventory before you buy hardware.")
	}
	if byGenerator {
		warnings = append(warnings, "Where the generator was the limit, the servers may hold more. Add hosts to the group clients.")
	}
	return warnings
}

// silentProgress suits a search, whose length is not known.
type silentProgress struct{}

func (silentProgress) Step(string)                           {}
func (silentProgress) Advance(_, _ time.Duration, _ float64) {}
