package loadgen

import (
	"testing"
	"time"

	"zklab/internal/client/fake"
)

func TestSharesTogetherSendTheWholeLoad(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	config := gentle(ensemble)
	config.Clients, config.Nodes, config.Shared = 7, 5, true
	whole := newRig(t, ensemble, config)
	whole.runFor(100 * time.Millisecond)
	must(t, whole.load.Close())

	var rigs []*rig
	var succeeded, writes int64
	for _, share := range config.Split(3) {
		r := newRig(t, ensemble, share)
		r.runFor(100 * time.Millisecond)
		rigs, succeeded, writes = append(rigs, r), succeeded+r.succeeded, writes+r.writes
	}
	if succeeded != whole.succeeded || writes != whole.writes {
		t.Errorf("the shares sent %d requests with %d writes, and the whole %d with %d", succeeded, writes, whole.succeeded, whole.writes)
	}
	rigs[0].wantVerdicts(Failed, Passed, Passed)
	for _, r := range rigs[1:] {
		r.wantPasses()
		rigs[0].load.AddTallies(r.load.Tallies())
		must(t, r.load.Close())
	}
	rigs[0].wantPasses()
	must(t, rigs[0].load.Close())
	wantNoNodes(t, ensemble)
}
