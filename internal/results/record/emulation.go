package record

import (
	"fmt"
	"slices"
	"strings"

	"zklab/internal/metric"
)

// The kinds of note that say that emulated hardware did not set a trial's pace.
const (
	NoteEmulationLate = "emulation-late"
	NoteMachine       = "machine"
	NoteGenerator     = "generator"
)

// Emulation says that a variant's links and disks were emulated, and its data kept in memory.
type Emulation struct {
	// Hardware is the name of what was emulated, if it has one.
	Hardware string `json:"hardware,omitempty"`
	// Slowdown is how many times as slow as described it was. Results are as measured, whatever this is.
	Slowdown float64 `json:"slowdown"`
}

// AtFullSpeed returns what a time or a rate that was measured under a slowdown stands for.
func AtFullSpeed(e *Emulation, m metric.Metric, value float64) float64 {
	switch unit := metric.Define(m).Unit; {
	case e == nil:
		return value
	case unit == "ms" || unit == "s":
		return value / e.Slowdown
	case unit == "ops/s" || unit == "per s":
		return value * e.Slowdown
	}
	return value
}

// EmulationLabel names the emulated hardware of some variants. It is empty if they had none.
func EmulationLabel(variants []Variant) string {
	var names, factors []string
	emulated := 0
	for _, v := range variants {
		if v.Emulated == nil {
			continue
		}
		emulated++
		if name := v.Emulated.Hardware; name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
		if factor := fmt.Sprint(v.Emulated.Slowdown); !slices.Contains(factors, factor) {
			factors = append(factors, factor)
		}
	}
	if emulated == 0 {
		return ""
	}
	label := strings.TrimSpace("emulated hardware " + strings.Join(names, ", "))
	if !slices.Equal(factors, []string{"1"}) {
		label += fmt.Sprintf(", slowed down %s times", strings.Join(factors, " or "))
	}
	if slices.ContainsFunc(variants, func(v Variant) bool { return v.Emulated == nil && v.Skipped == "" }) {
		label += ", in part"
	}
	return label
}
