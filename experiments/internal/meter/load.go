package meter

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/experiments/internal/spec"
	"zklab/loadgen"
	"zklab/results"
)

// lagMaxMs is the lateness of the generator past which latencies say more about it than about the servers.
const lagMaxMs = 1

// Load writes the generator's intervals, and keeps totals over the window as far as it got.
type Load struct {
	variant *spec.Variant
	warmup  *Warmup
	writer  *results.TrialWriter

	// Elapsed is how much of the window has been measured, and Succeeded counts the requests that did so in it.
	Elapsed   time.Duration
	Succeeded int64
	// RoundsTook is 0 unless a recipe has finished its counted rounds.
	RoundsTook time.Duration

	cpu                              time.Duration
	lag, latency                     *hdrhistogram.Histogram
	clamped, expired, rollbacks      int64
	replacedCreates, replacedWatches int64
	// disconnected counts the sessions that stayed so for an interval.
	// lastDisconnected counts any, and so also those in mid-move.
	disconnected, lastDisconnected int64
}

// NewLoad returns the meter of a variant's load.
func NewLoad(v *spec.Variant, warmup *Warmup, writer *results.TrialWriter) *Load {
	return &Load{variant: v, warmup: warmup, writer: writer, lag: loadgen.NewHistogram(), latency: loadgen.NewHistogram()}
}

// Observe takes in an interval of the window.
func (m *Load) Observe(in *loadgen.Interval) error {
	warmup := m.warmup.Length()
	m.lag.Merge(in.Lag)
	m.latency.Merge(in.ReadLatency)
	m.latency.Merge(in.WriteLatency)
	m.clamped += in.Clamped
	m.expired += in.Expired
	m.rollbacks += in.Rollbacks
	m.replacedCreates += in.ReplacedCreates
	m.replacedWatches += in.ReplacedWatches
	m.RoundsTook = in.RoundsTook
	if !in.Tail {
		m.Elapsed = in.End - warmup
		m.Succeeded += in.Reads + in.Writes
		m.cpu += in.CPU
		m.disconnected = min(in.Disconnected, m.lastDisconnected)
		m.lastDisconnected = in.Disconnected
	}
	failures := make(map[string]int64, len(in.Errors))
	for kind, count := range in.Errors {
		failures[string(kind)] = count
	}
	return m.writer.Add(results.Interval{
		Start: in.Start - warmup, End: in.End - warmup, Tail: in.Tail,
		Reads: in.Reads, Writes: in.Writes, Errors: failures,
		ReadLatency: in.ReadLatency, WriteLatency: in.WriteLatency,
		RoundLatency: in.RoundLatency, WatchLatency: in.WatchLatency,
		SpeculativeLatency: in.SpeculativeLatency, ValidatedLatency: in.ValidatedLatency,
	})
}

// MeanLatency returns that of the window's requests.
func (m *Load) MeanLatency() time.Duration { return time.Duration(m.latency.Mean()) }

// Summarize adds what the writer cannot work out from the intervals.
func (m *Load) Summarize(t *results.Trial) {
	v := m.variant
	lag := results.Percentile(m.lag, 99)
	t.Metrics[results.GeneratorLagP99] = lag
	t.Metrics[results.GeneratorCPU] = m.cpu.Seconds()
	t.Metrics[results.LatencyClamped] = float64(m.clamped)
	t.Metrics[results.Expired] = float64(m.expired)
	t.Metrics[results.RoundsTime] = measured(m.RoundsTook) / 1000
	if v.Load.Speculative {
		t.Metrics[results.Rollbacks] = float64(m.rollbacks)
	}

	if lag > lagMaxMs {
		note(t, "lag", "The generator sent requests up to %s ms late (99th percentile), "+
			"and the latencies include that.", results.Number(lag))
	}
	if m.disconnected > 0 {
		note(t, "disconnected", "%d of the sessions had no connection at the end, and so sent nothing.", m.disconnected)
	}
	if bound := v.DescribeBound(m.replacedCreates, m.replacedWatches); bound != "" {
		note(t, "bound", "%s", bound)
	}
	if v.Prober && v.Load.ProbePause > 0 {
		note(t, "paced-prober", "%s", v.DescribeProber())
	}
	if m.clamped > 0 {
		note(t, "clamped", "%d of the latencies went over %s, and are recorded as that.", m.clamped, loadgen.LatencyMax)
	}
}
