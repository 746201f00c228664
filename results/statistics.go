package results

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"zklab/internal/metric"

	"golang.org/x/perf/benchmath"
)

// Confidence is the level that intervals aim at. It takes six repeats to reach it.
const Confidence = 0.95

// Estimate is the median of N repeats, and an interval that holds the true
// median with the stated confidence, whatever the distribution.
type Estimate struct {
	Median     float64 `json:"median"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
	N          int     `json:"n"`
	Confidence float64 `json:"confidence"`
}

func (e Estimate) String() string {
	if e.Low == e.High {
		return Number(e.Median)
	}
	return fmt.Sprintf("%s [%s, %s]", Number(e.Median), Number(e.Low), Number(e.High))
}

// Summarize returns the median of some repeats, with its interval.
func Summarize(values []float64) Estimate {
	values = slices.Clone(values) // The sample sorts them.
	sample := benchmath.NewSample(values, &benchmath.DefaultThresholds)
	s := benchmath.AssumeNothing.Summary(sample, Confidence)
	e := Estimate{Median: s.Center, Low: s.Lo, High: s.Hi, N: len(values), Confidence: s.Confidence}
	if math.IsInf(s.Lo, 0) || math.IsInf(s.Hi, 0) {
		// The range misses the median only if every repeat falls on one side of it.
		e.Low, e.High = slices.Min(values), slices.Max(values)
		e.Confidence = 1 - math.Pow(2, float64(1-e.N))
	}
	return e
}

func estimates(samples map[Metric][]float64) map[Metric]Estimate {
	all := make(map[Metric]Estimate, len(samples))
	for m, values := range samples {
		all[m] = Summarize(values)
	}
	return all
}

// summarize works the trials into the variants, the ratios and the claims.
func (r *Run) summarize() {
	if len(r.Parts) > 0 {
		r.Claims = r.suiteClaims()
		return
	}
	for i := range r.Variants {
		v := &r.Variants[i]
		samples := map[Metric][]float64{}
		v.Notes = nil
		trials := r.Counted(v.Name)
		for _, t := range trials {
			for m, value := range t.Metrics {
				samples[m] = append(samples[m], value)
			}
			for _, note := range t.Notes {
				if !slices.ContainsFunc(v.Notes, func(n Note) bool { return n.Kind == note.Kind }) {
					v.Notes = append(v.Notes, note)
				}
			}
		}
		for m, values := range samples {
			if metric.ErrorKind(m) != "" {
				// A trial that lacks a kind of error had none of it.
				samples[m] = append(values, make([]float64, len(trials)-len(values))...)
			}
		}
		v.Metrics = estimates(samples)
	}
	r.Ratios, r.Claims, r.Limits = r.ratios(TargetKey), r.claims(), r.CheckLimits(r.Analysis.Limits)
}

// ratios divides the first variant of each set-up by each later one that differs from it in key.
func (r *Run) ratios(key string) []Ratio {
	var ratios []Ratio
	first := map[string]Variant{}
	for _, v := range r.Variants {
		target, others := v.Split(key)
		name := Name(others)
		numerator, seen := first[name]
		if !seen {
			first[name] = v
			continue
		}
		if metrics := pairedRatios(r.Counted(numerator.Name), r.Counted(v.Name)); len(metrics) > 0 {
			firstTarget, _ := numerator.Split(key)
			ratios = append(ratios, Ratio{Name: name, Numerator: firstTarget, Denominator: target, Metrics: metrics})
		}
	}
	return ratios
}

// pairedRatios divides within each repeat, so that a drift of the machine cancels out.
func pairedRatios(numerators, denominators []Trial) map[Metric]Estimate {
	samples := map[Metric][]float64{}
	for above, below := range paired(numerators, denominators) {
		for _, m := range metric.Ratios() {
			if value, ok := above.Metrics[m]; ok && below.Metrics[m] > 0 {
				samples[m] = append(samples[m], value/below.Metrics[m])
			}
		}
	}
	return estimates(samples)
}

// paired yields the complete trials of two variants that were in the same repeat.
func paired(first, second []Trial) iter.Seq2[Trial, Trial] {
	return func(yield func(Trial, Trial) bool) {
		for _, t := range first {
			i := slices.IndexFunc(second, func(other Trial) bool { return other.Repeat == t.Repeat })
			if i >= 0 && t.Status == Complete && second[i].Status == Complete && !yield(t, second[i]) {
				return
			}
		}
	}
}
