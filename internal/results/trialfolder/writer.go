package trialfolder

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

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/interval"
	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
)

// logPeriod is the least that a line of the latency log covers. Encoding a
// histogram is costly, and takes its time from the machine under test.
const logPeriod = time.Second

// Writer writes one trial as it goes. Fill in the Trial's Checks, Notes
// and further Metrics before End.
type Writer struct {
	*Trial
	// Totals has what the intervals so far add up to.
	Totals *interval.Totals

	ended            func(Trial) error
	samples, latency *os.File

	elapsed       time.Duration
	reads, writes int64
	// The histograms of reads and writes hold what came in from logged to elapsed.
	logged                    time.Duration
	readLatency, writeLatency *hdrhistogram.Histogram
	// latest has the requests of the last interval, and total all that have been logged.
	latest, total  *hdrhistogram.Histogram
	roundsInWindow int64
	stretch        stretch
	censuses       []Census
}

// stretch sums the intervals that lie wholly between one event and the next.
type stretch struct {
	event      int
	length     time.Duration
	operations int64
	latency    *hdrhistogram.Histogram
}

// Begin makes the folder of t, which the writer then fills in. NewHistogram makes histograms of
// the range of its intervals. End calls ended, once the trial is written.
func Begin(t *Trial, newHistogram func() *hdrhistogram.Histogram, ended func(Trial) error) (w *Writer, err error) {
	w = &Writer{
		Trial: t, Totals: interval.NewTotals(newHistogram), ended: ended,
		readLatency: newHistogram(), writeLatency: newHistogram(), latest: newHistogram(), total: newHistogram(),
		stretch: stretch{latency: newHistogram()},
	}
	w.Status = record.Interrupted
	w.Metrics = map[metric.Metric]float64{}
	if err := os.MkdirAll(w.Path(""), 0o777); err != nil {
		return nil, err
	}
	if err := errors.Join(w.save(), w.SetEvents(nil)); err != nil {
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
func (w *Writer) Path(name string) string { return filepath.Join(w.dir, name) }

func (w *Writer) writeSample(row []string) error {
	return csv.NewWriter(w.samples).WriteAll([][]string{row})
}

// Add records the next interval, whose times count from the start of the window.
// It keeps nothing that the interval points to.
func (w *Writer) Add(in *interval.Interval) error {
	var failed int64
	for kind, count := range in.Errors {
		if count > 0 {
			failed += count
			w.Metrics[metric.OfErrorKind(string(kind))] += float64(count)
		}
	}
	w.Metrics[metric.Errors] += float64(failed)
	w.latest.Reset()
	if lost := w.latest.Merge(in.ReadLatency) + w.latest.Merge(in.WriteLatency); lost > 0 {
		return errors.New("an interval has latencies beyond the range of the trial's histograms")
	}
	w.readLatency.Merge(in.ReadLatency)
	w.writeLatency.Merge(in.WriteLatency)
	w.Totals.Add(in)
	if in.Tail {
		return nil
	}
	w.roundsInWindow = w.Totals.Latency(metric.RoundLatency).TotalCount()
	w.extendStretch(in)
	w.elapsed = in.End
	w.reads += in.Reads
	w.writes += in.Writes
	// A request counts as agreed when that is first known, and not again when it is validated.
	agreed := in.Writes + countOf(in.SpeculativeLatency) - countOf(in.ValidatedLatency)
	err := w.writeSample(Sample{
		Start: in.Start.Seconds(), Length: (in.End - in.Start).Seconds(),
		Reads: float64(in.Reads), Writes: float64(in.Writes), Errors: float64(failed),
		P50:    interval.Percentile(w.latest, 50),
		P99:    interval.Percentile(w.latest, 99),
		Max:    interval.Percentile(w.latest, 100),
		Agreed: float64(max(agreed, 0)),
	}.row())
	if err != nil || w.elapsed-w.logged < logPeriod {
		return err
	}
	return w.logLatency()
}

func countOf(h *hdrhistogram.Histogram) int64 {
	if h == nil {
		return 0
	}
	return h.TotalCount()
}

// eventsBefore counts the events that had happened by a time in seconds.
func (w *Writer) eventsBefore(seconds float64) int {
	return sort.Search(len(w.Events), func(i int) bool { return w.Events[i].At >= seconds })
}

func (w *Writer) extendStretch(in *interval.Interval) {
	if event := w.eventsBefore(in.End.Seconds()); event != w.stretch.event {
		w.endStretch()
		w.stretch.event = event
		return
	}
	w.stretch.length += in.End - in.Start
	w.stretch.operations += in.Reads + in.Writes
	w.stretch.latency.Merge(w.latest)
}

func (w *Writer) endStretch() {
	if s := w.stretch; s.length > 0 && len(w.Events) > 0 {
		w.Metrics[metric.OpsPerSecond.OfEvent(s.event)] = float64(s.operations) / s.length.Seconds()
		w.Metrics[metric.LatencyP50.OfEvent(s.event)] = interval.Percentile(s.latency, 50)
		w.Metrics[metric.LatencyP99.OfEvent(s.event)] = interval.Percentile(s.latency, 99)
	}
	w.stretch.latency.Reset()
	w.stretch.length, w.stretch.operations = 0, 0
}

func (w *Writer) logLatency() error {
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
func (w *Writer) SetEvents(events []Event) error {
	w.Events = events
	rows := [][]string{eventColumns}
	for _, e := range events {
		rows = append(rows, e.row())
	}
	return datafile.WriteCSV(w.Path(eventsFile), rows)
}

// End works out the trial's metrics, and hands it to the run.
func (w *Writer) End(status record.Status) error {
	err := errors.Join(w.logLatency(), w.samples.Close(), w.latency.Close())
	w.Status, w.succeeded = status, float64(w.reads+w.writes)
	if seconds := w.elapsed.Seconds(); seconds > 0 {
		w.Metrics[metric.OpsPerSecond] = float64(w.reads+w.writes) / seconds
		w.Metrics[metric.ReadsPerSecond] = float64(w.reads) / seconds
		w.Metrics[metric.WritesPerSecond] = float64(w.writes) / seconds
		if w.roundsInWindow > 0 {
			w.Metrics[metric.RoundsPerSecond] = float64(w.roundsInWindow) / seconds
		}
	}
	maps.Copy(w.Metrics, w.Totals.Percentiles())
	if _, asked := w.Metrics[metric.Rollbacks]; asked {
		w.Metrics[metric.Speculated] = float64(w.Totals.Latency(metric.SpeculativeLatency).TotalCount())
		w.Metrics[metric.Validated] = float64(w.Totals.Latency(metric.ValidatedLatency).TotalCount())
	}
	w.endStretch()
	w.summarizeCensuses()
	w.Metrics[metric.LatencyP50] = interval.Percentile(w.total, 50)
	w.Metrics[metric.LatencyP99] = interval.Percentile(w.total, 99)
	w.Metrics[metric.LatencyP999] = interval.Percentile(w.total, 99.9)
	w.Metrics[metric.LatencyMax] = interval.Percentile(w.total, 100)
	for i, e := range w.Events {
		w.Metrics[metric.Outage.OfEvent(i+1)] = e.Outage
		w.Metrics[metric.Dropped.OfEvent(i+1)] = e.Dropped
	}
	maps.DeleteFunc(w.Metrics, func(_ metric.Metric, value float64) bool {
		return math.IsNaN(value) || math.IsInf(value, 0)
	})
	err = errors.Join(err, w.save())
	return errors.Join(err, w.ended(*w.Trial))
}
