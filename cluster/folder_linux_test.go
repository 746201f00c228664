package cluster_test

import (
	"testing"

	rig "zklab/internal/testensemble"
)

func TestFullDiskStopsTheServerAndLosesNothing(t *testing.T) {
	each(t, map[string]string{"zab": "replication=zab", "frappe": "replication=frappe"}, func(t *testing.T, engine string) {
		s := rig.Start(t, 1, engine).Servers[0]
		w := startWriter(t, s)
		advance(t, 100, w)
		// No multiple of a block, so that the last write may be torn.
		equal(t, "the exit code", s.FillDisk(200_001), 1)
		contains(t, s.Log(), s.Path("zklab-log"), "make room")
		w.awaitLoss(t)
		w.check(connect(t, started(s)))
	})
}
