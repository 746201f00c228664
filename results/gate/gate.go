// Package gate decides whether a candidate's run is worse than a baseline's,
// and writes that for people and for CI systems.
package gate

import (
	"fmt"
	"slices"

	"zklab/internal/results/record"
	"zklab/results"
)

// alpha is the chance that any of a gate's intervals misses the true change.
const alpha = 0.05

// Verdict is what a gate, or one of its rows, comes to.
type Verdict string

// The verdicts, from the mildest on. A gate has the gravest of its rows'.
const (
	Pass         Verdict = "pass"
	Inconclusive Verdict = "inconclusive"
	// Broken says that evidence is missing or spoilt, which more repeats would not mend.
	Broken     Verdict = "broken"
	Regression Verdict = "regression"
)

var gravity = []Verdict{Pass, Inconclusive, Broken, Regression}

// Side is a run, with what the user called it.
type Side struct {
	Name string
	Run  *results.Run
}

// Result is gate.json.
type Result struct {
	Format     int     `json:"format"`
	Experiment string  `json:"experiment"`
	Baseline   string  `json:"baseline"`
	Candidate  string  `json:"candidate"`
	Verdict    Verdict `json:"verdict"`
	// Paired says that the two sides' trials were interleaved, so that a drift of the machine cancels out.
	Paired bool `json:"paired"`
	// Confidence is that of each interval. Together they have 95%.
	Confidence float64 `json:"confidence"`
	// Repeats, for an inconclusive gate, is about how many would settle it, if any up to the limit would.
	Repeats  int           `json:"repeats_to_settle,omitempty"`
	Changes  []Change      `json:"changes"`
	Checks   []Requirement `json:"checks"`
	Warnings []string      `json:"warnings,omitempty"`

	sides [2]Side
}

// Requirement is a condition that needs no interval.
type Requirement struct {
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail,omitempty"`
}

// Compare judges two runs of one experiment by the baseline's tolerances and
// limits, so that a candidate cannot loosen them. Further tolerances override those.
func Compare(baseline, candidate Side, tolerances []results.Tolerance) *Result {
	b, c := baseline.Run, candidate.Run
	r := &Result{
		Format: 1, Experiment: b.Experiment, Baseline: baseline.Name, Candidate: candidate.Name, Verdict: Pass,
		sides: [2]Side{baseline, candidate},
	}
	// The trials that a resumed run made up for had no partner.
	r.Paired = b.Pairing != "" && b.Pairing == c.Pairing && len(b.Resumed)+len(c.Resumed) == 0
	r.Changes = r.choose(tolerances)
	// Bonferroni's correction holds however the metrics depend on each other.
	each := alpha / float64(max(1, len(r.Changes)))
	r.Confidence = 1 - each
	for i := range r.Changes {
		r.measure(&r.Changes[i], each)
		r.raise(r.Changes[i].Verdict)
	}
	r.Checks = r.checks()
	for _, check := range r.Checks {
		r.raise(check.Verdict)
	}
	r.settle()
	r.Warnings = r.warnings()
	return r
}

func (r *Result) raise(v Verdict) {
	if slices.Index(gravity, v) > slices.Index(gravity, r.Verdict) {
		r.Verdict = v
	}
}

func (r *Result) settle() {
	for _, c := range r.Changes {
		if c.Verdict == Inconclusive && r.Verdict == Inconclusive {
			if r.Repeats = max(r.Repeats, c.Repeats); c.Repeats == 0 {
				r.Repeats = 0
				return
			}
		}
	}
}

func (r *Result) warnings() (warnings []string) {
	if label := record.EmulationLabel(r.sides[1].Run.Variants); label != "" {
		warnings = append(warnings, "This ran on "+label+".")
	}
	hardware := func(run *results.Run) (kinds []string) {
		for _, kind := range run.HostKinds() {
			kinds = append(kinds, kind.Value)
		}
		return kinds
	}
	b, c := r.sides[0].Run, r.sides[1].Run
	if !slices.Equal(hardware(b), hardware(c)) || len(b.Hosts) != len(c.Hosts) {
		warnings = append(warnings, fmt.Sprintf("The runs had different hardware, which may explain any change. Baseline: %q. Candidate: %q.", hardware(b), hardware(c)))
	}
	if !r.Paired {
		warnings = append(warnings, "The runs were not interleaved, so a drift of the machine between them looks like a change.")
	}
	for i, side := range r.sides {
		failed := slices.IndexFunc(side.Run.Trials, func(t results.Trial) bool { return t.Status == results.Failed })
		if failed >= 0 && side.Run.Status == results.Complete {
			const format = "The %s's %s failed. It was run again, and only the second try counts."
			warnings = append(warnings, fmt.Sprintf(format, sideNames[i], side.Run.Trials[failed].Folder))
		}
	}
	if b.Build != c.Build {
		warnings = append(warnings, fmt.Sprintf("Different builds of the generator measured them: %s and %s.", b.Build, c.Build))
	}
	for _, v := range c.Variants {
		if limit := results.BottleneckOf(v.Metrics); limit.Resource == results.Generator && limit.Saturated() {
			warnings = append(warnings, fmt.Sprintf("In %s the generator was the limit, which can hide a slower server.", v.Name))
		}
	}
	return warnings
}
