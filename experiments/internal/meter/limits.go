package meter

import (
	"cmp"
	"math"

	"zklab/experiments/internal/host"
	"zklab/internal/results/record"
	"zklab/results"
)

// The shares of a machine past which a number says more about the set-up than about the servers.
const (
	saturated = results.SaturatedPercent / 100.0
	disturbed = 0.15
)

// machine is hosts that share processors, and what they used over the window.
type machine struct {
	// name is that of its first host.
	name string
	// These are parts of the processor time that it could give. Emulation is the forwarder and the servers' agents.
	generator, servers, emulation, others float64
	// generatorUse is the generator's part of what it could have had, which may be less than the machine has.
	generatorUse float64
	serverCount  int
	loads, leads bool
}

func (m machine) total() float64 { return min(1, m.generator+m.servers+m.emulation+m.others) }

// isDedicated reports whether one server has the machine to itself.
func (m machine) isDedicated() bool { return m.serverCount == 1 && !m.loads }

// machines returns nothing for a window that was too short to tell.
func (m *Hosts) machines() (machines []machine) {
	for _, u := range m.window {
		together := u.onSameMachine(m.window)
		if together[0].host == u.host && u.seconds() >= 0.8*periodShortest.Seconds() {
			machines = append(machines, m.machineOf(together))
		}
	}
	return machines
}

func (m *Hosts) machineOf(together []usage) machine {
	first := together[0]
	sum := machine{name: first.host.Name}
	forwarder := first.cores(m.linksTo.CPU - m.linksFrom.CPU)
	sum.emulation = forwarder / record.Processors(first.host.Host)
	others := first.allCores() - forwarder
	for _, u := range together {
		others -= u.agentCores() + u.serverCores()
		sum.servers += u.serverCores() / record.Processors(first.host.Host)
		sum.serverCount += len(u.to.Servers)
		if _, leads := u.to.Servers[m.leader]; leads {
			sum.leads = true
		}
		if u.host.Loads {
			sum.loads = true
			sum.generator += u.agentCores() / record.Processors(first.host.Host)
			sum.generatorUse = max(sum.generatorUse, sum.generator,
				u.agentCores()/record.GeneratorProcessors(u.host.Host))
		} else if m.Links != nil {
			sum.emulation += u.agentCores() / record.Processors(first.host.Host)
		}
	}
	// In a container with a quota, other programs have the cores beyond it too.
	sum.others = max(0, others) / float64(first.to.Processors)
	return sum
}

// summarizeUse gives each kind of resource the use of the one that was busiest.
func (m *Hosts) summarizeUse(t *results.Trial) {
	raise := func(metric results.Metric, share float64) {
		if !math.IsNaN(share) && !math.IsInf(share, 0) {
			t.Metrics[metric] = max(t.Metrics[metric], 100*share)
		}
	}
	machines := m.machines()
	if len(machines) == 0 {
		return
	}
	for _, machine := range machines {
		if machine.serverCount > 0 {
			raise(results.CPUUse, machine.total())
		}
		if machine.leads && machine.isDedicated() {
			raise(results.LeaderCPUUse, machine.total())
		}
		if machine.loads {
			raise(results.GeneratorUse, machine.generatorUse)
		}
	}
	for _, u := range m.window {
		link := max(u.mbit()) / u.host.RateMbit
		if len(u.to.Servers) == 0 {
			raise(results.GeneratorUse, link)
			continue
		}
		raise(results.LinkUse, link)
		raise(results.DiskUse, u.diskPercent()/100)
	}
}

// noteLimits says when the generator, or a machine that it shares, set the pace.
func (m *Hosts) noteLimits(t *results.Trial) {
	machines := m.machines()
	for _, machine := range machines {
		prefix := ""
		if len(machines) > 1 {
			prefix = machine.name + ": "
		}
		machine.noteLimit(t, prefix)
		if machine.serverCount > 0 && machine.others >= disturbed {
			note(t, "disturbed", "%sOther programs took %.0f%% of the processors during the measurement.",
				prefix, 100*machine.others)
		}
	}
}

func (m machine) noteLimit(t *results.Trial, prefix string) {
	switch {
	case m.generatorUse >= saturated:
		note(t, record.NoteGenerator, "%sThe generator was the limit: it used %.0f%% of the processors, "+
			"so the servers may be able to do more.", prefix, 100*m.generatorUse)
	case m.total() < saturated:
	case m.isDedicated():
		// A server that fills a machine of its own is a result, and no fault of the set-up.
	case m.emulation > 0:
		note(t, record.NoteMachine,
			"%sThe processors set the pace, and not the emulated hardware: the servers took %.0f%% of them, "+
				"the generator %.0f%% and the emulation %.0f%%. Slower hardware, as with hardware.slowdown, needs less.",
			prefix, 100*m.servers, 100*m.generator, 100*m.emulation)
	case m.serverCount > 0:
		note(t, record.NoteMachine,
			"%sThe machine was the limit: the servers (%.0f%%) and the generator (%.0f%%) shared its "+
				"processors. Servers on machines of their own would give other figures.",
			prefix, 100*m.servers, 100*m.generator)
	default:
		note(t, record.NoteMachine,
			"%sThe generator's machine was the limit: the generator used %.0f%% of its processors, "+
				"and other programs, with any server that runs there, %.0f%%.", prefix, 100*m.generator, 100*m.others)
	}
}

func (m *Hosts) noteMemoryDisk(t *results.Trial) {
	for _, h := range m.hosts {
		disk := host.Disk{FileSystem: cmp.Or(h.LogFileSystem, h.FileSystem)}
		if h.UsesRealDisk && disk.InMemory() {
			note(t, "memory-disk", "The servers' log was in memory (%s), where a sync costs nothing. "+
				"Set TMPDIR, or in an inventory zklab_log_disk, to a folder on a disk.", disk.FileSystem)
			return
		}
	}
}
