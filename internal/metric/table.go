package metric

// The metrics that code refers to by name.
const (
	OpsPerSecond    Metric = "ops_per_s"
	ReadsPerSecond  Metric = "reads_per_s"
	WritesPerSecond Metric = "writes_per_s"
	LatencyP50      Metric = "latency_p50_ms"
	LatencyP99      Metric = "latency_p99_ms"
	LatencyP999     Metric = "latency_p999_ms"
	LatencyMax      Metric = "latency_max_ms"
	LatencyClamped  Metric = "latency_clamped"
	Errors          Metric = "errors"

	Outage           Metric = "outage_ms"
	LongestGap       Metric = "longest_gap_ms"
	QuietGap         Metric = "quiet_gap_ms"
	Dropped          Metric = "dropped_connections"
	Expired          Metric = "expired_sessions"
	FrozenWrites     Metric = "frozen_writes"
	BatchBefore      Metric = "batch_before_ms"
	BatchBehind      Metric = "batch_behind_ms"
	ChangesPerSecond Metric = "changes_per_s"

	RoundsPerSecond Metric = "rounds_per_s"
	RoundP50        Metric = "round_p50_ms"
	RoundP99        Metric = "round_p99_ms"
	RoundsTime      Metric = "rounds_time_s"
	WatchP50        Metric = "watch_p50_ms"
	WatchP99        Metric = "watch_p99_ms"

	Speculated     Metric = "speculated"
	Validated      Metric = "validated"
	Rollbacks      Metric = "rollbacks"
	SpeculativeP50 Metric = "speculative_p50_ms"
	SpeculativeP99 Metric = "speculative_p99_ms"
	ValidatedP50   Metric = "validated_p50_ms"
	ValidatedP99   Metric = "validated_p99_ms"

	ClientsFewest Metric = "clients_fewest"
	ClientsMost   Metric = "clients_most"
	ClientsSpread Metric = "clients_spread"
	ClientsMoved  Metric = "clients_moved"

	PeakMemory Metric = "rss_peak_mib"
	PeakDisk   Metric = "disk_peak_mib"
	CPUTime    Metric = "cpu_s"

	GeneratorCPU    Metric = "generator_cpu_s"
	GeneratorLagP99 Metric = "generator_lag_p99_ms"
	GeneratorUse    Metric = "generator_use_percent"
	LinkUse         Metric = "link_use_percent"
	LeaderCPUUse    Metric = "leader_cpu_use_percent"
	CPUUse          Metric = "cpu_use_percent"
	DiskUse         Metric = "disk_use_percent"
	ClockError      Metric = "clock_error_ms"

	WarmupTime Metric = "warmup_s"
	RoundTrip  Metric = "rtt_ms"
	SyncTime   Metric = "sync_ms"
	LinkLate   Metric = "link_late_ms"
	DiskLate   Metric = "disk_late_ms"
)

// The latencies that the generator records.
const (
	ReadLatency        Latency = "read"
	WriteLatency       Latency = "write"
	RoundLatency       Latency = "round"
	WatchLatency       Latency = "watch"
	SpeculativeLatency Latency = "speculative"
	ValidatedLatency   Latency = "validated"
	Lag                Latency = "lag"
)

