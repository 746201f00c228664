package experiments

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"zklab/experiments/internal/host"
	"zklab/loadgen"
	"zklab/results"
)

// The points past which a number says more about the set-up than about the servers.
const (
	saturated = 0.85
	disturbed = 0.15
	lagMaxMs  = 1
	lateMax   = 250 * time.Millisecond
)

type notes []results.Note

func (n *notes) add(when bool, kind, format string, args ...any) {
	if when {
		*n = append(*n, results.Note{Kind: kind, Text: fmt.Sprintf(format, args...)})
	}
}

// shares are parts of the processor time that the machine could give.
type shares struct{ generator, servers, others float64 }

func (t *trial) shares() shares {
	capacity := t.usage.over.Seconds() * float64(runtime.GOMAXPROCS(0))
	generator, servers := t.generatorCPU.Seconds(), t.writer.Metrics[results.CPUTime]
	// In a container with a quota, other programs have the cores beyond it too.
	whole := t.usage.over.Seconds() * float64(host.Processors())
	return shares{generator / capacity, servers / capacity, max(0, t.usage.machine.Seconds()-generator-servers) / whole}
}

// limits says when the generator, or a machine that it shares, set the pace.
func (s shares) limits(ownServers bool) notes {
	var n notes
	alone := s.generator >= saturated
	together := !alone && s.generator+s.servers+s.others >= saturated
	n.add(alone, "generator", "The generator was the limit: it used %.0f%% of the processors, so the servers may be able to do more.", 100*s.generator)
	n.add(together && ownServers, "machine", "The machine was the limit: the servers (%.0f%%) and the generator (%.0f%%) shared its processors. "+
		"Servers on machines of their own would give other figures.", 100*s.servers, 100*s.generator)
	n.add(together && !ownServers, "machine", "The generator's machine was the limit: the generator used %.0f%% of its processors, "+
		"and other programs, with any server that runs there, %.0f%%.", 100*s.generator, 100*s.others)
	n.add(ownServers && s.others >= disturbed, "disturbed", "Other programs took %.0f%% of the processors during the measurement.", 100*s.others)
	return n
}

func (t *trial) notes() notes {
	var n notes
	if t.usage.over >= meterShortest {
		n = t.shares().limits(t.plan.options.Connect == nil)
	}
	lag := t.writer.Metrics[results.GeneratorLagP99]
	n.add(lag > lagMaxMs, "lag", "The generator sent requests up to %s ms late (99th percentile), and the latencies include that.", results.Number(lag))
	n.add(t.disconnected > 0, "disconnected", "%d sessions had no connection at the end, and so sent nothing.", t.disconnected)
	n.add(t.clamped > 0, "clamped", "%d latencies were over %s, and are recorded as that.", t.clamped, loadgen.LatencyMax)
	n.add(t.events.open > 0 && t.events.open >= t.events.outage(), "open-outage", "The window ended during the longest outage, so its length is a lower bound. Raise duration.")
	n.add(t.plan.disk.InMemory(), "memory-disk", "The servers' data was in memory (%s), where a sync costs nothing. Set TMPDIR to a folder on a disk.", t.plan.disk.FileSystem)
	n.add(t.plan.options.Connect == nil && t.variant.Cluster["forceSync"] == "no", "no-sync", "Syncing was off (forceSync=no), so acknowledged writes were not durable.")
	if i := slices.IndexFunc(t.events.events, func(e loggedEvent) bool { return e.at-e.At > lateMax }); i >= 0 {
		late := t.events.events[i]
		n.add(true, "late", "Event %d waited %.1f s for the ensemble or the clients, and all after it were put off as long.", i+1, (late.at - late.At).Seconds())
	}
	return n
}
