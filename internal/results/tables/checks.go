package tables

import (
	"fmt"
	"slices"
	"strings"

	"zklab/internal/results/texttable"
	"zklab/internal/selfcheck"
)

var gravestFirst = []selfcheck.Outcome{selfcheck.Failed, selfcheck.Inconclusive, selfcheck.Skipped, selfcheck.Passed}

// Checks counts the outcomes of each self-check over all trials.
func (r Results) Checks() texttable.Table {
	t := texttable.Table{Title: "Self-checks", Header: []string{"check", "outcome"}, TextColumns: 2}
	var names []string
	checks := map[string][]selfcheck.Check{}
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
		for _, outcome := range gravestFirst {
			differs := func(c selfcheck.Check) bool { return c.Outcome != outcome }
			same := slices.DeleteFunc(slices.Clone(checks[name]), differs)
			if len(same) == 0 {
				continue
			}
			part := string(outcome)
			if len(r.Trials) > 1 {
				part += fmt.Sprintf(" in %d of %d trials", len(same), len(r.Trials))
			}
			if outcome != selfcheck.Passed {
				part += ": " + same[0].Detail
			}
			parts = append(parts, part)
		}
		t.Rows = append(t.Rows, []string{name, strings.Join(parts, "; ")})
	}
	return t
}
