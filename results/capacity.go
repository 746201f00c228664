package results

import (
	"zklab/internal/results/sizing"
)

// Condition is a state in which an ensemble's capacity is measured.
type Condition = sizing.Condition

// The conditions.
const (
	Healthy      = sizing.Healthy
	OneDown      = sizing.OneDown
	Reconfigured = sizing.Reconfigured
)

// Capacity is a question about capacity, and its answer as far as the search got.
type Capacity = sizing.Capacity

// Ensemble is a candidate, and what it holds.
type Ensemble = sizing.Ensemble

// Finding is the highest rate that holds the target in one condition.
type Finding = sizing.Finding

// Probe is one trial of a search.
type Probe = sizing.Probe

// Conditions returns every Condition.
func Conditions() []Condition {
	return sizing.Conditions()
}
