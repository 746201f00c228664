package agent

import (
	"maps"
	"slices"
	"sync"
	"time"

	"zklab/loadgen"
)

// Interval is a loadgen.Interval as it goes to the runner. It keeps whole
// histograms, since the percentiles of several hosts cannot be combined.
type Interval struct {
	Start, End, RoundsTook, CPU                   time.Duration
	Tail                                          bool
	Reads, Writes, Clamped, Disconnected, Expired int64
	ProbeWrites, ProbeErrors, Rollbacks           int64
	ReplacedCreates, ReplacedWatches              int64
	Errors                                        map[loadgen.ErrorKind]int64
	Drops                                         []loadgen.Drop
	Gaps                                          []loadgen.Gap
	Histograms                                    [][]Bucket
}

// Bucket is a place in a histogram that is not empty.
type Bucket struct{ Value, Count int64 }

// bucketValues has the least value of each place in a histogram of loadgen's.
var bucketValues = sync.OnceValue(func() (values []int64) {
	full := loadgen.NewHistogram()
	_ = full.RecordValue(int64(loadgen.LatencyMax)) // It is in range.
	for _, bar := range full.Distribution() {
		values = append(values, bar.From)
	}
	return values
})

func pack(in *loadgen.Interval) Interval {
	out := Interval{
		Start: in.Start, End: in.End, RoundsTook: in.RoundsTook, CPU: in.CPU, Tail: in.Tail,
		Reads: in.Reads, Writes: in.Writes, Clamped: in.Clamped, Disconnected: in.Disconnected, Expired: in.Expired,
		ProbeWrites: in.ProbeWrites, ProbeErrors: in.ProbeErrors, Rollbacks: in.Rollbacks,
		ReplacedCreates: in.ReplacedCreates, ReplacedWatches: in.ReplacedWatches,
		Errors: maps.Clone(in.Errors), Drops: slices.Clone(in.Drops), Gaps: slices.Clone(in.Gaps),
	}
	for _, h := range in.Histograms() {
		var buckets []Bucket
		if (*h).TotalCount() > 0 {
			for i, count := range (*h).Export().Counts {
				if count > 0 {
					buckets = append(buckets, Bucket{bucketValues()[i], count})
				}
			}
		}
		out.Histograms = append(out.Histograms, buckets)
	}
	return out
}

// Merge fills sum with what several hosts measured in the same interval. It reuses sum's histograms.
func Merge(sum *loadgen.Interval, shares []Interval) {
	sum.Reset()
	sum.Start, sum.Tail = shares[0].Start, shares[0].Tail
	for i, h := range sum.Histograms() {
		for _, share := range shares {
			for _, b := range share.Histograms[i] {
				_ = (*h).RecordValues(b.Value, b.Count) // It came from a histogram of the same range.
			}
		}
	}
	for _, share := range shares {
		sum.Start, sum.End, sum.RoundsTook = max(sum.Start, share.Start), max(sum.End, share.End), max(sum.RoundsTook, share.RoundsTook)
		sum.Reads, sum.Writes, sum.CPU = sum.Reads+share.Reads, sum.Writes+share.Writes, sum.CPU+share.CPU
		sum.Clamped, sum.Disconnected, sum.Expired = sum.Clamped+share.Clamped, sum.Disconnected+share.Disconnected, sum.Expired+share.Expired
		sum.ProbeWrites, sum.ProbeErrors = sum.ProbeWrites+share.ProbeWrites, sum.ProbeErrors+share.ProbeErrors
		sum.Rollbacks += share.Rollbacks
		sum.ReplacedCreates += share.ReplacedCreates
		sum.ReplacedWatches += share.ReplacedWatches
		sum.Drops, sum.Gaps = append(sum.Drops, share.Drops...), append(sum.Gaps, share.Gaps...)
		for kind, count := range share.Errors {
			sum.Errors[kind] += count
		}
	}
}
