package capacity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/trial"
	"zklab/internal/metric"
	"zklab/internal/results/runfolder"
	"zklab/internal/results/sizing"
	"zklab/results"
)

// confirmationLength is how many times as long as a probe a confirmation lasts.
const confirmationLength = 3

// Study is the searches that answer one question. It has been checked, and has not yet started anything.
type Study struct {
	// Plan has a variant for each candidate ensemble.
	Plan *plan.Plan
	goal spec.Goal
	// workload is the name or the file of the experiment.
	workload string
}

func set(key, value string) spec.Override {
	return spec.Override{Flag: "capacity", Key: key, Value: value}
}

func setList(flag, key string, values []int) spec.Override {
	return spec.Override{Flag: flag, Key: key, Value: strings.ReplaceAll(fmt.Sprint(values), " ", ", ")}
}

// Prepare checks the question, and that the hosts have room for every candidate.
func Prepare(ctx context.Context, question spec.Question, workload string, options plan.Options) (*Study, error) {
	goal, err := question.Read(options.Connect != nil)
	if err != nil {
		return nil, err
	}
	if err := checkWorkload(workload, options); err != nil {
		return nil, err
	}
	// The prober would add to the rate.
	options = options.With(spec.Override{Flag: "--rate", Key: "load.rate", Value: question.Rate},
		set("prober", "false"))
	if options.Connect == nil {
		options = options.With(
			setList("--servers", "servers", goal.Servers),
			setList("--observers", "observers", goal.Observers),
		)
	}
	p, err := plan.New(ctx, workload, options)
	if err != nil {
		return nil, err
	}
	sizes := map[int]bool{}
	for _, v := range p.Runnable {
		sizes[v.Servers+v.Observers] = true
	}
	if len(goal.Estimate) > 0 && len(sizes) < SizesMin {
		return nil, fmt.Errorf("--estimate needs %d sizes to fit its model to; add to --servers", SizesMin)
	}
	return &Study{Plan: p, goal: goal, workload: workload}, nil
}

func checkWorkload(name string, options plan.Options) error {
	e, err := plan.Load(name, options)
	if err != nil {
		return err
	}
	if len(e.Variants) != 1 || len(e.Variants[0].Timeline) > 0 || e.Variants[0].Load.Workload.IsRecipe() {
		return fmt.Errorf("%s: a search needs one steady workload of requests; "+
			"remove any vary, timeline, suite or recipe", name)
	}
	return nil
}

func (s *Study) isGuest() bool { return s.Plan.Options.Connect != nil }

// Create makes the run folder for Run, in which each probe will be a variant.
func (s *Study) Create(dir string) (*results.Run, error) {
	summary := trial.Summary(s.Plan)
	summary.Description = ""
	summary.Variants = []results.Variant{}
	summary.Analysis = results.Analysis{}
	summary.Capacity = &results.Capacity{
		Rate: s.goal.Rate, P99Ms: metric.Milliseconds(s.goal.P99), Headroom: s.goal.Headroom,
	}
	return runfolder.Create(dir, summary, s.Plan.Experiment.String())
}

// Run searches each candidate in each condition. However it ends, the folder has what was measured.
func (s *Study) Run(ctx context.Context, run *results.Run, progress trial.Progress) error {
	if s.isGuest() {
		progress.Step(s.Plan.Runnable[0].Footprint())
	}
	c := run.Capacity
	if s.goal.MaxRate > 0 && s.goal.MaxRate < sizing.Needed(c) {
		progress.Step(fmt.Sprintf("--max-rate leaves no room to try the headroom, so no ensemble can be recommended; "+
			"raise it to %.0f for that", sizing.Needed(c)))
	}
	for i, v := range s.Plan.Runnable {
		e := results.Ensemble{Name: Name(v.Servers, v.Observers), Voters: v.Servers, Observers: v.Observers}
		if s.isGuest() {
			e = results.Ensemble{Name: "the running ensemble"}
		}
		c.Ensembles = append(c.Ensembles, e)
		for _, condition := range s.goal.Conditions {
			finding, err := s.find(ctx, run, candidate{e, condition}, progress)
			finding.Condition = condition
			// A search that was cut short still knows a lower bound.
			if err == nil || len(finding.Probes) > 0 {
				c.Ensembles[i].Findings = append(c.Ensembles[i].Findings, finding)
			}
			if err != nil {
				return trial.Finish(run, err)
			}
		}
	}
	Estimate(c, s.goal.Estimate)
	Recommend(c)
	c.Warnings = append(s.warnings(run), c.Warnings...)
	return trial.Finish(run, nil)
}

// candidate is an ensemble in one condition.
type candidate struct {
	results.Ensemble
	condition results.Condition
}

