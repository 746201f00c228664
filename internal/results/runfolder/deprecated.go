package runfolder

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/interval"
	"zklab/internal/results/record"
	"zklab/internal/results/trialfolder"
)

// This file keeps the released way to write a trial, which Run.Begin ties to this package.
// zklab itself uses BeginTrial, and nothing is to be added here.

// Interval is the part of an interval.Interval that a TrialWriter takes.
type Interval struct {
	// Start and End count from the start of the window.
	Start, End time.Duration
	// Tail marks the requests that were open when the window ended. Their
	// latencies and errors count, but they are not throughput.
	Tail          bool
	Reads, Writes int64
	Errors        map[string]int64
	// The histograms hold nanoseconds.
	ReadLatency, WriteLatency *hdrhistogram.Histogram
	// These may be nil.
	RoundLatency, WatchLatency, SpeculativeLatency, ValidatedLatency *hdrhistogram.Histogram
}

// TrialWriter forwards to a trialfolder.Writer.
type TrialWriter struct {
	trialfolder.Trial
	writer *trialfolder.Writer
}

// Begin adds a trial to the run. NewHistogram makes histograms of the range of its intervals.
//
// Deprecated: Runs are written by package experiments.
func (r *Run) Begin(variant string, repeat int, newHistogram func() *hdrhistogram.Histogram) (*TrialWriter, error) {
	w := new(TrialWriter)
	writer, err := r.beginTrial(&w.Trial, variant, repeat, newHistogram)
	if err != nil {
		return nil, err
	}
	w.writer = writer
	return w, nil
}

// Add records the next interval, and keeps nothing that it points to.
func (w *TrialWriter) Add(in Interval) error {
	failures := map[interval.ErrorKind]int64{}
	for kind, count := range in.Errors {
		failures[interval.ErrorKind(kind)] = count
	}
	return w.writer.Add(&interval.Interval{
		Start: in.Start, End: in.End, Tail: in.Tail, Reads: in.Reads, Writes: in.Writes, Errors: failures,
		ReadLatency: in.ReadLatency, WriteLatency: in.WriteLatency,
		RoundLatency: in.RoundLatency, WatchLatency: in.WatchLatency,
		SpeculativeLatency: in.SpeculativeLatency, ValidatedLatency: in.ValidatedLatency,
	})
}

// Path returns where a file of the trial belongs.
func (w *TrialWriter) Path(name string) string { return w.writer.Path(name) }

// SetEvents replaces the trial's events.
func (w *TrialWriter) SetEvents(events []trialfolder.Event) error { return w.writer.SetEvents(events) }

// AddUsage records a sample of each server.
func (w *TrialWriter) AddUsage(servers []trialfolder.Usage) error { return w.writer.AddUsage(servers) }

// AddHostUsage records a sample of each host.
func (w *TrialWriter) AddHostUsage(hosts []trialfolder.HostUsage) error {
	return w.writer.AddHostUsage(hosts)
}

// AddCensus records a census.
func (w *TrialWriter) AddCensus(c trialfolder.Census) error { return w.writer.AddCensus(c) }

// End works out the trial's metrics, and brings the run's summary up to date.
func (w *TrialWriter) End(status record.Status) error { return w.writer.End(status) }
