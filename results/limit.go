package results

import (
	"fmt"
	"slices"

	"zklab/internal/metric"
)

// Tolerance is how much worse a gate lets a metric get, as a share of the baseline's.
type Tolerance struct {
	Quantity Quantity `json:"quantity"`
	Share    float64  `json:"share"`
}

// Limit is a bound on a metric, as one variant met it or not.
type Limit struct {
	Test     Test   `json:"test"`
	Variant  string `json:"variant"`
	Met      bool   `json:"met"`
	Measured string `json:"measured"`
	// Undecided says that it was not met for lack of evidence.
	Undecided bool `json:"undecided,omitempty"`
}

func (l Limit) String() string { return fmt.Sprintf("%s in %s: %s", l.Test, l.Variant, l.Measured) }

// CheckLimits tests bounds against the complete trials: a count in each one,
// and anything else by its median. What was not measured is not met.
func (r *Run) CheckLimits(tests []Test) (limits []Limit) {
	for _, t := range tests {
		selected := t.Left.among(r.Variants)
		ran := slices.DeleteFunc(slices.Clone(selected), func(v Variant) bool { return v.Skipped != "" })
		// A limit on nothing but skipped variants must not vanish.
		if len(ran) == 0 {
			ran = selected
		}
		for _, v := range ran {
			limits = append(limits, r.checkLimit(t, v))
		}
	}
	return limits
}

func (r *Run) checkLimit(t Test, v Variant) Limit {
	limit, m := Limit{Test: t, Variant: v.Name, Measured: "not measured", Undecided: true}, t.Left.Metric
	trials := r.completeTrials(v.Name)
	var values []float64
	for _, trial := range trials {
		if value, ok := trial.value(m); ok {
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return limit
	}
	value, which := Summarize(values).Median, "median"
	inEach := metric.Define(m).Mishap || t.scope == everyTrial
	switch {
	case inEach && t.isUpperBound():
		value, which = slices.Max(values), "most"
	case inEach:
		value, which = slices.Min(values), "fewest"
	}
	limit.Measured = fmt.Sprintf("%s, the %s of %d", m.WithUnit(value), which, len(values))
	shortfall := r.shortfall(v)
	if len(values) < len(trials) {
		shortfall = fmt.Sprintf("%d more did not measure it", len(trials)-len(values))
	}
	met := t.metBy(value - t.Factor)
	// What is missing could move a median, but cannot undo a trial that broke the limit.
	limit.Undecided = shortfall != "" && (met || !inEach)
	limit.Met = met && !limit.Undecided
	if limit.Undecided {
		limit.Measured += ", but " + shortfall
	}
	return limit
}

// Breaches returns the limits that a run, or a suite's parts, did not meet.
func (r *Run) Breaches() []Limit {
	breaches := slices.DeleteFunc(slices.Clone(r.Limits), func(l Limit) bool { return l.Met })
	for _, part := range r.Parts {
		breaches = append(breaches, part.Breaches()...)
	}
	return breaches
}

func (r *Run) limitsTable() Table {
	t := Table{Title: "Limits", Header: []string{"limit", "variant", "outcome", "measured"}, TextColumns: 4}
	for _, l := range r.Limits {
		outcome := "BROKEN"
		if l.Met {
			outcome = "met"
		} else if l.Undecided && r.Status != Complete {
			outcome = "undecided"
		}
		t.Rows = append(t.Rows, []string{l.Test.String(), r.rowName(l.Variant), outcome, l.Measured})
	}
	return t
}
