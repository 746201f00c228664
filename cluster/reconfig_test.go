package cluster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-zookeeper/zk"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestConfigPrintsTheFirstConfiguration(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3)
	// With just a quorum up, no rival candidate can use up the first epoch.
	e.Servers[0].Start()
	via := started(e.Servers[1])
	equal(t, "the configuration", succeeds(t, zklab(t, "config", via)), strings.Join(rig.Lines(e.Servers...), "\n")+"\nversion=100000000\n")
	equal(t, "the connect string", succeeds(t, zklab(t, "config", via, "--clients")), "100000000 "+rig.At(e.Servers...).String()+"\n")
}

func TestRemoveAndAddBack(t *testing.T) {
	each(t, eitherRole, func(t *testing.T, pick picker) {
		e := rig.Start(t, 3)
		leaver := pick(e)
		rest := without(e.Servers, leaver)
		admin, guest := connect(t, rest[0]), connect(t, leaver)
		_, _, changed, err := guest.GetW(wire.ConfigPath)
		must(t, err)

		stat, err := admin.IncrementalReconfig(nil, []string{ids(leaver)}, int64(admin.config().Version))
		must(t, err)
		equal(t, "the version", agree(t, e, rest...).Version, wire.Zxid(stat.Mzxid))
		equal(t, "the event", receive(t, "the watch", changed).Type, zk.EventNodeDataChanged)
		equal(t, "the mode of the removed server", leaver.Mode(), client.Follower)
		awaitMetric(t, e.Leader(), "synced_non_voting_followers", 1)
		guest.stayed()

		_, err = admin.IncrementalReconfig(rig.Lines(leaver), nil, stat.Mzxid+1)
		wantError(t, err, zk.ErrBadVersion)
		_, err = admin.IncrementalReconfig(rig.Lines(leaver), nil, stat.Mzxid)
		must(t, err)
		agree(t, e, e.Servers...)
		guest.stayed()
		rest[1].Kill()
		admin.stayed()
	})
}

func TestRemovedServerRestartsWithoutAVote(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	reconfig(t, leader, "--remove", ids(followers[0]))
	awaitFiles(t, agree(t, e, leader, followers[1]), followers[0])
	followers[0].Restart()
	agree(t, e, leader, followers[1])
	followers[1].Kill()
	awaitMode(t, leader, "")
	awaitMode(t, followers[0], "")
	neverServe(t, leader, followers[0])
}

func TestRemoveTwoDeadServersAndBringOneBackAsObserver(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 5)
	oldLeader, followers := e.Roles()
	dead, rest := []*rig.Server{oldLeader, followers[0]}, followers[1:]
	rig.Kill(dead...)
	works(t, rest...)
	reconfig(t, rest[0], "--remove", ids(dead...))
	agree(t, e, rest...)

	leader, others := e.Roles()
	others[0].Kill()
	awaitMetric(t, leader, "learners", 1)
	refused(t, leader, wire.NewConfigNoQuorum, "--add", lines(dead...))

	dead[0].Role = membership.Observer
	started(dead[1])
	reconfig(t, leader, "--add", lines(dead...))
	awaitMode(t, started(dead[0]), client.Observer)
	agree(t, e, e.Servers...)
}

func TestBulkChangeWithAMinorityDown(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 7)
	voters, observers := e.Servers[:3], e.Servers[3:5]
	rig.Kill(e.Servers[4:]...)
	works(t, e.Running()...)
	for _, s := range e.Servers[:5] {
		s.Quorum, s.Election, _ = rig.Addresses(t)
	}
	for _, s := range observers {
		s.Role = membership.Observer
	}
	_, err := connect(t, voters[0]).Reconfig(rig.Lines(e.Servers[:5]...), wire.AnyVersion)
	must(t, err)
	agree(t, e, e.Servers[:5]...)
	awaitMode(t, observers[0], client.Observer)
	observers[0].Stop()
	agree(t, e, e.Servers[:5]...)
}

func TestSafeToStopWithDisjointMemberships(t *testing.T) {
	each(t, map[string]string{
		"by default": "leaderHandoff=designated", "with an election": "leaderHandoff=election", "stalled": "reconfigMode=stalled",
		"alpha": "replication=alpha", "frappe": "replication=frappe",
	}, func(t *testing.T, toggle string) {
		e := rig.Start(t, 3, toggle)
		old := slices.Clone(e.Servers)
		joiners := []*rig.Server{e.Join(), e.Join(), e.Join()}
		w := startWriter(t, joiners[0])
		advance(t, 100, w)
		old[0].WriteFile("members.cfg", strings.Join(rig.Lines(joiners...), "\n"))
		output := reconfig(t, old[0], "--file", old[0].Path("members.cfg"))
		rig.Kill(old...)

		contains(t, output, rig.Lines(joiners...)...)
		equal(t, "servers named as safe to stop", strings.Count(output, "safe to stop"), 3)
		for _, s := range old {
			contains(t, output, fmt.Sprintf("# server %d (127.0.0.1) is removed and safe to stop\n", s.ID))
		}
		advance(t, 100, w)
		w.finish(t)
		w.check(connect(t, joiners[1]))
		agree(t, e, joiners...)
	})
}

