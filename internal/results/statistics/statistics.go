// Package statistics summarizes repeats by their median and its interval.
package statistics

import (
	"fmt"
	"math"
	"slices"

	"golang.org/x/perf/benchmath"

	"zklab/internal/metric"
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
		return metric.Number(e.Median)
	}
	return fmt.Sprintf("%s [%s, %s]", metric.Number(e.Median), metric.Number(e.Low), metric.Number(e.High))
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

// SummarizeEach summarizes the repeats of each metric.
func SummarizeEach(samples map[metric.Metric][]float64) map[metric.Metric]Estimate {
	all := make(map[metric.Metric]Estimate, len(samples))
	for m, values := range samples {
		all[m] = Summarize(values)
	}
	return all
}