// table has every metric, in the order of the reports' columns and of the manual's list.
// After a change, rewrite that list with: go test ./internal/metric -update
var table = []Definition{
	// Requests.
	{
		Name: OpsPerSecond, Title: "Throughput", Unit: "ops/s", Better: More,
		Meaning: "successful requests over the window's length; for an event, over the whole intervals from it" +
			" to the next",
		Scope: AlsoEvent, Column: "throughput", EventColumn: "then",
		Ratio: true, Figure: true, Tolerance: 0.1,
	},
	{
		Name: ReadsPerSecond, Title: "Reads", Unit: "ops/s", Better: More,
		Meaning: "successful reads over the window's length",
	},
	{
		Name: WritesPerSecond, Title: "Writes", Unit: "ops/s", Better: More,
		Meaning: "successful writes over the window's length",
	},
	{
		Name: LatencyP50, Title: "Median latency", Unit: "ms", Better: Less,
		Meaning: "the median over reads and writes, with those still open when the window ended; for an event," +
			" over the whole intervals from it to the next",
		Scope: AlsoEvent, Column: "p50", Ratio: true, Figure: true,
	},
	{
		Name: LatencyP99, Title: "99th percentile of latency", Unit: "ms", Better: Less,
		Meaning: "their 99th percentile",
		Scope:   AlsoEvent, Column: "p99", Ratio: true, Figure: true, Tolerance: 0.3,
	},
	{
		Name: LatencyP999, Title: "99.9th percentile of latency", Unit: "ms", Better: Less,
		Meaning: "their 99.9th percentile",
	},
	{
		Name: LatencyMax, Title: "Longest latency", Unit: "ms", Better: Less,
		Meaning: "the longest of them",
	},
	{
		Name: LatencyClamped, Title: "Latencies over the range", Better: Less,
		Meaning: "latencies over 1 h, recorded as 1 h",
		Counted: true, Mishap: true,
	},
	{
		Name: Errors, Title: "Failed requests", Better: Less,
		Meaning: "failed requests, in all and [by kind](measuring.md#the-numbers)",
		Scope:   AlsoKind, Column: "errors", Mishap: true,
	},

	// Events.
	{
		Name: Outage, Title: "Outage", Unit: "ms", Better: Less,
		Meaning: "the longest [outage](measuring.md#outages) that any event caused or, without events, the " +
			"longest gap between writes",
		Scope: AlsoEvent, Column: "outage", EventColumn: "outage",
		Ratio: true, Figure: true, Tolerance: 0.3, Optional: true,
	},
	{
		Name: LongestGap, Title: "Longest gap after an event", Unit: "ms", Better: Less,
		Meaning: "the longest gap between writes from an event to the next, whatever caused it",
		Scope:   OnlyEvent,
	},
	{
		Name: QuietGap, Title: "Longest gap before any event", Unit: "ms", Better: Less,
		Meaning: "the longest gap between writes before the first event",
	},
	{
		Name: Dropped, Title: "Connections dropped", Better: Less,
		Meaning: "client connections lost on servers that were left running",
		Scope:   AlsoEvent, EventColumn: "connections dropped", Mishap: true,
	},
	{
		Name: Expired, Title: "Sessions expired", Better: Less,
		Meaning: "sessions lost",
		Counted: true, Mishap: true,
	},
	{
		Name: FrozenWrites, Title: "Writes acknowledged during a freeze", Better: Less,
		Meaning: "for an event with `freeze`, the writes acknowledged in the intervals that lie wholly inside " +
			"the freeze, but for the first",
		Scope: OnlyEvent,
	},
	{
		Name: BatchBefore, Title: "Mean write latency", Unit: "ms", Better: Less,
		Meaning: "in the workload `batches`, the mean latency of the batch before a change",
		Scope:   OnlyEvent, EventColumn: "batch before",
	},
	{
		Name: BatchBehind, Title: "Mean write latency", Unit: "ms", Better: Less,
		Meaning: "that of the batch behind it",
		Scope:   OnlyEvent, EventColumn: "batch behind",
	},
	{
		Name: ChangesPerSecond, Title: "Changes of membership made", Unit: "per s", Better: More,
		Meaning: "changes of membership that [churn](experiments.md#churn) made",
	},

	// Recipes and watches.
	{
		Name: RoundsPerSecond, Title: "Rounds", Unit: "per s", Better: More,
		Meaning: "a [recipe's rounds](workloads.md#recipes) over the window's length",
		Column:  "rounds", Figure: true,
	},
	{
		Name: RoundP50, Title: "Median latency of a round", Unit: "ms", Better: Less,
		Meaning: "the median time of a round",
		Column:  "round p50", From: RoundLatency, Percentile: 50,
	},
	{
		Name: RoundP99, Title: "99th percentile of a round's latency", Unit: "ms", Better: Less,
		Meaning: "its 99th percentile",
		From:    RoundLatency, Percentile: 99,
	},
	{
		Name: RoundsTime, Title: "Time for all rounds", Unit: "s", Better: Less,
		Meaning: "the time that `load.rounds` took",
		Column:  "all rounds",
	},
	{
		Name: WatchP50, Title: "Median latency of a watch", Unit: "ms", Better: Less,
		Meaning: "the median time from the send of a write to the arrival of its watch event",
		Column:  "watch p50", From: WatchLatency, Percentile: 50,
	},
	{
		Name: WatchP99, Title: "99th percentile of a watch's latency", Unit: "ms", Better: Less,
		Meaning: "its 99th percentile",
		Column:  "watch p99", Figure: true, From: WatchLatency, Percentile: 99,
	},

	// Speculation.
	{
		Name: Speculated, Title: "Requests agreed speculatively", Better: More,
		Meaning: "requests that got the [speculative notice](protocols.md#speculative-notices) of agreement",
	},
	{
		Name: Validated, Title: "Requests validated", Better: More,
		Meaning: "those that were then validated",
	},
	{
		Name: Rollbacks, Title: "Requests rolled back", Better: Less,
		Meaning: "those that were invalidated instead",
	},
	{
		Name: SpeculativeP50, Title: "Median time to speculative agreement", Unit: "ms", Better: Less,
		Meaning: "the median time of those requests until their first notice",
		From:    SpeculativeLatency, Percentile: 50,
	},
	{
		Name: SpeculativeP99, Title: "99th percentile of the time to speculative agreement",
		Unit: "ms", Better: Less,
		Meaning: "its 99th percentile",
		From:    SpeculativeLatency, Percentile: 99,
	},
	{
		Name: ValidatedP50, Title: "Median time to validation", Unit: "ms", Better: Less,
		Meaning: "the median time until their validation",
		From:    ValidatedLatency, Percentile: 50,
	},
	{
		Name: ValidatedP99, Title: "99th percentile of the time to validation", Unit: "ms", Better: Less,
		Meaning: "its 99th percentile",
		From:    ValidatedLatency, Percentile: 99,
	},

	// Where the clients are.
	{
		Name: ClientsFewest, Title: "Fewest clients on a server", Better: More,
		Meaning: "the fewest clients on a member, at the last census before the next event",
		Scope:   OnlyEvent,
	},
	{
		Name: ClientsMost, Title: "Most clients on a server", Better: Less,
		Meaning: "the most clients on a member, at that census",
		Scope:   OnlyEvent,
	},
	{
		Name: ClientsSpread, Title: "Spread of clients, (most - fewest) / mean", Better: Less,
		Meaning: "(most - fewest) / mean, at that census",
		Scope:   OnlyEvent, EventColumn: "spread",
	},
	{
		Name: ClientsMoved, Title: "Clients moved", Better: Less,
		Meaning: "clients that a census found on another server than the census before",
		Scope:   AlsoEvent, Column: "clients moved", EventColumn: "clients moved",
	},

	// Servers.
	{
		Name: PeakMemory, Title: "Peak memory of a server", Unit: "MiB", Better: Less,
		Meaning: "peak resident memory since a server's start, and the largest of them; on macOS it is the " +
			"largest sample",
		Scope: AlsoServer, Column: "memory",
		Ratio: true, Figure: true, Tolerance: 0.1, Optional: true,
	},
	{
		Name: PeakDisk, Title: "Peak disk use of a server", Unit: "MiB", Better: Less,
		Meaning: "the largest sample of a server's data folder, and the largest of them",
		Scope:   AlsoServer,
	},
	{
		Name: CPUTime, Title: "Processor time", Unit: "s", Better: Less,
		Meaning: "processor time of all servers, and of each",
		Scope:   AlsoServer,
	},

	// The generator and the hosts.
	{
		Name: GeneratorCPU, Title: "Processor time of the generator", Unit: "s", Better: Less,
		Meaning: "the generator's processor time",
	},
	{
		Name: GeneratorLagP99, Title: "99th percentile of the generator's lag", Unit: "ms", Better: Less,
		Meaning: "in an open loop, the 99th percentile of how late the generator sent",
		From:    Lag, Percentile: 99,
	},
	{
		Name: GeneratorUse, Title: "Use of the busiest client host", Unit: "%", Better: Less,
		Meaning: "how busy the busiest client host was, as a [possible bottleneck](hosts.md#the-bottleneck)",
	},
	{
		Name: LinkUse, Title: "Use of the busiest link", Unit: "%", Better: Less,
		Meaning: "likewise the busiest link",
	},
	{
		Name: LeaderCPUUse, Title: "Use of the leader's processors", Unit: "%", Better: Less,
		Meaning: "likewise the leader's processors",
	},
	{
		Name: CPUUse, Title: "Use of the busiest servers' processors", Unit: "%", Better: Less,
		Meaning: "likewise the busiest servers' processors",
	},
	{
		Name: DiskUse, Title: "Use of the busiest disk", Unit: "%", Better: Less,
		Meaning: "likewise the busiest disk",
	},
	{
		Name: ClockError, Title: "Error of the hosts' clocks", Unit: "ms", Better: Less,
		Meaning: "the largest error of a [host's clock](hosts.md#clocks)",
	},
	{
		Name: WarmupTime, Title: "Warm-up", Unit: "s", Better: Less,
		Meaning: "with `warmupMax`, how long the [warm-up](measuring.md#the-warm-up) lasted",
	},
	{
		Name: RoundTrip, Title: "Round trip", Unit: "ms", Better: Less,
		Meaning: "the median of the round trips [probed](hardware.md#it-checks-itself) before the load",
	},
	{
		Name: SyncTime, Title: "Sync", Unit: "ms", Better: Less,
		Meaning: "the median of the syncs of one page that were probed before the load",
	},
	{
		Name: LinkLate, Title: "Lateness of emulated round trips", Unit: "ms", Better: Less,
		Meaning: "on emulated hardware, how much too long a round trip took on average",
	},
	{
		Name: DiskLate, Title: "Lateness of emulated syncs", Unit: "ms", Better: Less,
		Meaning: "the same for a sync of the log",
	},
}
