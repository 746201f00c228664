// Package claims is what an experiment's file asks of its results. It reads claims and
// limits, and decides them from the trials.
package claims

import (
	"slices"
	"strings"

	"zklab/internal/results/record"
	"zklab/internal/results/trialfolder"
)

// Analysis is what an experiment's file asks of its results.
type Analysis struct {
	Claims    []Statement `json:"claims,omitempty"`
	Published []Published `json:"published,omitempty"`
	Figures   []Figure    `json:"figures,omitempty"`
	// Limits make a run fail, and Tolerances are for a gate.
	Limits     []Test      `json:"limits,omitempty"`
	Tolerances []Tolerance `json:"tolerances,omitempty"`
}

// Statement is a claim before it is tested. It holds if all its tests do.
type Statement struct {
	Name  string `json:"name"`
	Tests []Test `json:"tests"`
	// Given must be met in every trial for the tests to mean anything. Otherwise the claim is inconclusive.
	Given []Test `json:"given,omitempty"`
	// Paper is what the source found, in words.
	Paper string `json:"paper,omitempty"`
	// Otherwise is the likely reason if the claim does not show.
	Otherwise string `json:"otherwise,omitempty"`
	// ManyMachines says that servers which share a machine cannot test it.
	ManyMachines bool `json:"many_machines,omitempty"`
}

// Published is a number from a paper, to show beside the one measured.
type Published struct {
	Quantity Quantity `json:"quantity"`
	Value    float64  `json:"value"`
}

// Verdict is what the data says of a claim.
type Verdict string

// The verdicts.
const (
	Holds        Verdict = "holds"
	Fails        Verdict = "fails"
	Inconclusive Verdict = "inconclusive"
)

// Claim is a Statement that was tested against the data.
type Claim struct {
	// Experiment is set in the summary of a suite.
	Experiment string  `json:"experiment,omitempty"`
	Name       string  `json:"name"`
	Verdict    Verdict `json:"verdict"`
	Paper      string  `json:"paper,omitempty"`
	// Measured has the figures of each test, and Reason says why the claim does not hold.
	Measured []string `json:"measured,omitempty"`
	Reason   string   `json:"reason,omitempty"`
}

// Evidence is what claims and limits are decided from.
type Evidence struct {
	Variants []record.Variant
	Trials   []trialfolder.Trial
	// SharedMachine says that servers ran on one machine together.
	SharedMachine bool
	// Shortfall says why the trials of some variants are not all that were planned, or nothing.
	Shortfall func(...record.Variant) string
}

// Judge tests each statement, apart for each target and each overlaid run, whose trials must not be pooled.
func (e Evidence) Judge(statements []Statement) []Claim {
	claims := []Claim{}
	for _, s := range statements {
		apart := func(l record.Label) bool {
			return (l.Key == record.TargetKey || l.Key == record.RunKey) &&
				!slices.ContainsFunc(s.Tests, func(t Test) bool { return t.Left.names(l.Key) })
		}
		for labels, variants := range record.Groups(e.Variants, apart) {
			claim := e.test(s, variants)
			if len(labels) > 0 {
				claim.Name += " (" + record.Name(labels) + ")"
			}
			claims = append(claims, claim)
		}
	}
	return claims
}

func (e Evidence) test(s Statement, variants []record.Variant) Claim {
	claim := Claim{Name: s.Name, Verdict: Holds, Paper: s.Paper}
	var deciding decision
	for _, t := range s.Tests {
		d := e.decide(t, variants)
		if d.measured != "" {
			claim.Measured = append(claim.Measured, d.measured)
		}
		if d.verdict == Fails || claim.Verdict == Holds {
			claim.Verdict, claim.Reason, deciding = d.verdict, d.reason, d
		}
	}
	if len(claim.Measured) == 0 {
		return claim
	}
	for _, t := range s.Given {
		// A condition is about the trials at hand, however few they are.
		t.scope = everyTrial
		d := e.decide(t, variants)
		if d.verdict != Holds && d.reason != tooFewPairs {
			if d.measured != "" {
				claim.Measured = append(claim.Measured, "Given: "+d.measured)
			}
			claim.Verdict = Inconclusive
			claim.Reason = strings.TrimSpace("It needs " + t.String() + ", which was not shown. " + d.reason)
			return claim
		}
	}
	if why := e.whyNotApart(s, variants); s.ManyMachines && why != "" {
		claim.Verdict, claim.Reason = Inconclusive, why
		deciding.lacksEvidence = false
	}
	if claim.Verdict != Holds && !deciding.lacksEvidence {
		claim.Reason = strings.TrimSpace(claim.Reason + " " + s.Otherwise)
	}
	return claim
}
