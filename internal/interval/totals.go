package interval

import (
	"maps"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/metric"
)

// Totals sums up, over a trial's intervals, what the table of metrics asks for.
type Totals struct {
	counts    map[metric.Metric]int64
	latencies map[metric.Latency]*hdrhistogram.Histogram
}

// NewTotals returns empty totals. NewHistogram makes histograms of the intervals' range.
func NewTotals(newHistogram func() *hdrhistogram.Histogram) *Totals {
	t := &Totals{counts: map[metric.Metric]int64{}, latencies: map[metric.Latency]*hdrhistogram.Histogram{}}
	for _, d := range metric.All() {
		if d.Counted {
			t.counts[d.Name] = 0
		}
		if d.From != "" && t.latencies[d.From] == nil {
			t.latencies[d.From] = newHistogram()
		}
	}
	return t
}

// Add takes in an interval.
func (t *Totals) Add(iv *Interval) {
	t.counts[metric.LatencyClamped] += iv.Clamped
	t.counts[metric.Expired] += iv.Expired
	for m, count := range iv.counts {
		t.counts[m] += count
	}
	for name, h := range allLatencies(iv) {
		if total := t.latencies[name]; total != nil {
			total.Merge(h)
		}
	}
}

// Latency returns all durations of a latency that a row of the table is taken from.
func (t *Totals) Latency(name metric.Latency) *hdrhistogram.Histogram { return t.latencies[name] }

// Counts returns the metrics that are Counted. One that nothing was added to is 0.
func (t *Totals) Counts() map[metric.Metric]int64 { return maps.Clone(t.counts) }

// Percentiles returns the metrics that are taken from a latency, but for those without samples.
func (t *Totals) Percentiles() map[metric.Metric]float64 {
	values := map[metric.Metric]float64{}
	for _, d := range metric.All() {
		if h := t.latencies[d.From]; h != nil && h.TotalCount() > 0 {
			values[d.Name] = Percentile(h, d.Percentile)
		}
	}
	return values
}
