package claims

import (
	"zklab/internal/metric"
)

// Figure is a figure that an experiment's file asks for. It shows either a
// Signal over time, or metrics for each variant.
type Figure struct {
	Name    string `json:"name"`
	Caption string `json:"caption,omitempty"`
	// Axis replaces the name of the metric or the signal.
	Axis   string `json:"axis,omitempty"`
	Signal Signal `json:"signal,omitempty"`
	// X is the key of vary that the metric is drawn over. Without one, each variant has a bar for each of Y.
	X string        `json:"x,omitempty"`
	Y []NamedMetric `json:"y,omitempty"`
}

// NamedMetric is a metric with what a figure calls it.
type NamedMetric struct {
	Name   string        `json:"name,omitempty"`
	Metric metric.Metric `json:"metric"`
}

// Signal is something that a trial samples over time.
type Signal string

// The signals.
const (
	SignalThroughput   Signal = "throughput"
	SignalLatency      Signal = "latency"
	SignalAgreed       Signal = "agreed"
	SignalClients      Signal = "clients"
	SignalMoved        Signal = "moved"
	SignalCPU          Signal = "cpu"
	SignalMemory       Signal = "memory"
	SignalDisk         Signal = "disk"
	SignalHostCPU      Signal = "host-cpu"
	SignalHostSent     Signal = "host-sent"
	SignalHostReceived Signal = "host-received"
)

// Signals returns every Signal.
func Signals() []Signal {
	return []Signal{
		SignalThroughput, SignalLatency, SignalAgreed, SignalClients, SignalMoved, SignalCPU, SignalMemory, SignalDisk,
		SignalHostCPU, SignalHostSent, SignalHostReceived,
	}
}
