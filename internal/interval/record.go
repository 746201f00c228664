package interval

import (
	"maps"
	"math"
	"slices"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/metric"
)

// fieldLatencies names what Interval.Histograms returns, in its order.
var fieldLatencies = []metric.Latency{
	metric.ReadLatency, metric.WriteLatency, metric.RoundLatency, metric.WatchLatency,
	metric.SpeculativeLatency, metric.ValidatedLatency, metric.Lag,
}

// Count adds n to a metric whose row is Counted.
func Count(iv *Interval, m metric.Metric, n int64) {
	if iv.counts == nil {
		iv.counts = map[metric.Metric]int64{}
	}
	iv.counts[m] += n
}

// Observe records one duration of a latency, in an interval that has been Reset.
func Observe(iv *Interval, name metric.Latency, value time.Duration) {
	iv.Clamped += Record(histogram(iv, name), value, 1)
}

// Record adds a value n times to a histogram, and returns how many it had to clamp.
func Record(h *hdrhistogram.Histogram, value time.Duration, n int64) (clamped int64) {
	if n > 0 {
		_ = h.RecordValues(int64(min(max(value, 0), LatencyMax)), n) // It fails only out of range.
	}
	if value > LatencyMax {
		return n
	}
	return 0
}

// Percentile reads milliseconds off a histogram of nanoseconds. It is NaN for an empty one.
func Percentile(h *hdrhistogram.Histogram, percent float64) float64 {
	if h.TotalCount() == 0 {
		return math.NaN()
	}
	return metric.Milliseconds(time.Duration(h.ValueAtPercentile(percent)))
}

// histogram returns that of a latency, which it makes at first use unless it is a field.
func histogram(iv *Interval, name metric.Latency) *hdrhistogram.Histogram {
	if i := slices.Index(fieldLatencies, name); i >= 0 {
		return *iv.Histograms()[i]
	}
	if iv.latencies == nil {
		iv.latencies = map[metric.Latency]*hdrhistogram.Histogram{}
	}
	if iv.latencies[name] == nil {
		iv.latencies[name] = NewHistogram()
	}
	return iv.latencies[name]
}

// allLatencies returns the histograms of iv that are not empty.
func allLatencies(iv *Interval) map[metric.Latency]*hdrhistogram.Histogram {
	all := map[metric.Latency]*hdrhistogram.Histogram{}
	maps.Copy(all, iv.latencies)
	for i, place := range iv.Histograms() {
		all[fieldLatencies[i]] = *place
	}
	maps.DeleteFunc(all, func(_ metric.Latency, h *hdrhistogram.Histogram) bool {
		return h == nil || h.TotalCount() == 0
	})
	return all
}
