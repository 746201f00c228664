package results

import "zklab/internal/metric"

// Metric names a number that a trial yields. Its unit is the end of its name.
// docs/run-folder.md lists them all.
type Metric = metric.Metric

// The metrics. One without samples is absent, never 0.
const (
	OpsPerSecond     = metric.OpsPerSecond
	ReadsPerSecond   = metric.ReadsPerSecond
	WritesPerSecond  = metric.WritesPerSecond
	Errors           = metric.Errors
	LatencyP50       = metric.LatencyP50
	LatencyP99       = metric.LatencyP99
	LatencyP999      = metric.LatencyP999
	LatencyMax       = metric.LatencyMax
	LatencyClamped   = metric.LatencyClamped
	Outage           = metric.Outage
	QuietGap         = metric.QuietGap
	Expired          = metric.Expired
	Dropped          = metric.Dropped
	PeakMemory       = metric.PeakMemory
	CPUTime          = metric.CPUTime
	GeneratorCPU     = metric.GeneratorCPU
	GeneratorLagP99  = metric.GeneratorLagP99
	PeakDisk         = metric.PeakDisk
	RoundsPerSecond  = metric.RoundsPerSecond
	RoundsTime       = metric.RoundsTime
	RoundP50         = metric.RoundP50
	RoundP99         = metric.RoundP99
	WatchP50         = metric.WatchP50
	WatchP99         = metric.WatchP99
	BatchBefore      = metric.BatchBefore
	BatchBehind      = metric.BatchBehind
	ClientsFewest    = metric.ClientsFewest
	ClientsMost      = metric.ClientsMost
	ClientsSpread    = metric.ClientsSpread
	ClientsMoved     = metric.ClientsMoved
	ClockError       = metric.ClockError
	GeneratorUse     = metric.GeneratorUse
	LinkUse          = metric.LinkUse
	CPUUse           = metric.CPUUse
	LeaderCPUUse     = metric.LeaderCPUUse
	DiskUse          = metric.DiskUse
	ChangesPerSecond = metric.ChangesPerSecond
	Speculated       = metric.Speculated
	Validated        = metric.Validated
	Rollbacks        = metric.Rollbacks
	SpeculativeP50   = metric.SpeculativeP50
	SpeculativeP99   = metric.SpeculativeP99
	ValidatedP50     = metric.ValidatedP50
	ValidatedP99     = metric.ValidatedP99
	FrozenWrites     = metric.FrozenWrites
)

// Metrics returns the metrics in order of name, without those of single events, servers and kinds of error.
func Metrics() []Metric { return metric.Names() }
