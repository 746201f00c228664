package gate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aclements/go-moremath/stats"

	"zklab/internal/metric"
	"zklab/internal/results/gatefolder"
	"zklab/internal/results/trialfolder"
	"zklab/results"
)

var sideNames = [2]string{gatefolder.Baseline, gatefolder.Candidate}

func check(name string, otherwise Verdict, faults []string) Requirement {
	if len(faults) == 0 {
		return Requirement{Name: name, Verdict: Pass}
	}
	if len(faults) > 1 {
		faults[0] += fmt.Sprintf(" (and %d more)", len(faults)-1)
	}
	return Requirement{name, otherwise, strings.Join(strings.Fields(faults[0]), " ")}
}

// checks keep a gate from passing for lack of evidence.
func (r *Result) checks() []Requirement {
	var unfinished, missing, idle, failing []string
	for i, side := range r.sides {
		name := sideNames[i]
		if side.Run.Status != results.Complete {
			details := side.Run.Error
			if gaps := side.Run.Gaps; details == "" && len(gaps) > 0 {
				details = gaps[0]
			}
			unfinished = append(unfinished, fmt.Sprintf("the %s's is %s. %s", name, side.Run.Status, details))
		}
		for _, v := range slices.Concat(r.sides[0].Run.Variants, r.sides[1].Run.Variants) {
			fault := fmt.Sprintf("the %s has no complete trial of %s", name, v.Name)
			if len(complete(side.Run, v.Name)) == 0 && !slices.Contains(missing, fault) {
				missing = append(missing, fault)
			}
		}
		for _, t := range side.Run.Trials {
			if t.Status == results.Complete && t.Metrics[results.OpsPerSecond] <= 0 {
				idle = append(idle, fmt.Sprintf("the %s had none in %s", name, t.Folder))
			}
			if t.Status == results.Complete && t.Failing() {
				const format = "%s requests of the %s failed in %s; zklab report says why"
				failing = append(failing, fmt.Sprintf(format, metric.Number(t.Metrics[results.Errors]), name, t.Folder))
			}
		}
	}
	if len(r.Changes) == 0 {
		missing = append(missing, "no tolerance is about any variant")
	}
	checks := []Requirement{
		check("both runs are complete", Broken, unfinished),
		check("both have every variant", Broken, missing),
		check("every trial completed operations", Broken, idle),
		check("no trial's load was failing", Broken, failing),
		r.checkSelfChecks(0, Broken),
		r.checkSelfChecks(1, Regression),
		r.checkErrors(),
	}
	return append(checks, r.checkLimits()...)
}

// checkSelfChecks passes a side whose trials passed every self-check that applies to them.
func (r *Result) checkSelfChecks(side int, ifFailed Verdict) Requirement {
	var failed, undecided []string
	for _, t := range r.sides[side].Run.Trials {
		for _, c := range t.Checks {
			if c.Outcome == results.CheckFailed {
				failed = append(failed, fmt.Sprintf("%s: %s", c.Name, c.Detail))
			} else if t.Status == results.Complete && trialfolder.Undecided(t, c) {
				undecided = append(undecided, fmt.Sprintf("%s is undecided in %s: %s", c.Name, t.Folder, c.Detail))
			}
		}
	}
	if side == 1 {
		undecided = append(undecided, r.checksLost()...)
	}
	name := fmt.Sprintf("the %s passes its self-checks", sideNames[side])
	if len(failed) > 0 {
		return check(name, ifFailed, failed)
	}
	return check(name, Broken, undecided)
}

// checksLost names the self-checks that a candidate's trial did not pass, though
// all the baseline's did. They apply to that work, whatever reason a skip gives.
func (r *Result) checksLost() (faults []string) {
	for _, v := range r.sides[0].Run.Variants {
		baseline := complete(r.sides[0].Run, v.Name)
		if len(baseline) == 0 {
			continue
		}
		for _, c := range baseline[0].Checks {
			lacks := func(t results.Trial) bool {
				return !slices.ContainsFunc(t.Checks, func(own results.Check) bool {
					return own.Name == c.Name && own.Outcome == results.CheckPassed
				})
			}
			candidate := complete(r.sides[1].Run, v.Name)
			if i := slices.IndexFunc(candidate, lacks); i >= 0 && !slices.ContainsFunc(baseline, lacks) {
				const format = "%s passed in the baseline, but not in %s"
				faults = append(faults, fmt.Sprintf(format, c.Name, candidate[i].Folder))
			}
		}
	}
	return faults
}

// checkErrors passes no rise at all. Where the baseline has errors too, only one that stands out from chance is a regression.
func (r *Result) checkErrors() Requirement {
	verdict := Inconclusive
	const name = "no rise in errors"
	b, c := r.sides[0].Run, r.sides[1].Run
	var rises []string
	for _, v := range b.Variants {
		before, after := values(b, v.Name, results.Errors), values(c, v.Name, results.Errors)
		if len(before) < len(complete(b, v.Name)) || len(after) < len(complete(c, v.Name)) {
			return Requirement{name, Broken, "not every trial of " + v.Name + " counted its errors"}
		}
		if len(before) == 0 || len(after) == 0 || stats.Mean(after) <= stats.Mean(before) {
			continue
		}
		rises = append(rises, fmt.Sprintf("%s had %s a trial, and has %s", v.Name, metric.Number(stats.Mean(before)), metric.Number(stats.Mean(after))))
		if stats.Mean(before) == 0 || r.shift(before, after, alpha).low > 0 {
			verdict = Regression
		}
	}
	return check(name, verdict, rises)
}

// checkLimits holds the candidate to the limits of both sides.
func (r *Result) checkLimits() (checks []Requirement) {
	candidate := r.sides[1].Run
	for _, limit := range candidate.CheckLimits(slices.Concat(r.sides[0].Run.Analysis.Limits, candidate.Analysis.Limits)) {
		c := Requirement{fmt.Sprintf("%s in %s", limit.Test, limit.Variant), Pass, limit.Measured}
		if limit.Undecided {
			c.Verdict = Broken
		} else if !limit.Met {
			c.Verdict = Regression
		}
		if !slices.Contains(checks, c) {
			checks = append(checks, c)
		}
	}
	return checks
}
