package claims

import (
	"fmt"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/statistics"
	"zklab/internal/results/trialfolder"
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
func (e Evidence) CheckLimits(tests []Test) (limits []Limit) {
	for _, t := range tests {
		selected := t.Left.among(e.Variants)
		ran := slices.DeleteFunc(slices.Clone(selected), func(v record.Variant) bool { return v.Skipped != "" })
		// A limit on nothing but skipped variants must not vanish.
		if len(ran) == 0 {
			ran = selected
		}
		for _, v := range ran {
			limits = append(limits, e.checkLimit(t, v))
		}
	}
	return limits
}

func (e Evidence) checkLimit(t Test, v record.Variant) Limit {
	limit, m := Limit{Test: t, Variant: v.Name, Measured: "not measured", Undecided: true}, t.Left.Metric
	trials := trialfolder.Complete(e.Trials, v.Name)
	var values []float64
	for _, trial := range trials {
		if value, ok := trialfolder.Value(trial, m); ok {
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return limit
	}
	value, which := statistics.Summarize(values).Median, "median"
	inEach := metric.Define(m).Mishap || t.scope == everyTrial
	switch {
	case inEach && t.isUpperBound():
		value, which = slices.Max(values), "most"
	case inEach:
		value, which = slices.Min(values), "fewest"
	}
	limit.Measured = fmt.Sprintf("%s, the %s of %d", m.WithUnit(value), which, len(values))
	shortfall := e.Shortfall(v)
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