func TestRoleChanges(t *testing.T) {
	each(t, eitherRole, func(t *testing.T, pick picker) {
		e := rig.Start(t, 3)
		s := pick(e)
		rest := without(e.Servers, s)
		guest := connect(t, s)
		s.Role = membership.Observer
		reconfig(t, s, "--add", s.String())
		agree(t, e, e.Servers...)
		awaitMode(t, s, client.Observer)
		awaitMetric(t, e.Leader(), "synced_observers", 1)

		s.Role = membership.Participant
		reconfig(t, s, "--add", s.String())
		agree(t, e, e.Servers...)
		awaitMode(t, s, client.Follower)
		rest[0].Kill()
		guest.stayed()
	})
}

func TestClientPortMoves(t *testing.T) {
	each(t, eitherRole, func(t *testing.T, pick picker) {
		e := rig.Start(t, 3)
		s := pick(e)
		guest, home := connect(t, s), s.Client
		move := func(to membership.Address) {
			t.Helper()
			s.Client = to
			_, err := guest.IncrementalReconfig(rig.Lines(s), nil, wire.AnyVersion)
			must(t, err)
			guest.stayed()
		}
		move(home)
		agree(t, e, e.Servers...)

		busy := freeAddress(t)
		squatter := occupy(t, busy)
		move(busy)
		awaitClosedPort(t, home)
		move(home)
		agree(t, e, e.Servers...)

		// A port is taken as soon as it is free.
		move(busy)
		squatter.Close()
		config := agree(t, e, e.Servers...)
		awaitClosedPort(t, home)
		awaitFiles(t, config, s)
		s.Restart()
	})
}

func TestPeerPortsMove(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	guest, vacated := connect(t, followers[0]), []membership.Address{leader.Quorum}
	leader.Quorum = freeAddress(t)
	reconfig(t, leader, "--add", leader.String())
	agree(t, e, e.Servers...)
	equal(t, "the mode of a leader whose quorum port moved", leader.Mode(), client.Follower)

	for _, s := range e.Servers {
		vacated = append(vacated, s.Election)
		s.Election = freeAddress(t)
	}
	reconfig(t, leader, "--add", lines(e.Servers...))
	guest.stayed()
	for _, address := range vacated {
		awaitClosedPort(t, address)
	}
	e.Leader().Kill()
	agree(t, e, e.Servers...)
}

func TestLoneVoterMovesItsQuorumPort(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 1)
	s := e.Servers[0]
	s.Quorum = freeAddress(t)
	reconfig(t, s, "--add", s.String())
	e.Join()
	agree(t, e, s)
}

func TestClientPortWithoutAHostIsOnAllAddresses(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 1)
	s := e.Servers[0]
	peerPart, _, _ := strings.Cut(s.String(), ";")
	contains(t, reconfig(t, s, "--add", fmt.Sprintf("%s;%d", peerPart, s.Client.Port)), fmt.Sprintf(";0.0.0.0:%d\n", s.Client.Port))
	s.Client.Host = membership.Wildcard
	agree(t, e, s)
}

func TestQuorumSystemChanges(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 7)
	s := e.Servers
	// The second group weighs nothing, so servers 1 and 2 are a quorum.
	const groups = ",group.1=1:2:3,group.2=4:5,weight.1=2,weight.2=2,weight.4=0,weight.5=0"
	contains(t, reconfig(t, s[0], "--members", lines(s[:5]...)+groups), "group.1=1:2:3\n", "weight.3=1\n")
	rig.Kill(s[2:]...)
	agree(t, e, s[:5]...)
	refused(t, s[0], wire.BadArguments, "--remove", "5")

	lacks(t, reconfig(t, s[0], "--members", lines(s[:3]...)), "group")
	started(s[2])
	agree(t, e, s[:3]...)
	s[0].Kill()
	agree(t, e, s[:3]...)
}

func TestGrowFromOneServerAndShrinkToOne(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 1)
	first := e.Leader()
	reconfig(t, first, "--add", lines(e.Join(), e.Join()))
	agree(t, e, e.Servers...)
	first.Kill()
	works(t, e.Running()...)
	last, others := e.Roles()
	refused(t, last, wire.NewConfigNoQuorum, "--remove", ids(others[0]))
	reconfig(t, last, "--remove", ids(first))
	reconfig(t, last, "--remove", ids(others[0]))
	others[0].Stop()
	awaitFiles(t, agree(t, e, last), last)
	refused(t, last, wire.BadArguments, "--remove", ids(last))
	last.Restart()
	equal(t, "the mode of the last server", last.Mode(), client.Leader)

	joiners := []*rig.Server{e.Join(), e.Join()}
	reconfig(t, last, "--add", lines(joiners...))
	for _, s := range joiners {
		s.Role = membership.Observer
	}
	reconfig(t, last, "--add", lines(joiners...))
	agree(t, e, last, joiners[0], joiners[1])
	rig.Kill(joiners...)
	works(t, last)
}

func TestLoneObserverNeverServes(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 2)
	voter, observer := e.Servers[0], e.Servers[1]
	observer.Role = membership.Observer
	observer.Configure(observer.String())
	fails(t, observer.Run(), 2, "participant")

	for _, s := range e.Servers {
		s.Configure(rig.Lines(e.Servers...)...)
	}
	observer.Start()
	neverServe(t, observer)
	voter.Start()
	awaitMode(t, observer, client.Observer)
}
