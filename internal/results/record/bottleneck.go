package record

import (
	"fmt"

	"zklab/internal/metric"
	"zklab/internal/results/statistics"
)

// Resource is something that can limit a trial.
type Resource string

// The resources.
const (
	Generator  Resource = "the generator"
	Network    Resource = "network"
	LeaderCPU  Resource = "leader CPU"
	ServersCPU Resource = "servers' CPU"
	Disk       Resource = "disk"
)

// SaturatedPercent is the use from which a resource counts as the limit.
const SaturatedPercent = 85

// Bottleneck is the resource that limited a variant, or else the one that came nearest to it.
type Bottleneck struct {
	Resource Resource `json:"resource,omitempty"`
	Percent  float64  `json:"percent,omitempty"`
}

// resources is in order of blame.
// The disk is last, since a log that syncs in groups keeps it busy well below its limit.
var resources = []struct {
	Resource
	metric.Metric
}{
	{Generator, metric.GeneratorUse},
	{Network, metric.LinkUse},
	{LeaderCPU, metric.LeaderCPUUse},
	{ServersCPU, metric.CPUUse},
	{Disk, metric.DiskUse},
}

// BottleneckOf names the first resource that was saturated, or else the busiest.
func BottleneckOf(metrics map[metric.Metric]statistics.Estimate) (b Bottleneck) {
	for _, r := range resources {
		if percent := metrics[r.Metric].Median; percent > b.Percent && !b.Saturated() {
			b = Bottleneck{r.Resource, percent}
		}
	}
	return b
}

// Saturated reports whether the resource really was the limit.
func (b Bottleneck) Saturated() bool { return b.Percent >= SaturatedPercent }

func (b Bottleneck) String() string {
	switch {
	case b.Resource == "":
		return ""
	case b.Saturated():
		return fmt.Sprintf("%s (%.0f%%)", b.Resource, b.Percent)
	}
	return fmt.Sprintf("none; %s at %.0f%%", b.Resource, b.Percent)
}
