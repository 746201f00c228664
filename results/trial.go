package results

import (
	"bytes"
	"encoding/csv"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"sort"
	"time"

	"zklab/internal/metric"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Interval is what the generator measured in one stretch of a trial's window.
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

// logPeriod is the least that a line of the latency log covers. Encoding a
// histogram is costly, and takes its time from the machine under test.
const logPeriod = time.Second

// TrialWriter writes one trial as it goes. Fill in the Trial's Checks, Notes
// and further Metrics before End.
type TrialWriter struct {
	Trial
	run              *Run
	samples, latency *os.File

	elapsed       time.Duration
	reads, writes int64
	// The histograms of reads and writes hold what came in from logged to elapsed.
	logged                    time.Duration
	readLatency, writeLatency *hdrhistogram.Histogram
	interval, total           *hdrhistogram.Histogram
	speculated, validated     *hdrhistogram.Histogram
	rounds, watches           *hdrhistogram.Histogram
	roundsInWindow            int64
	stretch                   stretch
	censuses                  []Census
}

// stretch sums the intervals that lie wholly between one event and the next.
type stretch struct {
	event      int
	length     time.Duration
	operations int64
	latency    *hdrhistogram.Histogram
}

// Begin adds a trial to the run. NewHistogram makes histograms of the range of its intervals.
func (r *Run) Begin(variant string, repeat int, newHistogram func() *hdrhistogram.Histogram) (w *TrialWriter, err error) {
	w = &TrialWriter{
		Trial: r.nextTrial(), run: r,
		readLatency: newHistogram(), writeLatency: newHistogram(), interval: newHistogram(), total: newHistogram(),
		speculated: newHistogram(), validated: newHistogram(),
		rounds: newHistogram(), watches: newHistogram(), stretch: stretch{latency: newHistogram()},
	}
	w.Variant, w.Repeat, w.Status, w.Metrics = variant, repeat, Interrupted, map[Metric]float64{}
	if err := os.MkdirAll(w.Path(""), 0o777); err != nil {
		return nil, err
	}
	if err := errors.Join(writeJSON(w.Path(trialFile), w.Trial), w.SetEvents(nil)); err != nil {
		return nil, err
	}
	if w.samples, err = os.Create(w.Path(samplesFile)); err != nil {
		return nil, err
	}
	if w.latency, err = os.Create(w.Path(latencyFile)); err != nil {
		return nil, errors.Join(err, w.samples.Close())
	}
	log := hdrhistogram.NewHistogramLogWriter(w.latency)
	if err := errors.Join(w.writeSample(sampleColumns), log.OutputLogFormatVersion(), log.OutputLegend()); err != nil {
		return nil, errors.Join(err, w.samples.Close(), w.latency.Close())
	}
	return w, nil
}

// Path returns where a file of the trial belongs, such as a server's log.
func (w *TrialWriter) Path(name string) string { return filepath.Join(w.dir, name) }

func (w *TrialWriter) writeSample(row []string) error {
	return csv.NewWriter(w.samples).WriteAll([][]string{row})
}

// Add records the next interval, and keeps nothing that it points to.
func (w *TrialWriter) Add(in Interval) error {
	var failed int64
	for kind, count := range in.Errors {
		if count > 0 {
			failed += count
			w.Metrics[metric.OfErrorKind(kind)] += float64(count)
		}
	}
	w.Metrics[Errors] += float64(failed)
	w.interval.Reset()
	if lost := w.interval.Merge(in.ReadLatency) + w.interval.Merge(in.WriteLatency); lost > 0 {
		return errors.New("an interval has latencies beyond the range of the trial's histograms")
	}
	w.readLatency.Merge(in.ReadLatency)
	w.writeLatency.Merge(in.WriteLatency)
	absorb(w.rounds, in.RoundLatency)
	absorb(w.watches, in.WatchLatency)
	// A request counts as agreed when that is first known, and not again when it is validated.
	agreed := in.Writes + absorb(w.speculated, in.SpeculativeLatency) - absorb(w.validated, in.ValidatedLatency)
	if in.Tail {
		return nil
	}
	w.roundsInWindow = w.rounds.TotalCount()
	w.extendStretch(in)
	w.elapsed, w.reads, w.writes = in.End, w.reads+in.Reads, w.writes+in.Writes
	err := w.writeSample(Sample{
		Start: in.Start.Seconds(), Length: (in.End - in.Start).Seconds(),
		Reads: float64(in.Reads), Writes: float64(in.Writes), Errors: float64(failed),
		P50: Percentile(w.interval, 50), P99: Percentile(w.interval, 99), Max: Percentile(w.interval, 100), Agreed: float64(max(agreed, 0)),
	}.row())
	if err != nil || w.elapsed-w.logged < logPeriod {
		return err
	}
	return w.logLatency()
}

// absorb adds a histogram that may be nil to a sum, and returns its count.
func absorb(sum, h *hdrhistogram.Histogram) int64 {
	if h == nil || h.TotalCount() == 0 {
		return 0
	}
	sum.Merge(h)
	return h.TotalCount()
}

// eventsBefore counts the events that had happened by a time in seconds.
func (w *TrialWriter) eventsBefore(seconds float64) int {
	return sort.Search(len(w.Events), func(i int) bool { return w.Events[i].At >= seconds })
}

func (w *TrialWriter) extendStretch(in Interval) {
	if event := w.eventsBefore(in.End.Seconds()); event != w.stretch.event {
		w.endStretch()
		w.stretch.event = event
		return
	}
	w.stretch.length += in.End - in.Start
	w.stretch.operations += in.Reads + in.Writes
	w.stretch.latency.Merge(w.interval)
}

func (w *TrialWriter) endStretch() {
	if s := w.stretch; s.length > 0 && len(w.Events) > 0 {
		w.Metrics[OpsPerSecond.OfEvent(s.event)] = float64(s.operations) / s.length.Seconds()
		w.Metrics[LatencyP50.OfEvent(s.event)], w.Metrics[LatencyP99.OfEvent(s.event)] = Percentile(s.latency, 50), Percentile(s.latency, 99)
	}
	w.stretch.latency.Reset()
	w.stretch.length, w.stretch.operations = 0, 0
}

// Percentile reads milliseconds off a histogram of nanoseconds. It is NaN for an empty one.
func Percentile(h *hdrhistogram.Histogram, percent float64) float64 {
	if h.TotalCount() == 0 {
		return math.NaN()
	}
	return Milliseconds(time.Duration(h.ValueAtPercentile(percent)))
}

// Milliseconds converts to the unit of latencies and outages.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func (w *TrialWriter) logLatency() error {
	var lines bytes.Buffer
	for i, h := range []*hdrhistogram.Histogram{w.readLatency, w.writeLatency} {
		if h.TotalCount() == 0 {
			continue
		}
		w.total.Merge(h)
		h.SetTag([]string{"read", "write"}[i])
		h.SetStartTimeMs(w.logged.Milliseconds())
		h.SetEndTimeMs(w.elapsed.Milliseconds())
		if err := hdrhistogram.NewHistogramLogWriter(&lines).OutputIntervalHistogram(h); err != nil {
			return err
		}
		h.Reset()
	}
	w.logged = w.elapsed
	_, err := lines.WriteTo(w.latency)
	return err
}

