package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"zklab/experiments/internal/host"
	"zklab/loadgen"
	"zklab/results"
)

// The points past which a number says more about the set-up than about the servers.
const (
	saturated = results.SaturatedPercent / 100.0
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

// limits says when the generator, or a machine that it shares, set the pace.
func (s machine) limits(ownServers bool) notes {
	var n notes
	alone := s.generatorUse >= saturated
	together := !alone && s.total() >= saturated
	n.add(alone, "generator", "The generator was the limit: it used %.0f%% of the processors, so the servers may be able to do more.", 100*s.generatorUse)
	n.add(together && ownServers, "machine", "The machine was the limit: the servers (%.0f%%) and the generator (%.0f%%) shared its processors. "+
		"Servers on machines of their own would give other figures.", 100*s.shares.servers, 100*s.generator)
	n.add(together && !ownServers, "machine", "The generator's machine was the limit: the generator used %.0f%% of its processors, "+
		"and other programs, with any server that runs there, %.0f%%.", 100*s.generator, 100*s.others)
	n.add(ownServers && s.others >= disturbed, "disturbed", "Other programs took %.0f%% of the processors during the measurement.", 100*s.others)
	return n
}

func (t *trial) notes() notes {
	var n notes
	for _, m := range t.machines() {
		for _, note := range m.limits(m.servers > 0) {
			// A server that fills a machine of its own is a result, and no fault of the set-up.
			if note.Kind == "machine" && m.servers == 1 && !m.loads {
				continue
			}
			if len(t.machines()) > 1 {
				note.Text = m.name + ": " + note.Text
			}
			n = append(n, note)
		}
	}
	for _, h := range t.crew.Servers {
		if disk := (host.Disk{FileSystem: cmp.Or(h.Facts.LogFileSystem, h.Facts.FileSystem)}); disk.InMemory() {
			n.add(true, "memory-disk", "The servers' log was in memory (%s), where a sync costs nothing. Set TMPDIR, or in an inventory zklab_log_disk, to a folder on a disk.", disk.FileSystem)
			break
		}
	}
	skew := t.writer.Metrics[results.ClockError]
	n.add(skew > results.Milliseconds(t.variant.Load.Interval)/10, "clocks", "The hosts' samples and the events may be up to %s ms out of line, which is over a tenth of an interval.", results.Number(skew))
	lag := t.writer.Metrics[results.GeneratorLagP99]
	n.add(lag > lagMaxMs, "lag", "The generator sent requests up to %s ms late (99th percentile), and the latencies include that.", results.Number(lag))
	n.add(t.disconnected > 0, "disconnected", "%d of the sessions had no connection at the end, and so sent nothing.", t.disconnected)
	bound := t.variant.DescribeBound(t.replacedCreates, t.replacedWatches)
	n.add(bound != "", "bound", "%s", bound)
	paced := t.variant.Prober && t.variant.Load.ProbePause > 0
	n.add(paced, "paced-prober", "%s", t.variant.DescribeProber())
	n.add(t.clamped > 0, "clamped", "%d of the latencies went over %s, and are recorded as that.", t.clamped, loadgen.LatencyMax)
	n.add(t.events.open > 0 && t.events.open >= t.events.outage(), "open-outage", "The window ended during the longest outage, so its length is a lower bound. Raise duration.")
	n.add(t.plan.options.Connect == nil && t.variant.Cluster["forceSync"] == "no", "no-sync", "Syncing was off (forceSync=no), so acknowledged writes were not durable.")
	if i := slices.IndexFunc(t.events.events, func(e loggedEvent) bool { return e.at-e.At > lateMax }); i >= 0 {
		late := t.events.events[i]
		n.add(true, "late", "Event %d waited %.1f s for the ensemble or the clients, and all after it were put off as long.", i+1, (late.at - late.At).Seconds())
	}
	return n
}
