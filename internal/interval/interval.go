// Package interval is what the generator measures in one stretch of a run. The same type goes
// from the generator through the agent and the trial into the run folder.
//
// A new count or latency needs no field here. Record it with Count or Observe, and give it
// a row in the table of package metric: packing, merging and the totals then carry it.
package interval

import (
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/metric"
)

// LatencyMax is the top of every histogram's range.
const LatencyMax = time.Hour

// NewHistogram returns an empty histogram like those of an Interval, for
// merging them. It holds nanoseconds, to three digits or half a microsecond.
func NewHistogram() *hdrhistogram.Histogram {
	return hdrhistogram.New(int64(time.Microsecond), int64(LatencyMax), 3)
}

// ErrorKind names why requests failed: one of the constants, or a server's
// error code such as "NoAuth".
type ErrorKind string

// The failures that no server reports.
const (
	// ConnectionLoss is a request that was in flight when its connection ended.
	ConnectionLoss ErrorKind = "ConnectionLoss"
	// Unanswered is a request that still had no reply when the run gave up waiting.
	Unanswered ErrorKind = "Unanswered"
	// Unsent is a request of an open loop that came due and never found room to be sent.
	Unsent ErrorKind = "Unsent"
)

// Interval is what was measured in one stretch of a run. A request belongs to
// the interval in which it ended. All times count from the start of the run.
type Interval struct {
	// Start is a multiple of Config.Interval. End is the next multiple, or the end of the run.
	Start, End time.Duration
	// Tail marks the last Interval, which starts where the run ended and has
	// the requests that were then open. Its latencies and errors belong to the
	// run. Its reads and writes are not throughput.
	Tail bool

	// Reads and Writes count the clients' successful requests.
	Reads, Writes int64
	// ReplacedCreates counts the Writes that stood in for a create which would have passed a
	// bound: deletes, or setData while a client had nothing to delete. ReplacedWatches counts
	// the Reads that were a plain getData, where one more watch would have.
	ReplacedCreates, ReplacedWatches int64
	// Errors counts their other requests.
	Errors map[ErrorKind]int64
	// ReadLatency and WriteLatency have each successful request, and each
	// Unanswered or Unsent one at the age that it had reached.
	ReadLatency, WriteLatency *hdrhistogram.Histogram
	// RoundLatency has each round of a recipe, and WatchLatency each watch event from the send of its write.
	RoundLatency, WatchLatency *hdrhistogram.Histogram
	// SpeculativeLatency has each request that a branch agreed on, until that notice, and ValidatedLatency
	// until the final one. Rollbacks counts those that were invalidated instead.
	SpeculativeLatency, ValidatedLatency *hdrhistogram.Histogram
	Rollbacks                            int64
	// RoundsTook is set in the Tail of a run that finished its Config.Rounds.
	RoundsTook time.Duration
	// Clamped counts the latencies that were recorded as LatencyMax and were longer.
	Clamped int64

	// Lag has, for each request of an open loop, how late the generator sent
	// it. Time spent waiting for a connection or for room in the window is the
	// servers' doing, and is left out.
	Lag *hdrhistogram.Histogram
	// CPU is the processor time that this whole process used.
	CPU time.Duration

	// Drops has an entry for each server that lost connections, the prober's included.
	Drops []Drop
	// Disconnected is how many sessions had no connection when the interval
	// was emitted. In a closed loop they send nothing, and so show as no error.
	Disconnected int64
	// Expired counts the sessions that were found to have expired, and were replaced.
	Expired int64

	// ProbeWrites and ProbeErrors count the prober's requests, which are in none of the figures above.
	ProbeWrites, ProbeErrors int64
	// Gaps has, in order, the prober's gaps that ended in the interval: the
	// longest, and all of a millisecond or more. The Tail has the open one.
	Gaps []Gap

	// What has no field of its own. The fields and methods of Interval are public, as loadgen.Interval.
	counts    map[metric.Metric]int64
	latencies map[metric.Latency]*hdrhistogram.Histogram
}

// Histograms returns the places of the histograms among its fields, always in one order.
func (iv *Interval) Histograms() []**hdrhistogram.Histogram {
	return []**hdrhistogram.Histogram{
		&iv.ReadLatency, &iv.WriteLatency, &iv.RoundLatency, &iv.WatchLatency,
		&iv.SpeculativeLatency, &iv.ValidatedLatency, &iv.Lag,
	}
}

// Reset empties iv. It keeps the memory of what it had, and makes the histograms that it lacks.
func (iv *Interval) Reset() {
	old := *iv
	*iv = Interval{
		Errors: old.Errors, Drops: old.Drops[:0], Gaps: old.Gaps[:0],
		counts: old.counts, latencies: old.latencies,
	}
	if iv.Errors == nil {
		iv.Errors = map[ErrorKind]int64{}
	}
	clear(iv.Errors)
	clear(iv.counts)
	kept := old.Histograms()
	for i, place := range iv.Histograms() {
		*place = *kept[i]
		if *place == nil {
			*place = NewHistogram()
		}
	}
	for _, h := range allLatencies(iv) {
		h.Reset()
	}
}

// Drop counts the connections to one server that broke or fell silent in one interval.
type Drop struct {
	Server string
	// At is when the first of them was noticed.
	At    time.Duration
	Count int64
}

// Gap is a time in which the prober waited for a write, and no write of any client beside it was acknowledged.
// The first starts with the run. With a ProbePause, none begins before that pause ends.
type Gap struct {
	From, To time.Duration
	// Open says that the run ended first, so the gap's length is a lower bound.
	Open bool
}

// Length returns how long g lasted.
func (g Gap) Length() time.Duration { return g.To - g.From }
