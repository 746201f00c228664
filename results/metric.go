package results

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
)

// Metric names a number that a trial yields. Its unit is the end of its name.
type Metric string

// The metrics. One without samples is absent, never 0.
const (
	OpsPerSecond    Metric = "ops_per_s"
	ReadsPerSecond  Metric = "reads_per_s"
	WritesPerSecond Metric = "writes_per_s"
	Errors          Metric = "errors"
	LatencyP50      Metric = "latency_p50_ms"
	LatencyP99      Metric = "latency_p99_ms"
	LatencyP999     Metric = "latency_p999_ms"
	LatencyMax      Metric = "latency_max_ms"
	LatencyClamped  Metric = "latency_clamped"
	Outage          Metric = "outage_ms"
	QuietGap        Metric = "quiet_gap_ms"
	Expired         Metric = "expired_sessions"
	Dropped         Metric = "dropped_connections"
	PeakMemory      Metric = "rss_peak_mib"
	CPUTime         Metric = "cpu_s"
	GeneratorCPU    Metric = "generator_cpu_s"
	GeneratorLagP99 Metric = "generator_lag_p99_ms"
)

// errorsOfKind begins the names of the metrics that split Errors by their cause.
const errorsOfKind = "errors_"

// OfEvent returns the name of m for one event of the timeline, counted from 1.
func (m Metric) OfEvent(number int) Metric { return Metric(fmt.Sprintf("event_%d_%s", number, m)) }

// OfServer returns the name of m for one server.
func (m Metric) OfServer(id int64) Metric { return Metric(fmt.Sprintf("server_%d_%s", id, m)) }

// Number prints a measurement for readers: three significant digits, or a whole number if it has more.
func Number(v float64) string {
	if v == math.Trunc(v) || math.Abs(v) >= 99.95 {
		return humanize.Commaf(math.Round(v))
	}
	return fmt.Sprintf("%.*f", 2-int(math.Floor(math.Log10(math.Abs(v)))), v)
}
