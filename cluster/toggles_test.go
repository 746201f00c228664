package cluster_test

import (
	"strconv"
	"strings"
	"testing"

	"zklab/internal/client"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

// depose ends a leader's reign, and reports whether it still runs.
type depose func(t *testing.T, leader *rig.Server) (survives bool)

func byRemoval(t *testing.T, leader *rig.Server) bool {
	reconfig(t, leader, "--remove", ids(leader))
	return true
}

func byKill(_ *testing.T, leader *rig.Server) bool {
	leader.Kill()
	return false
}

func TestKeptClientsWriteExactlyOnceThroughLeaderChanges(t *testing.T) {
	type change struct {
		toggle string
		depose depose
	}
	each(t, map[string]change{
		"kill":                     {"clientsOnLeaderChange=keep", byKill},
		"removal":                  {"clientsOnLeaderChange=keep", byRemoval},
		"removal with an election": {"leaderHandoff=election", byRemoval},
		"stalled removal":          {"reconfigMode=stalled", byRemoval},
		"cascading removal":        {"reconfigCascading=true", byRemoval},
		"alpha kill":               {"replication=alpha", byKill},
		"alpha removal":            {"replication=alpha", byRemoval},
		"frappe kill":              {"replication=frappe", byKill},
		"frappe removal":           {"replication=frappe", byRemoval},
	}, func(t *testing.T, c change) {
		e := rig.Start(t, 5, c.toggle)
		writers := map[*rig.Server]*writer{}
		for _, s := range e.Servers {
			writers[s] = startWriter(t, s)
		}
		for range 2 {
			if leader := e.Leader(); !c.depose(t, leader) {
				delete(writers, leader)
			}
			for _, w := range writers {
				advance(t, 3*writerWindow, w)
			}
		}
		reader := connect(t, e.Leader())
		for _, w := range writers {
			w.finish(t)
			w.check(reader)
		}
	})
}

func TestDroppedClientsKeepTheirSessions(t *testing.T) {
	each(t, map[string]depose{"kill": byKill, "removal": byRemoval}, func(t *testing.T, depose depose) {
		e := rig.Start(t, 4, "clientsOnLeaderChange=drop")
		leader, followers := e.Roles()
		guest := connect(t, followers[0])
		reconfig(t, leader, "--remove", ids(followers[0]))
		guest.stayed()

		conns := map[*rig.Server]*socket{}
		for _, s := range e.Servers {
			// Such a session is not closed for want of a quorum within the time that the test waits.
			to := rig.At(s)
			to.SessionTimeout = 2 * rig.Patience
			conns[s] = attach(t, to, client.Session{})
		}
		depose(t, leader)
		for _, s := range e.Running() {
			conns[s].awaitHangUp(t)
			s.AwaitLog("closing all client connections")
		}
		works(t, e.Running()...)
		for _, s := range e.Running() {
			equal(t, "the resumed session", attach(t, rig.At(s), conns[s].session).session.ID, conns[s].session.ID)
		}
	})
}

func TestHandoffSkipsTheElection(t *testing.T) {
	each(t, map[string]string{"designated": "designated", "election": "election"}, func(t *testing.T, handoff string) {
		e := rig.Start(t, 3, "leaderHandoff="+handoff)
		leader, followers := e.Roles()
		elections := func() (n int) {
			for _, s := range followers {
				n += strings.Count(s.Log(), "looking for a leader")
			}
			return n
		}
		before := elections()
		byRemoval(t, leader)
		agree(t, e, followers...)
		equal(t, "the mode of the old leader", leader.Mode(), client.Follower)
		equal(t, "there was an election", elections() > before, handoff == "election")
	})
}

// stuckChange removes one follower of three while the other is frozen, and so stays pending.
type stuckChange struct {
	frozen, leaver *rig.Server
	ended          <-chan error
}

func startStuckChange(t *testing.T, e *rig.Ensemble) stuckChange {
	t.Helper()
	leader, followers := e.Roles()
	admin := connect(t, leader)
	awaitMetric(t, leader, "synced_followers", 2)
	followers[0].Pause()
	ended := background(func() error {
		_, err := admin.IncrementalReconfig(nil, []string{ids(followers[1])}, wire.AnyVersion)
		return err
	})
	leader.AwaitLog("proposed a configuration")
	return stuckChange{followers[0], followers[1], ended}
}

func TestOnlyAPipelinedLeaderProposesBehindAPendingChange(t *testing.T) {
	each(t, map[string]string{"pipelined": "pipelined", "stalled": "stalled"}, func(t *testing.T, mode string) {
		e := rig.Start(t, 3, "reconfigMode="+mode)
		leader := e.Leader()
		c := connect(t, leader)
		change := startStuckChange(t, e)

		const size = 10_000
		proposed := func() bool {
			largest, _ := strconv.Atoi(metric(t, leader, "max_proposal_size"))
			return largest >= size
		}
		write := background(func() error { _, err := c.Set("/", make([]byte, size), 0); return err })
		awaitMetric(t, leader, "outstanding_requests", 2)
		if mode == "pipelined" {
			rig.Eventually(t, "the write is proposed", proposed)
		}
		throughout(t, "the write is neither acknowledged nor, if stalled, proposed", func() bool {
			return len(write) == 0 && len(change.ended) == 0 && proposed() == (mode == "pipelined")
		})
		change.frozen.Resume()
		must(t, receive(t, "the change", change.ended))
		must(t, receive(t, "the write", write))
		agree(t, e, leader, change.frozen)
	})
}

func TestCascadingChangeEvictsTheServerThatHoldsUpAnother(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "reconfigCascading=true")
	leader := e.Leader()
	rescuer := connect(t, leader)
	first := startStuckChange(t, e)
	_, err := rescuer.IncrementalReconfig(rig.Lines(first.leaver), []string{ids(first.frozen)}, wire.AnyVersion)
	must(t, err)
	must(t, receive(t, "the first change", first.ended))
	agree(t, e, leader, first.leaver)
	equal(t, "activations", strings.Count(leader.Log(), "activated a configuration"), 1)
	first.frozen.Resume()
	agree(t, e, leader, first.leaver)
}

func TestSilentLeaderIsReplaced(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "syncLimit=4")
	leader, followers := e.Roles()
	w := startWriter(t, followers[0])
	advance(t, 100, w)
	leader.Pause()
	advance(t, 3*writerWindow, w)
	w.finish(t)
	leader.Resume()
	awaitMode(t, leader, client.Follower)
	w.check(connect(t, leader))
}
