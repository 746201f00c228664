package spec

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/loadgen"
)

const (
	// growthUsual bounds a load on a running ensemble. It is a small part of Apache's default heap.
	growthUsual = 64 << 20
	growthMax   = 1 << 50

	// Beside a rate, the prober makes one write for this many requests, within these pauses.
	requestsPerProbe                      = 10
	probePauseShortest, probePauseLongest = 10 * time.Millisecond, time.Second
)

// connect suits v to a running ensemble, and refuses a load that would pass its bounds there.
func (v *Variant) connect() error {
	v.Load.Guest = true
	// The configuration may name servers that the user did not.
	if v.given["load.balance"] == nil {
		v.Load.Balance = ""
	}
	if v.given["load.maxGrowth"] == nil {
		v.Load.GrowthMax = growthUsual
	}
	if v.given["load.probePause"] == nil && v.Load.Rate > 0 {
		pause := time.Duration(requestsPerProbe / v.lowestRate() * float64(time.Second))
		v.Load.ProbePause = min(max(pause.Round(time.Millisecond), probePauseShortest), probePauseLongest)
	}
	if err := v.Load.Validate(); err != nil {
		return v.written("load.nodes", "load.rounds", "load.size", "load.clients").Errorf("load: %w", err)
	}
	return nil
}

// changes returns what the timeline does to the load.
func (v *Variant) changes() (changes []loadgen.Change) {
	for _, e := range v.Timeline {
		if !e.HitsServers() {
			changes = append(changes, e.LoadChange)
		}
	}
	return changes
}

func (v *Variant) lowestRate() float64 {
	rate := v.Load.Rate
	for _, change := range v.changes() {
		if change.Rate > 0 {
			rate = min(rate, change.Rate)
		}
	}
	return rate
}

// parseGrowth gives 0 for no bound.
func parseGrowth(text string) (int64, string, error) {
	const example = "a size such as 500MiB or 2GiB, or unlimited"
	if syntax.Squeeze(text) == "unlimited" {
		return 0, "unlimited", nil
	}
	units := map[string]float64{"g": 1 << 30, "gb": 1 << 30, "gib": 1 << 30}
	maps.Copy(units, syntax.SizeUnits)
	value, err := syntax.Quantity(text, units, example)
	if err != nil {
		return 0, "", err
	}
	if value < 1<<10 || value > growthMax {
		return 0, "", fmt.Errorf("%s is out of range; write %s", text, example)
	}
	kib := int64(value) >> 10
	if kib%(1<<10) == 0 {
		return kib << 10, fmt.Sprintf("%dMiB", kib>>10), nil
	}
	return kib << 10, fmt.Sprintf("%dKiB", kib), nil
}

// Footprint says what the load will create on the ensemble, and within which bounds.
func (v *Variant) Footprint() string { return v.Load.Footprint(v.changes()...) }

// DescribeProber says what the prober adds to the load, and how short an outage it can see.
// It is empty if there is no prober.
func (v *Variant) DescribeProber() string {
	pause := v.Load.ProbePause
	switch {
	case !v.Prober:
		return ""
	case pause == 0:
		return "The prober adds one session that writes 8 bytes without pause, one write at a time, " +
			"so it sees any outage that is longer than a write."
	}
	return fmt.Sprintf("The prober adds up to %.4g writes of 8 bytes a second. It pauses for %s after each "+
		"(load.probePause), so it may miss a shorter outage, and reports a longer one up to %[2]s too short.",
		1/pause.Seconds(), pause)
}

// DescribeBound says what the load sent once it had reached a bound, given the sums of
// its intervals' ReplacedCreates and ReplacedWatches. It is empty if both are 0.
func (v *Variant) DescribeBound(creates, watches int64) string {
	var replaced []string
	if creates > 0 {
		replaced = append(replaced, fmt.Sprintf("%d of its writes were deletes in place of creates "+
			"(or setData, while a client had nothing to delete)", creates))
	}
	if watches > 0 {
		replaced = append(replaced, fmt.Sprintf("%d of its reads were getData in place of setting a watch", watches))
	}
	if len(replaced) == 0 {
		return ""
	}
	advice := "The bound is on each session's ephemeral nodes: add clients, or deletes to the mix."
	if v.Load.GrowthMax > 0 {
		advice = "--max-growth unlimited lifts all bounds but that on each session's ephemeral nodes."
	}
	return fmt.Sprintf("The load reached a bound on its growth, "+
		"so the figures are not those of the mix as written: %s. %s", strings.Join(replaced, ", and "), advice)
}
