package experiments

import (
	"math"
	"slices"

	"zklab/experiments/internal/testbed"
	"zklab/results"
)

// shares are parts of the processor time that one machine could give.
type shares struct{ generator, servers, others float64 }

// machine is hosts that share processors, and what they used over the window.
type machine struct {
	shares
	// generatorUse is the generator's part of what it could have had, which may be less than the machine has.
	generatorUse float64
	// name is that of its first host.
	name    string
	servers int
	loads   bool
	leads   bool
}

// machines returns nothing for a window that was too short to tell.
func (t *trial) machines() (machines []machine) {
	for _, s := range t.usage.hosts {
		together := onMachineOf(s, t.usage.hosts)
		if together[0].host != s.host || s.seconds() < 0.8*meterShortest.Seconds() {
			continue
		}
		m := machine{name: s.host.Name}
		var generator, servers, agents float64
		for _, other := range together {
			if agents += other.agentCores(); slices.Contains(t.crew.Clients, other.host) {
				generator, m.loads = generator+other.agentCores(), true
				m.generatorUse = max(m.generatorUse, other.agentCores()/other.host.Facts.GeneratorProcessors())
			}
			_, leads := other.to.Servers[t.leader]
			servers, m.servers, m.leads = servers+other.serverCores(), m.servers+len(other.to.Servers), m.leads || leads
		}
		// In a container with a quota, other programs have the cores beyond it too.
		cores := s.host.Facts.Processors()
		m.shares = shares{generator / cores, servers / cores, max(0, s.allCores()-agents-servers) / float64(s.to.Processors)}
		m.generatorUse = max(m.generatorUse, m.generator)
		machines = append(machines, m)
	}
	return machines
}

func (s shares) total() float64 { return min(1, s.generator+s.servers+s.others) }

// linkMbit returns the rate of a host's link, or 0 if that is unknown or has no limit.
func (t *trial) linkMbit(h *testbed.Host) float64 {
	if t.plan.kind != results.Namespaces {
		return h.Facts.LinkMbit
	} else if slices.Contains(t.crew.Servers, h) {
		return t.variant.LinkMbit
	}
	return 0
}

// summarizeUse gives each kind of resource the use of the one that was busiest.
func (t *trial) summarizeUse(m map[results.Metric]float64) {
	raise := func(metric results.Metric, share float64) {
		if !math.IsNaN(share) && !math.IsInf(share, 0) {
			m[metric] = max(m[metric], 100*share)
		}
	}
	machines := t.machines()
	if len(machines) == 0 {
		return
	}
	for _, machine := range machines {
		if machine.servers > 0 {
			raise(results.CPUUse, machine.total())
		}
		if machine.leads && machine.servers == 1 && !machine.loads {
			raise(results.LeaderCPUUse, machine.total())
		}
		if machine.loads {
			raise(results.GeneratorUse, machine.generatorUse)
		}
	}
	for _, s := range t.usage.hosts {
		use := max(s.mbit()) / t.linkMbit(s.host)
		if len(s.to.Servers) == 0 {
			raise(results.GeneratorUse, use)
			continue
		}
		raise(results.LinkUse, use)
		raise(results.DiskUse, s.diskPercent()/100)
	}
}
