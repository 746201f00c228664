package meter

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"time"

	"zklab/internal/atomicfile"
	"zklab/internal/metric"
	"zklab/results"
)

// ProbesFile has the probes of a trial, in its folder.
const ProbesFile = "probes.csv"

// An emulated time must be within the larger of these two of what was asked.
const (
	toleranceShare = 0.1
	toleranceLeast = 300 * time.Microsecond
)

func tolerance(asked time.Duration) time.Duration {
	return max(time.Duration(toleranceShare*float64(asked)), toleranceLeast)
}

// Probe is a few round trips or syncs that were timed before the load.
type Probe struct {
	// From names the host. To is the server at the other end, and empty for a sync.
	From, To string
	Times    []time.Duration
	// Asked is what the emulation was to give, if Emulated, and Jitter how far it may be from that by design.
	Emulated      bool
	Asked, Jitter time.Duration
}

// Median returns that of the times, of which there must be one.
func (p Probe) Median() time.Duration { return slices.Sorted(slices.Values(p.Times))[len(p.Times)/2] }

func (p Probe) isOff() bool {
	return p.Emulated && (p.Median()-p.Asked).Abs() > tolerance(p.Asked)+p.Jitter
}

// Probes is the hardware that a trial really got, be it real or emulated.
type Probes struct {
	RoundTrips, Syncs []Probe
}

// Write keeps each probe, in a file at path.
func (m *Probes) Write(path string) error {
	rows := [][]string{{"kind", "from", "to", "asked_ms", "median_ms"}}
	add := func(kind string, probes []Probe) {
		for _, p := range probes {
			asked := ""
			if p.Emulated {
				asked = fmt.Sprintf("%.3f", metric.Milliseconds(p.Asked))
			}
			rows = append(rows,
				[]string{kind, p.From, p.To, asked, fmt.Sprintf("%.3f", metric.Milliseconds(p.Median()))})
		}
	}
	add("round trip", m.RoundTrips)
	add("sync", m.Syncs)
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return atomicfile.Write(path, text.Bytes(), 0o666)
}

// Summarize adds the median probe of each kind, and warns if most of a kind were not as asked.
func (m *Probes) Summarize(t *results.Trial) {
	summarizeProbes(t, metric.RoundTrip, "round trips", m.RoundTrips)
	summarizeProbes(t, metric.SyncTime, "syncs", m.Syncs)
}

func summarizeProbes(t *results.Trial, m results.Metric, what string, probes []Probe) {
	if len(probes) == 0 {
		return
	}
	var all Probe
	var off []Probe
	for _, p := range probes {
		all.Times = append(all.Times, p.Median())
		if p.isOff() {
			off = append(off, p)
		}
	}
	t.Metrics[m] = metric.Milliseconds(all.Median())
	if 2*len(off) > len(probes) {
		noteLate(t, "before the load, %s of %s ms took %s ms", what,
			metric.Number(metric.Milliseconds(off[0].Asked)), metric.Number(metric.Milliseconds(off[0].Median())))
	}
}