// SetEvents replaces the trial's events. Each must be set before the interval in which it happened is added.
func (w *TrialWriter) SetEvents(events []Event) error {
	w.Events = events
	rows := [][]string{eventColumns}
	for _, e := range events {
		rows = append(rows, e.row())
	}
	return writeCSV(w.Path(eventsFile), rows)
}

// End works out the trial's metrics, and brings the run's summary up to date.
func (w *TrialWriter) End(status Status) error {
	err := errors.Join(w.logLatency(), w.samples.Close(), w.latency.Close())
	w.Status, w.succeeded = status, float64(w.reads+w.writes)
	if seconds := w.elapsed.Seconds(); seconds > 0 {
		w.Metrics[OpsPerSecond] = float64(w.reads+w.writes) / seconds
		w.Metrics[ReadsPerSecond] = float64(w.reads) / seconds
		w.Metrics[WritesPerSecond] = float64(w.writes) / seconds
		if w.roundsInWindow > 0 {
			w.Metrics[RoundsPerSecond] = float64(w.roundsInWindow) / seconds
		}
	}
	w.Metrics[RoundP50], w.Metrics[RoundP99] = Percentile(w.rounds, 50), Percentile(w.rounds, 99)
	w.Metrics[WatchP50], w.Metrics[WatchP99] = Percentile(w.watches, 50), Percentile(w.watches, 99)
	w.Metrics[SpeculativeP50], w.Metrics[SpeculativeP99] = Percentile(w.speculated, 50), Percentile(w.speculated, 99)
	w.Metrics[ValidatedP50], w.Metrics[ValidatedP99] = Percentile(w.validated, 50), Percentile(w.validated, 99)
	if _, asked := w.Metrics[Rollbacks]; asked {
		w.Metrics[Speculated], w.Metrics[Validated] = float64(w.speculated.TotalCount()), float64(w.validated.TotalCount())
	}
	w.endStretch()
	w.summarizeCensuses()
	for m, percent := range map[Metric]float64{LatencyP50: 50, LatencyP99: 99, LatencyP999: 99.9, LatencyMax: 100} {
		w.Metrics[m] = Percentile(w.total, percent)
	}
	for i, e := range w.Events {
		w.Metrics[Outage.OfEvent(i+1)], w.Metrics[Dropped.OfEvent(i+1)] = e.Outage, e.Dropped
	}
	maps.DeleteFunc(w.Metrics, func(_ Metric, value float64) bool { return math.IsNaN(value) || math.IsInf(value, 0) })
	w.run.Trials = append(w.run.Trials, w.Trial)
	return errors.Join(err, writeJSON(w.Path(trialFile), w.Trial), w.run.save())
}
