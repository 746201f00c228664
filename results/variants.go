package results

import (
	"iter"

	"zklab/internal/results/record"
	"zklab/internal/results/statistics"
)

// Resource is something that can limit a trial.
type Resource = record.Resource

// The resources.
const (
	Generator  = record.Generator
	Network    = record.Network
	LeaderCPU  = record.LeaderCPU
	ServersCPU = record.ServersCPU
	Disk       = record.Disk
)

// SaturatedPercent is the use from which a resource counts as the limit.
const SaturatedPercent = record.SaturatedPercent

// Bottleneck is the resource that limited a variant, or else the one that came nearest to it.
type Bottleneck = record.Bottleneck

// Emulation says that a variant's links and disks were emulated, and its data kept in memory.
type Emulation = record.Emulation

// Testbed says what a run's hosts were.
type Testbed = record.Testbed

// The testbeds.
const (
	Local      = record.Local
	Namespaces = record.Namespaces
	Inventory  = record.Inventory
)

// Role is what a host does in a run.
type Role = record.Role

// The roles.
const (
	Servers           = record.Servers
	Clients           = record.Clients
	ServersAndClients = record.ServersAndClients
)

// Host is a machine, or a namespace, that ran the generator or servers.
type Host = record.Host

// Clock is how far a host's clocks were ahead of the runner's in a trial, and how wrong that may be.
type Clock = record.Clock

// The labels that tell merged runs apart.
const (
	ExperimentKey = record.ExperimentKey
	RunKey        = record.RunKey
)

// Confidence is the level that intervals aim at. It takes six repeats to reach it.
const Confidence = statistics.Confidence

// Estimate is the median of N repeats, and an interval that holds the true
// median with the stated confidence, whatever the distribution.
type Estimate = statistics.Estimate

// Status says how a run or a trial ended.
type Status = record.Status

// The statuses. What is under way is stored as Interrupted, which is then
// still true if the runner is killed.
const (
	Complete    = record.Complete
	Interrupted = record.Interrupted
	Failed      = record.Failed
	Incomplete  = record.Incomplete
)

// Variant is one set-up of an experiment, and what its repeats measured.
type Variant = record.Variant

// Label is a named value, such as a variant's place on one axis of vary.
type Label = record.Label

// TargetKey labels the server under test. Ratios are taken along it.
const TargetKey = record.TargetKey

// Note is something that a reader must know before trusting the numbers.
type Note = record.Note

// Ratio compares two variants that differ only in their target, or in an overlay their run.
type Ratio = record.Ratio

// Name joins labels into the name of a variant, as in servers=3/target=apache.
func Name(labels []Label) string {
	return record.Name(labels)
}

// Groups yields the variants that agree in the labels picked, with those labels, in order of first appearance.
func Groups(variants []Variant, pick func(Label) bool) iter.Seq2[[]Label, []Variant] {
	return record.Groups(variants, pick)
}

// Summarize returns the median of some repeats, with its interval.
func Summarize(values []float64) Estimate {
	return statistics.Summarize(values)
}

// BottleneckOf names the first resource that was saturated, or else the busiest.
func BottleneckOf(metrics map[Metric]Estimate) Bottleneck {
	return record.BottleneckOf(metrics)
}
