package meter

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/experiments/internal/spec"
	"zklab/internal/interval"
	"zklab/internal/metric"
	"zklab/internal/results/trialfolder"
	"zklab/results"
)

// lagMaxMs is the lateness of the generator past which latencies say more about it than about the servers.
const lagMaxMs = 1

// Load writes the generator's intervals, and keeps totals over the window as far as it got.
type Load struct {
	variant *spec.Variant
	warmup  *Warmup
	writer  *trialfolder.Writer

	// Elapsed is how much of the window has been measured, and Succeeded counts the requests that did so in it.
	Elapsed   time.Duration
	Succeeded int64
	// RoundsTook is 0 unless a recipe has finished its counted rounds.
	RoundsTook time.Duration

	cpu                              time.Duration
	latency                          *hdrhistogram.Histogram
	rollbacks                        int64
	replacedCreates, replacedWatches int64
	// disconnected counts the sessions that stayed so for an interval.
	// lastDisconnected counts any, and so also those in mid-move.
	disconnected, lastDisconnected int64
}

// NewLoad returns the meter of a variant's load.
func NewLoad(v *spec.Variant, warmup *Warmup, writer *trialfolder.Writer) *Load {
	return &Load{variant: v, warmup: warmup, writer: writer, latency: interval.NewHistogram()}
}

// Observe takes in an interval of the window.
func (m *Load) Observe(in *interval.Interval) error {
	warmup := m.warmup.Length()
	m.latency.Merge(in.ReadLatency)
	m.latency.Merge(in.WriteLatency)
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
	inWindow := *in
	inWindow.Start -= warmup
	inWindow.End -= warmup
	return m.writer.Add(&inWindow)
}

// MeanLatency returns that of the window's requests.
func (m *Load) MeanLatency() time.Duration { return time.Duration(m.latency.Mean()) }

// Summarize adds the counts of the load, and what the writer cannot work out from the intervals.
func (m *Load) Summarize(t *results.Trial) {
	v := m.variant
	counts := m.writer.Totals.Counts()
	for name, count := range counts {
		t.Metrics[name] = float64(count)
	}
	t.Metrics[results.GeneratorCPU] = m.cpu.Seconds()
	t.Metrics[results.RoundsTime] = measured(m.RoundsTook) / 1000
	if v.Load.Speculative {
		t.Metrics[results.Rollbacks] = float64(m.rollbacks)
	}

	if lag := m.writer.Totals.Percentiles()[results.GeneratorLagP99]; lag > lagMaxMs {
		note(t, "lag", "The generator sent requests up to %s ms late (99th percentile), "+
			"and the latencies include that.", metric.Number(lag))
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
	if clamped := counts[results.LatencyClamped]; clamped > 0 {
		note(t, "clamped", "%d of the latencies went over %s, and are recorded as that.", clamped, interval.LatencyMax)
	}
}
