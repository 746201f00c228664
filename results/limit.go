package results

import (
	"fmt"
	"slices"
	"strings"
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
}

func (l Limit) String() string { return fmt.Sprintf("%s in %s: %s", l.Test, l.Variant, l.Measured) }

// counts reports whether m counts mishaps, of which a median would hide the rare ones.
func (m Metric) counts() bool {
	return slices.Contains([]Metric{Errors, Dropped, Expired, LatencyClamped}, m.Base())
}

// CheckLimits tests bounds against the complete trials: a count in each one, and anything else by its median. What was not measured is not met.
func (r *Run) CheckLimits(tests []Test) (limits []Limit) {
	for _, t := range tests {
		for _, v := range r.Variants {
			if v.Skipped == "" && t.Left.Selects(v.Labels) {
				limits = append(limits, r.checkLimit(t, v))
			}
		}
	}
	return limits
}

func (r *Run) checkLimit(t Test, v Variant) Limit {
	limit, metric := Limit{Test: t, Variant: v.Name, Measured: "not measured"}, t.Left.Metric
	var values []float64
	for _, trial := range r.Counted(v.Name) {
		// A trial that lacks a kind of error had none of it.
		value, ok := trial.Metrics[metric]
		if trial.Status != Complete || !ok && !strings.HasPrefix(string(metric), errorsOfKind) {
			return limit
		}
		values = append(values, value)
	}
	if len(values) == 0 {
		return limit
	}
	value, which := Summarize(values).Median, "median"
	if metric.counts() {
		if value, which = slices.Max(values), "most"; strings.HasPrefix(t.Relation, ">") {
			value, which = slices.Min(values), "fewest"
		}
	}
	limit.Met, limit.Measured = t.metBy(value-t.Factor), fmt.Sprintf("%s, the %s of %d", metric.WithUnit(value), which, len(values))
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
		t.Rows = append(t.Rows, []string{l.Test.String(), r.rowName(l.Variant), map[bool]string{true: "met", false: "BROKEN"}[l.Met], l.Measured})
	}
	return t
}