func (s *Study) find(
	ctx context.Context, run *results.Run, c candidate, progress trial.Progress,
) (results.Finding, error) {
	target := Target{Rate: s.goal.Rate, P99Ms: run.Capacity.P99Ms, MaxRate: s.goal.MaxRate, Headroom: s.goal.Headroom}
	try := func(rate float64, confirmation bool) (results.Probe, error) {
		v, err := s.variant(c, rate, confirmation, len(run.Variants)+1)
		if err != nil {
			return results.Probe{}, err
		}
		run.Variants = append(run.Variants, s.Plan.Describe(v))
		err = trial.Run(ctx, s.Plan, plan.Step{Variant: v, Repeat: 1}, run, trial.Silent{})
		// An ensemble that answers nothing is overloaded, which is a finding.
		if err != nil && !errors.Is(err, trial.ErrNoSuccess) {
			return results.Probe{}, err
		}
		probe := target.Judge(rate, v.Duration.Seconds(), run.Variants[len(run.Variants)-1].Metrics)
		progress.Step(describeProbe(c, v, probe))
		return probe, nil
	}
	switch {
	case s.isGuest():
		return Ramp(target, s.goal.Headroom, try)
	case c.condition == results.OneDown && c.Voters < 3:
		return results.Finding{Limit: "the quorum, which is lost with any voter"}, nil
	case c.condition == results.Reconfigured && c.Voters < 2:
		return results.Finding{Limit: "the one voter, which cannot be removed"}, nil
	}
	// The last finding is the best guess at the next.
	guess := s.goal.Rate
	for _, earlier := range run.Capacity.Ensembles {
		for _, finding := range earlier.Findings {
			guess = cmp.Or(finding.Rate, guess)
		}
	}
	return Search(target, guess, try)
}

func describeProbe(c candidate, v *spec.Variant, probe results.Probe) string {
	verdict := "fails"
	if probe.Held {
		verdict = "holds"
	}
	return fmt.Sprintf("%s, %s: %s requests/s for %s, p99 %s ms: %s",
		c.Name, c.condition, metric.Number(probe.Rate), v.Duration, metric.Number(probe.P99Ms), verdict)
}

// variant returns the workload as one probe sends it.
func (s *Study) variant(c candidate, rate float64, confirmation bool, number int) (*spec.Variant, error) {
	spelled := strconv.FormatFloat(rate, 'f', 0, 64)
	options := s.Plan.Options.With(set("load.rate", spelled))
	if !s.isGuest() {
		options = options.With(set("servers", strconv.Itoa(c.Voters)), set("observers", strconv.Itoa(c.Observers)))
	}
	if confirmation {
		options = options.With(set("duration", (confirmationLength * s.Plan.Runnable[0].Duration).String()))
	}
	switch c.condition {
	case results.OneDown:
		options = options.With(set("down", "1"))
	case results.Reconfigured:
		options = options.With(set("timeline", "[{at: 20%, remove: follower, as: one}, {at: 60%, add: one}]"))
	}
	experiment, err := plan.Load(s.workload, options)
	if err == nil && s.isGuest() {
		err = experiment.Connect()
	}
	if err != nil {
		return nil, err
	}
	v := experiment.Variants[0]
	v.Labels = []results.Label{
		{Key: "probe", Value: strconv.Itoa(number)},
		{Key: "ensemble", Value: c.Name},
		{Key: "condition", Value: string(c.condition)},
		{Key: "rate", Value: spelled},
	}
	return v, nil
}

func (s *Study) warnings(run *results.Run) (warnings []string) {
	byLinks, byGenerator := true, false
	var byProcessors []string
	for _, e := range run.Capacity.Ensembles {
		for _, f := range e.Findings {
			byLinks = byLinks && (e.Estimated || f.Bottleneck.Resource == results.Network)
			byGenerator = byGenerator || f.Bottleneck.Resource == results.Generator && f.Bottleneck.Saturated()
			if isProcessors(f.Bottleneck) && !slices.Contains(byProcessors, e.Name) {
				byProcessors = append(byProcessors, e.Name)
			}
		}
	}
	const unfair = "The servers shared one machine, so sizes cannot be compared fairly"
	switch {
	case s.isGuest():
		warnings = append(warnings, "A running ensemble is not measured with a server down or through a "+
			"reconfiguration, and what its other clients send comes on top.")
	case run.Emulated && len(byProcessors) > 0:
		warnings = append(warnings,
			fmt.Sprintf("This machine's processors were the limit for %s, and not the emulated "+
				"hardware. Those figures do not say what such an ensemble holds, and sizes cannot be compared by them. "+
				"Raise hardware.slowdown, or use --inventory.", strings.Join(byProcessors, ", ")))
	case run.Emulated:
		warnings = append(warnings,
			"The emulated links and disks were the limit. Real servers also need the processors for that rate.")
	case run.SharedMachine() && byLinks:
		warnings = append(warnings, unfair+" but for their links, which were the limit here.")
	case run.SharedMachine():
		warnings = append(warnings, unfair+": more servers add work, and no processors or disks. "+
			"Use --hardware or --inventory before you buy any.")
	}
	if byGenerator && !run.Emulated {
		warnings = append(warnings, "Where the generator was the limit, the servers may hold more. "+
			"Add hosts to the group clients.")
	}
	return warnings
}

func isProcessors(b results.Bottleneck) bool {
	return b.Saturated() && b.Resource != results.Network && b.Resource != results.Disk
}
