package experiments

import (
	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
)

// side is where a partition has put a server. The zero side is the rest of the ensemble.
type side struct {
	// number tells the partitions of a trial apart.
	number int
	only   spec.Direction
}

// reaches reports whether packets get from one side to another.
func (from side) reaches(to side) bool {
	return from.number == to.number || (from.number == 0 || from.only == spec.Incoming) && (to.number == 0 || to.only == spec.Outgoing)
}

// cutOff puts servers on a side of their own, or with the zero side heals them.
func (e *ensemble) cutOff(servers []*server, to side) error {
	for _, s := range servers {
		s.side, s.Cut = to, to != side{}
		s.rejoining = !s.Cut
	}
	hosts := make([]*testbed.Host, len(e.servers))
	for i, s := range e.servers {
		hosts[i] = s.host
	}
	return testbed.Each(hosts, func(i int, h *testbed.Host) error {
		cut := agent.Cut{Own: e.servers[i].Member}
		for _, other := range e.where(func(other *server) bool { return !other.side.reaches(e.servers[i].side) }) {
			cut.From = append(cut.From, other.Member)
		}
		return h.Cut(cut)
	})
}
