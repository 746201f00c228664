package gate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aclements/go-moremath/stats"

	"zklab/results"
)

var sideNames = [2]string{"baseline", "candidate"}

func check(name string, otherwise Verdict, faults []string) Check {
	if len(faults) == 0 {
		return Check{Name: name, Verdict: Pass}
	}
	if len(faults) > 1 {
		faults[0] += fmt.Sprintf(" (and %d more)", len(faults)-1)
	}
	return Check{name, otherwise, strings.Join(strings.Fields(faults[0]), " ")}
}

// checks keep a gate from passing for lack of evidence.
func (r *Result) checks() []Check {
	var unfinished, missing, idle []string
	var failed [2][]string
	for i, side := range r.sides {
		if side.Run.Status != results.Complete {
			unfinished = append(unfinished, fmt.Sprintf("the %s's is %s. %s", sideNames[i], side.Run.Status, side.Run.Error))
		}
		for _, v := range slices.Concat(r.sides[0].Run.Variants, r.sides[1].Run.Variants) {
			fault := fmt.Sprintf("the %s has no complete trial of %s", sideNames[i], v.Name)
			if len(complete(side.Run, v.Name)) == 0 && !slices.Contains(missing, fault) {
				missing = append(missing, fault)
			}
		}
		for _, t := range side.Run.Trials {
			if t.Status == results.Complete && t.Metrics[results.OpsPerSecond] <= 0 {
				idle = append(idle, fmt.Sprintf("the %s had none in %s", sideNames[i], t.Folder))
			}
			for _, c := range t.Checks {
				if c.Outcome == results.CheckFailed {
					failed[i] = append(failed[i], fmt.Sprintf("%s: %s", c.Name, c.Detail))
				}
			}
		}
	}
	if len(r.Changes) == 0 {
		missing = append(missing, "no tolerance is about any variant")
	}
	checks := []Check{
		check("both runs are complete", Broken, unfinished),
		check("both have every variant", Broken, missing),
		check("every trial completed operations", Broken, idle),
		check("the baseline passes its self-checks", Broken, failed[0]),
		check("the candidate passes its self-checks", Regression, failed[1]),
	}
	return slices.Concat(checks, []Check{r.checkErrors()}, r.checkLimits())
}

// checkErrors passes no rise at all. Where the baseline has errors too, only one that stands out from chance is a regression.
func (r *Result) checkErrors() Check {
	verdict := Inconclusive
	var rises []string
	for _, v := range r.sides[0].Run.Variants {
		before, after := values(r.sides[0].Run, v.Name, results.Errors), values(r.sides[1].Run, v.Name, results.Errors)
		if len(before) == 0 || len(after) == 0 || stats.Mean(after) <= stats.Mean(before) {
			continue
		}
		rises = append(rises, fmt.Sprintf("%s had %s a trial, and has %s", v.Name, results.Number(stats.Mean(before)), results.Number(stats.Mean(after))))
		if stats.Mean(before) == 0 || r.shift(before, after, alpha).low > 0 {
			verdict = Regression
		}
	}
	return check("no rise in errors", verdict, rises)
}

// checkLimits holds the candidate to the limits of both sides.
func (r *Result) checkLimits() (checks []Check) {
	candidate := r.sides[1].Run
	for _, limit := range candidate.CheckLimits(slices.Concat(r.sides[0].Run.Analysis.Limits, candidate.Analysis.Limits)) {
		c := Check{fmt.Sprintf("%s in %s", limit.Test, limit.Variant), Pass, limit.Measured}
		if !limit.Met {
			if c.Verdict = Regression; len(complete(candidate, limit.Variant)) == 0 {
				c.Verdict = Broken
			}
		}
		if !slices.Contains(checks, c) {
			checks = append(checks, c)
		}
	}
	return checks
}
