package results

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// Metric names a number that a trial yields. Its unit is the end of its name.
type Metric string

// The metrics. One without samples is absent, never 0.
const (
	OpsPerSecond     Metric = "ops_per_s"
	ReadsPerSecond   Metric = "reads_per_s"
	WritesPerSecond  Metric = "writes_per_s"
	Errors           Metric = "errors"
	LatencyP50       Metric = "latency_p50_ms"
	LatencyP99       Metric = "latency_p99_ms"
	LatencyP999      Metric = "latency_p999_ms"
	LatencyMax       Metric = "latency_max_ms"
	LatencyClamped   Metric = "latency_clamped"
	Outage           Metric = "outage_ms"
	QuietGap         Metric = "quiet_gap_ms"
	Expired          Metric = "expired_sessions"
	Dropped          Metric = "dropped_connections"
	PeakMemory       Metric = "rss_peak_mib"
	CPUTime          Metric = "cpu_s"
	GeneratorCPU     Metric = "generator_cpu_s"
	GeneratorLagP99  Metric = "generator_lag_p99_ms"
	PeakDisk         Metric = "disk_peak_mib"
	RoundsPerSecond  Metric = "rounds_per_s"
	RoundsTime       Metric = "rounds_time_s"
	RoundP50         Metric = "round_p50_ms"
	RoundP99         Metric = "round_p99_ms"
	WatchP50         Metric = "watch_p50_ms"
	WatchP99         Metric = "watch_p99_ms"
	BatchBefore      Metric = "batch_before_ms"
	BatchBehind      Metric = "batch_behind_ms"
	ClientsFewest    Metric = "clients_fewest"
	ClientsMost      Metric = "clients_most"
	ClientsSpread    Metric = "clients_spread"
	ClientsMoved     Metric = "clients_moved"
	ClockError       Metric = "clock_error_ms"
	GeneratorUse     Metric = "generator_use_percent"
	LinkUse          Metric = "link_use_percent"
	CPUUse           Metric = "cpu_use_percent"
	LeaderCPUUse     Metric = "leader_cpu_use_percent"
	DiskUse          Metric = "disk_use_percent"
	ChangesPerSecond Metric = "changes_per_s"
	Speculated       Metric = "speculated"
	Validated        Metric = "validated"
	Rollbacks        Metric = "rollbacks"
	SpeculativeP50   Metric = "speculative_p50_ms"
	SpeculativeP99   Metric = "speculative_p99_ms"
	ValidatedP50     Metric = "validated_p50_ms"
	ValidatedP99     Metric = "validated_p99_ms"
	FrozenWrites     Metric = "frozen_writes"
)

// meaning is what figures call a metric, and its unit.
type meaning struct{ title, unit string }

var meanings = map[Metric]meaning{
	OpsPerSecond: {"Throughput", "ops/s"}, ReadsPerSecond: {"Reads", "ops/s"}, WritesPerSecond: {"Writes", "ops/s"},
	Errors: {"Failed requests", ""}, LatencyClamped: {"Latencies over the range", ""},
	LatencyP50: {"Median latency", "ms"}, LatencyP99: {"99th percentile of latency", "ms"},
	LatencyP999: {"99.9th percentile of latency", "ms"}, LatencyMax: {"Longest latency", "ms"},
	Outage: {"Outage", "ms"}, QuietGap: {"Longest gap before any event", "ms"},
	Expired: {"Sessions expired", ""}, Dropped: {"Connections dropped", ""},
	PeakMemory: {"Peak memory of a server", "MiB"}, PeakDisk: {"Peak disk use of a server", "MiB"}, CPUTime: {"Processor time", "s"},
	GeneratorCPU: {"Processor time of the generator", "s"}, GeneratorLagP99: {"99th percentile of the generator's lag", "ms"},
	RoundsPerSecond: {"Rounds", "per s"}, RoundsTime: {"Time for all rounds", "s"},
	RoundP50: {"Median latency of a round", "ms"}, RoundP99: {"99th percentile of a round's latency", "ms"},
	WatchP50: {"Median latency of a watch", "ms"}, WatchP99: {"99th percentile of a watch's latency", "ms"},
	BatchBefore: {"Mean write latency", "ms"}, BatchBehind: {"Mean write latency", "ms"},
	ClientsFewest: {"Fewest clients on a server", ""}, ClientsMost: {"Most clients on a server", ""},
	ClientsSpread: {"Spread of clients, (most - fewest) / mean", ""}, ClientsMoved: {"Clients moved", ""},
	ClockError: {"Error of the hosts' clocks", "ms"}, GeneratorUse: {"Use of the busiest client host", "%"}, LinkUse: {"Use of the busiest link", "%"},
	CPUUse: {"Use of the busiest servers' processors", "%"}, LeaderCPUUse: {"Use of the leader's processors", "%"}, DiskUse: {"Use of the busiest disk", "%"},
	ChangesPerSecond: {"Changes of membership made", "per s"},
	Speculated:       {"Requests agreed speculatively", ""}, Validated: {"Requests validated", ""}, Rollbacks: {"Requests rolled back", ""},
	SpeculativeP50: {"Median time to speculative agreement", "ms"}, SpeculativeP99: {"99th percentile of the time to speculative agreement", "ms"},
	ValidatedP50: {"Median time to validation", "ms"}, ValidatedP99: {"99th percentile of the time to validation", "ms"},

	FrozenWrites: {"Writes acknowledged during a freeze", ""},
}

// Metrics returns the metrics in order of name, without those of single events, servers and kinds of error.
func Metrics() []Metric { return slices.Sorted(maps.Keys(meanings)) }

var ofOne = regexp.MustCompile(`^(event|server)_\d+_`)

// Base returns the metric that m is of one event, server or kind of error, or else m.
func (m Metric) Base() Metric {
	if strings.HasPrefix(string(m), errorsOfKind) {
		return Errors
	}
	return Metric(ofOne.ReplaceAllString(string(m), ""))
}

// Title names m and its unit, for an axis.
func (m Metric) Title() string {
	known := meanings[m.Base()]
	if known.unit == "" {
		return cmp.Or(known.title, string(m))
	}
	return known.title + " (" + known.unit + ")"
}

// MoreIsBetter reports whether a fall of m is a change for the worse.
func (m Metric) MoreIsBetter() bool {
	return strings.HasSuffix(string(m), "_per_s") || m.Base() == ClientsFewest
}

// WithUnit prints a value of m.
func (m Metric) WithUnit(value float64) string {
	return strings.TrimSpace(Number(value) + " " + meanings[m.Base()].unit)
}

// errorsOfKind begins the names of the metrics that split Errors by their cause.
const errorsOfKind = "errors_"

// OfEvent returns the name of m for one event of the timeline, counted from 1.
// Event 0 stands for the time before the first.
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
