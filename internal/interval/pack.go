package interval

import (
	"maps"
	"slices"
	"sync"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/metric"
)

// Packed is the sparse encoding of an Interval, in which an agent queues and sends it. It keeps
// whole histograms, since the percentiles of several hosts cannot be combined.
//
// TestNoFieldIsLost fails for a field of Interval that Pack, Merge or Reset forgets.
type Packed struct {
	Start, End, RoundsTook time.Duration
	Tail                   bool
	// Sums has the values of what sums returns.
	Sums      []int64
	Counts    map[metric.Metric]int64
	Errors    map[ErrorKind]int64
	Latencies map[metric.Latency][]Bucket
	Drops     []Drop
	Gaps      []Gap
}

// Bucket is a place in a histogram that is not empty.
type Bucket struct{ Value, Count int64 }

// sums returns the places of the fields that add up over hosts.
func sums(iv *Interval) []*int64 {
	return []*int64{
		&iv.Reads, &iv.Writes, &iv.ReplacedCreates, &iv.ReplacedWatches, &iv.Rollbacks, &iv.Clamped,
		(*int64)(&iv.CPU), &iv.Disconnected, &iv.Expired, &iv.ProbeWrites, &iv.ProbeErrors,
	}
}

// Pack encodes iv, and keeps nothing that it points to.
func Pack(iv *Interval) Packed {
	p := Packed{
		Start: iv.Start, End: iv.End, RoundsTook: iv.RoundsTook, Tail: iv.Tail,
		Counts: maps.Clone(iv.counts), Errors: maps.Clone(iv.Errors),
		Drops: slices.Clone(iv.Drops), Gaps: slices.Clone(iv.Gaps),
		Latencies: map[metric.Latency][]Bucket{},
	}
	for _, place := range sums(iv) {
		p.Sums = append(p.Sums, *place)
	}
	for name, h := range allLatencies(iv) {
		p.Latencies[name] = bucketsOf(h)
	}
	return p
}

// bucketValues has the least value of each place in a histogram.
var bucketValues = sync.OnceValue(func() (values []int64) {
	full := NewHistogram()
	Record(full, LatencyMax, 1)
	for _, bar := range full.Distribution() {
		values = append(values, bar.From)
	}
	return values
})

func bucketsOf(h *hdrhistogram.Histogram) (buckets []Bucket) {
	for i, count := range h.Export().Counts {
		if count > 0 {
			buckets = append(buckets, Bucket{bucketValues()[i], count})
		}
	}
	return buckets
}

// Merge fills sum with what one or more hosts measured in the same interval. It reuses sum's histograms.
func Merge(sum *Interval, shares []Packed) {
	sum.Reset()
	sum.Tail = shares[0].Tail
	for _, share := range shares {
		share.addTo(sum)
	}
}

func (p Packed) addTo(sum *Interval) {
	sum.Start = max(sum.Start, p.Start)
	sum.End = max(sum.End, p.End)
	sum.RoundsTook = max(sum.RoundsTook, p.RoundsTook)
	sum.Drops = append(sum.Drops, p.Drops...)
	sum.Gaps = append(sum.Gaps, p.Gaps...)
	for i, place := range sums(sum) {
		*place += p.Sums[i]
	}
	for m, count := range p.Counts {
		Count(sum, m, count)
	}
	for kind, count := range p.Errors {
		sum.Errors[kind] += count
	}
	for name, buckets := range p.Latencies {
		h := histogram(sum, name)
		for _, b := range buckets {
			_ = h.RecordValues(b.Value, b.Count) // It came from a histogram of the same range.
		}
	}
}
