package gate

import (
	"math"
	"slices"

	"zklab/internal/metric"
	"zklab/results"
)

// repeatsMax is the most that an experiment may have.
const repeatsMax = 1000

// Change is one metric of one variant, on both sides.
type Change struct {
	Variant string         `json:"variant"`
	Metric  results.Metric `json:"metric"`
	// Baseline and Candidate are medians, of N trials or more.
	Baseline  float64 `json:"baseline"`
	Candidate float64 `json:"candidate"`
	N         int     `json:"n"`
	// Change, Low and High are shares of the baseline: -0.1 is a tenth less. They are nil without the trials for them.
	Change *float64 `json:"change"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
	// Tolerance is the worst change that passes.
	Tolerance float64 `json:"tolerance"`
	Verdict   Verdict `json:"verdict"`
	Repeats   int     `json:"repeats_to_settle,omitempty"`
	Detail    string  `json:"detail,omitempty"`
}

// usualTolerances are for an experiment that names none.
func (r *Result) usualTolerances(variant string) (usual []results.Tolerance) {
	for _, d := range metric.All() {
		measured := len(values(r.sides[0].Run, variant, d.Name))+len(values(r.sides[1].Run, variant, d.Name)) > 0
		if d.Tolerance > 0 && (measured || !d.Optional) {
			usual = append(usual, results.Tolerance{Quantity: results.Quantity{Metric: d.Name}, Share: d.Tolerance})
		}
	}
	return usual
}

func (r *Result) choose(overrides []results.Tolerance) (changes []Change) {
	b := r.sides[0].Run
	for _, v := range b.Variants {
		tolerances := b.Analysis.Tolerances
		if len(tolerances) == 0 {
			tolerances = r.usualTolerances(v.Name)
		}
		for _, t := range slices.Concat(tolerances, overrides) {
			if !t.Quantity.Selects(v.Labels) {
				continue
			}
			change := Change{Variant: v.Name, Metric: t.Quantity.Metric, Tolerance: t.Share}
			if change.Metric.MoreIsBetter() {
				change.Tolerance = -t.Share
			}
			if i := slices.IndexFunc(changes, func(c Change) bool { return c.Variant == v.Name && c.Metric == change.Metric }); i >= 0 {
				changes[i] = change
			} else {
				changes = append(changes, change)
			}
		}
	}
	return changes
}

func complete(run *results.Run, variant string) []results.Trial {
	trials := slices.DeleteFunc(run.Counted(variant), func(t results.Trial) bool { return t.Status != results.Complete })
	slices.SortStableFunc(trials, func(a, b results.Trial) int { return a.Repeat - b.Repeat })
	return trials
}

// values returns a metric of each complete trial that has it, in the order of their repeats.
func values(run *results.Run, variant string, m results.Metric) (values []float64) {
	for _, t := range complete(run, variant) {
		if value, ok := t.Metrics[m]; ok {
			values = append(values, value)
		}
	}
	return values
}

func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, v := range values {
		logs[i] = math.Log(v)
	}
	return logs
}

func (r *Result) shift(before, after []float64, alpha float64) shift {
	if r.Paired && len(before) == len(after) {
		return pairedShift(before, after, alpha)
	}
	return unpairedShift(before, after, alpha)
}

// measure works in logarithms, where a ratio is a shift.
func (r *Result) measure(c *Change, alpha float64) {
	var sides [2][]float64
	for i, side := range r.sides {
		sides[i] = values(side.Run, c.Variant, c.Metric)
		if n := len(sides[i]); n == 0 || n < len(complete(side.Run, c.Variant)) {
			c.Verdict, c.Detail = Broken, "the "+sideNames[i]+" did not measure it in every trial"
			return
		}
	}
	c.Baseline, c.Candidate, c.N = results.Summarize(sides[0]).Median, results.Summarize(sides[1]).Median, min(len(sides[0]), len(sides[1]))
	if min(slices.Min(sides[0]), slices.Min(sides[1])) <= 0 {
		c.Verdict, c.Detail = Broken, "it was 0 in a trial, which gives no ratio; bound it with a limit instead"
		return
	}
	s := r.shift(logarithms(sides[0]), logarithms(sides[1]), alpha)
	if c.Change = new(math.Expm1(s.centre)); math.IsInf(s.low, 0) {
		c.Verdict, c.Detail = Inconclusive, "too few trials for an interval"
		for c.Repeats = c.N + 1; math.IsInf(r.shift(make([]float64, c.Repeats), make([]float64, c.Repeats), alpha).low, 0); {
			c.Repeats++
		}
		return
	}
	c.Low, c.High = new(math.Expm1(s.low)), new(math.Expm1(s.high))
	c.judge(s)
}

// judge passes a change whose whole interval is within the tolerance. It
// blames one that is past the tolerance, once the interval rules out chance.
func (c *Change) judge(s shift) {
	bound := math.Log1p(c.Tolerance)
	if c.Metric.MoreIsBetter() {
		s, bound = shift{-s.centre, -s.high, -s.low}, -bound
	}
	switch {
	case s.high <= bound:
		c.Verdict = Pass
	case s.low > 0 && s.centre > bound:
		c.Verdict = Regression
	default:
		// An interval narrows with the root of the repeats. Twice the bare need makes it likely that they suffice.
		excess := (s.high - s.centre) / (bound - s.centre)
		if s.centre > bound {
			excess = (s.centre - s.low) / s.centre
		}
		c.Verdict = Inconclusive
		if needed := 2 * float64(c.N) * excess * excess; needed <= repeatsMax {
			c.Repeats = int(math.Ceil(needed))
		}
	}
}
