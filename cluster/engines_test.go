package cluster_test

import (
	"testing"

	"zklab/internal/client"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

var paxosEngines = map[string]string{"alpha": "replication=alpha", "frappe": "replication=frappe"}

func TestFolderRefusesAnotherEngine(t *testing.T) {
	each(t, paxosEngines, func(t *testing.T, engine string) {
		owner := started(standalone(t, engine))
		connect(t, owner).create("/kept", 0)
		owner.Stop()
		fails(t, standalone(t, "dataDir="+owner.Dir).Run(), 1, owner.Dir, "replication")
		equal(t, "the node is there after a restart", connect(t, started(owner)).has("/kept"), true)
	})
}

func TestOnlyZabHasHierarchicalQuorums(t *testing.T) {
	each(t, paxosEngines, func(t *testing.T, engine string) {
		e := rig.Start(t, 3, engine)
		refused(t, e.Leader(), wire.Unimplemented, "--members", lines(e.Servers...)+",group.1=1:2:3,weight.1=1,weight.2=1,weight.3=1")
		e.Leader().AwaitLog("hierarchical quorums need replication=zab")
	})
}

func TestPolicyRecruitsAnIdleServerInPlaceOfAFailedOne(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "replication=frappe", "reconfigPolicy=replace-failed", "syncLimit=2")
	leader, followers := e.Roles()
	idle := e.Join()
	followers[0].Kill()
	c := connect(t, leader)
	rig.Eventually(t, "the recruit to vote", func() bool { return c.config().IsVoter(idle.ID) })
	agree(t, e, leader, followers[1], idle)
}

func TestIdleServerLearnsOfALeaderThatItsFileNeverNamed(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "replication=frappe")
	old := append([]*rig.Server(nil), e.Servers...)
	idle, joiners := e.Join(), []*rig.Server{e.Join(), e.Join()}
	reconfig(t, old[0], "--members", lines(joiners...))
	rig.Kill(old...)
	connect(t, joiners[0]).create("/later", 0)
	awaitMode(t, idle, client.Follower)
	equal(t, "the idle server has the node", connect(t, idle).has("/later"), true)
}
