package meter

import (
	"fmt"
	"slices"
	"time"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/hardware"
	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/results"
)

// lostInQueues is the share of a request's latency under which lateness of the emulation cannot show.
const lostInQueues = 0.02

// Emulation says whether the emulated links and disks kept their times through the window.
type Emulation struct {
	// Hardware is what was emulated, with no slowdown left in it.
	Hardware hardware.Hardware
	Hosts    *Hosts
	// Latency is the mean of the load's requests.
	Latency time.Duration
}

// Summarize adds how late they were on average, and warns if that was more than a probe may be off.
func (m Emulation) Summarize(t *results.Trial) {
	isLate := func(by, asked time.Duration) bool {
		return by > tolerance(asked) && float64(by) > lostInQueues*float64(m.Latency)
	}
	links := m.Hosts.linksTo.Since(m.Hosts.linksFrom)
	if links.Packets > 0 {
		// A round trip is two packets.
		late := 2 * links.Late.Mean()
		t.Metrics[metric.LinkLate] = metric.Milliseconds(late)
		if isLate(late, m.Hardware.RTT) {
			noteLate(t, "round trips took %s ms too long on average", metric.Number(metric.Milliseconds(late)))
		}
	}
	if links.Drops.Overrun > 0 {
		noteLate(t, "it fell so far behind that it lost %d packets", links.Drops.Overrun)
	}
	var syncs disk.Histogram
	for _, u := range m.Hosts.window {
		for _, counters := range u.emulatedDisks() {
			syncs.Count += counters.Log.Late.Count
			syncs.Sum += counters.Log.Late.Sum
		}
	}
	if syncs.Count > 0 {
		t.Metrics[metric.DiskLate] = metric.Milliseconds(syncs.Mean())
		if isLate(syncs.Mean(), m.Hardware.Sync) {
			noteLate(t, "syncs took %s ms too long on average", metric.Number(metric.Milliseconds(syncs.Mean())))
		}
	}
}

// noteLate adds the trial's one note about that.
func noteLate(t *results.Trial, format string, args ...any) {
	const kind = record.NoteEmulationLate
	if !slices.ContainsFunc(t.Notes, func(n results.Note) bool { return n.Kind == kind }) {
		note(t, kind, "The emulation was late: %s. Raise hardware.slowdown, or give the run the machine to itself.",
			fmt.Sprintf(format, args...))
	}
}
