package cluster_test

import (
	"slices"
	"testing"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
)

func asObserver(s *rig.Server) string {
	m := s.Member
	m.Role = membership.Observer
	return m.String()
}

func TestWaysOfJoining(t *testing.T) {
	type way func(members []*rig.Server, leader, self, other *rig.Server) []string
	each(t, map[string]way{
		"joinEnsemble": func(members []*rig.Server, _, self, other *rig.Server) []string {
			return append(rig.Lines(members...), self.String(), other.String(), "joinEnsemble=true")
		},
		"joinEnsemble through one follower": func(members []*rig.Server, leader, self, _ *rig.Server) []string {
			return append(rig.Lines(without(members, leader)[0], self), "joinEnsemble=true")
		},
		"all joiners as observers": func(members []*rig.Server, _, self, other *rig.Server) []string {
			return append(rig.Lines(members...), asObserver(self), asObserver(other))
		},
		"itself as a participant": func(members []*rig.Server, _, self, _ *rig.Server) []string {
			return append(rig.Lines(members...), self.String())
		},
		"the leader and itself": func(_ []*rig.Server, leader, self, _ *rig.Server) []string {
			return rig.Lines(leader, self)
		},
	}, func(t *testing.T, way way) {
		e := rig.Start(t, 3)
		members := slices.Clone(e.Servers)
		leader, followers := e.Roles()
		connect(t, leader).create("/earlier", 0)
		a, b := e.NewServer(), e.NewServer()
		a.Configure(way(members, leader, a, b)...)
		b.Configure(way(members, leader, b, a)...)
		e.Start()
		awaitFiles(t, agree(t, e, members...), a)
		awaitMetric(t, leader, "synced_non_voting_followers", 2)
		equal(t, "a joiner's mode", a.Mode(), client.Follower)

		// Its files now hold a configuration that it is not in.
		a.Kill()
		equal(t, "the joiner has the data", connect(t, started(a)).has("/earlier"), true)

		reconfig(t, leader, "--add", lines(a, b), "--remove", ids(followers...))
		rig.Kill(members...)
		agree(t, e, leader, a, b)
	})
}

func TestJoinersNeverFormAnEnsemble(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 1)
	founder := e.Servers[0]
	connect(t, founder).create("/earlier", 0)
	founder.Stop()
	joiners := []*rig.Server{e.NewServer(), e.NewServer()}
	for _, s := range joiners {
		s.Configure(append(rig.Lines(e.Servers...), "joinEnsemble=true")...)
		s.Start()
	}
	neverServe(t, joiners...)
	joiners[0].Kill()
	joiners[0].Start()
	neverServe(t, joiners...)

	e.Start()
	agree(t, e, founder)
	equal(t, "the joiner has the data", connect(t, joiners[0]).has("/earlier"), true)
	// Nor do they once they have synced.
	founder.Stop()
	awaitMode(t, joiners[0], "")
	awaitMode(t, joiners[1], "")
	neverServe(t, joiners...)
}

func TestPeerFromAnotherEnsembleIsRefused(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3, "reconfigEnabled=false")
	stray, members := e.Servers[2], e.Servers[:2]
	// The stray's history is the longer, so it would win an election.
	stray.Configure(stray.String())
	connect(t, started(stray)).create("/theirs", 0)
	for range 3 {
		stray.Restart()
	}
	stray.Stop()
	members[0].Start()
	connect(t, started(members[1])).create("/ours", 0)

	stray.Configure(rig.Lines(e.Servers...)...)
	stray.Start()
	e.Leader().AwaitLog("another ensemble")
	neverServe(t, stray)
	members[0].Stop()
	awaitMode(t, members[1], "")
	neverServe(t, members[1], stray)
	c := connect(t, started(members[0]))
	equal(t, "the ensemble has its own node, and the stray's", [2]bool{c.has("/ours"), c.has("/theirs")}, [2]bool{true, false})

	stray.Stop()
	stray.Configure(stray.String())
	equal(t, "the stray has its node", connect(t, started(stray)).has("/theirs"), true)
}
