package cluster_test

import (
	"path/filepath"
	"testing"

	rig "zklab/internal/testensemble"
)

func TestKillingEveryServerLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "snapCount=100", "preAllocSize=32")
	settled := map[*writer]int32{}
	rounds := 20
	if testing.Short() {
		rounds = 3
	}
	for round := range rounds {
		var writers []*writer
		for _, s := range e.Servers {
			writers = append(writers, startWriter(t, s))
		}
		advance(t, 150, writers...)
		rig.Kill(e.Servers...)
		for _, w := range writers {
			w.awaitLoss(t)
		}

		// Any two servers must have every acknowledged write, without the help of the third.
		pair := without(e.Servers, e.Servers[round%3])
		pair[0].Start()
		pair[1].Start()
		reader := connect(t, pair[0])
		for _, w := range writers {
			settled[w] = w.check(reader)
		}
		reader.Close()
		e.Start()
	}
	for _, s := range e.Servers {
		reader := connect(t, s)
		for w, version := range settled {
			equal(t, "the version of "+w.path, w.check(reader), version)
		}
		snapshots, err := filepath.Glob(s.Path("zklab-snapshots/snapshot.*"))
		must(t, err)
		segments, err := filepath.Glob(s.Path("zklab-log/log.*"))
		must(t, err)
		if len(snapshots) == 0 || len(segments) == 0 || filepath.Base(segments[0]) == "log.0000000000000001" {
			t.Fatalf("server %d has not saved snapshots and purged its log: it has %v and %v", s.ID, snapshots, segments)
		}
	}
}

func TestRestartedServerCatchesUpBySnapshot(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "snapCount=100", "preAllocSize=32")
	leader, followers := e.Roles()
	followers[0].Kill()
	w := startWriter(t, leader)
	advance(t, 1000, w)
	w.finish(t)
	// A leader that has restarted holds only the log since its last snapshot.
	leader.Stop()
	followers[1].Stop()
	e.Start()
	followers[0].AwaitLog("installing the leader's snapshot")
	w.check(connect(t, followers[0]))
	followers[0].Kill()
	w.check(connect(t, started(followers[0])))
}
