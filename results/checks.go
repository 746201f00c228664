package results

import (
	"fmt"
	"slices"
	"strings"
)

// usualChecks end every complete trial, whatever its workload.
var usualChecks = []string{"no acknowledged write lost or applied twice", "replies in order", "replicas equal"}

// inapplicable are the ends of the details with which the generator skips a
// check that does not apply. Earlier releases also wrote skipped for a check
// that they could not carry out, as when a replica could not be read.
var inapplicable = []string{
	"it takes the addresses of two servers or more",
	"go-zookeeper hides the order and the zxids of replies",
	"no request came due for these clients",
}

// Undecided reports whether c applies to its trial, and neither passed nor failed.
func (c Check) Undecided() bool {
	if c.Outcome == CheckSkipped {
		return !slices.ContainsFunc(inapplicable, func(why string) bool { return strings.HasSuffix(c.Detail, why) })
	}
	return c.Outcome != CheckPassed && c.Outcome != CheckFailed
}

// findUncheckedTrials makes a gap of each self-check that a complete trial
// lacks or left undecided, and shows it as inconclusive.
func (r *Run) findUncheckedTrials() {
	expected := map[string][]string{}
	for _, t := range r.Trials {
		for _, c := range t.Checks {
			if !slices.Contains(expected[t.Variant], c.Name) {
				expected[t.Variant] = append(expected[t.Variant], c.Name)
			}
		}
	}
	for i := range r.Trials {
		t := &r.Trials[i]
		if t.Status != Complete {
			continue
		}
		for _, name := range slices.Concat(usualChecks, expected[t.Variant]) {
			if !slices.ContainsFunc(t.Checks, func(c Check) bool { return c.Name == name }) {
				t.Checks = append(t.Checks, Check{name, CheckInconclusive, "the trial has no record of it"})
			}
		}
		var unpassed []string
		for j, c := range t.Checks {
			if c.Undecided() {
				t.Checks[j].Outcome = CheckInconclusive
			}
			if c.Undecided() || c.Outcome == CheckFailed {
				unpassed = append(unpassed, c.Name)
			}
		}
		if len(unpassed) > 0 {
			r.addGap("%s did not pass the self-check %q", t.Folder, unpassed[0])
		}
	}
}

// Checks counts the outcomes of each self-check over all trials.
func (r *Run) Checks() Table {
	t := Table{Title: "Self-checks", Header: []string{"check", "outcome"}, TextColumns: 2}
	var names []string
	checks := map[string][]Check{}
	for _, trial := range r.Trials {
		for _, c := range trial.Checks {
			if checks[c.Name] == nil {
				names = append(names, c.Name)
			}
			checks[c.Name] = append(checks[c.Name], c)
		}
	}
	for _, name := range names {
		var parts []string
		for _, outcome := range []Outcome{CheckFailed, CheckInconclusive, CheckSkipped, CheckPassed} {
			same := slices.DeleteFunc(slices.Clone(checks[name]), func(c Check) bool { return c.Outcome != outcome })
			if len(same) == 0 {
				continue
			}
			part := string(outcome)
			if len(r.Trials) > 1 {
				part += fmt.Sprintf(" in %d of %d trials", len(same), len(r.Trials))
			}
			if outcome != CheckPassed {
				part += ": " + same[0].Detail
			}
			parts = append(parts, part)
		}
		t.Rows = append(t.Rows, []string{name, strings.Join(parts, "; ")})
	}
	return t
}
