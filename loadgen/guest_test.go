package loadgen

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"zklab/internal/client/fake"
	"zklab/internal/client/loadroot"
	"zklab/internal/wire"
)

func TestPacedProberIsGentleAndItsPauseIsNoOutage(t *testing.T) {
	t.Parallel()
	const pause = 300 * time.Millisecond
	ensemble := fake.Start(t, fake.Options{})
	servers := ensemble.Addresses()
	r := newRig(t, ensemble, Config{Ensemble: Ensemble{Servers: servers}, Prober: servers, ProbePause: pause})
	r.runSteps(func() bool { return r.probes >= 3 })
	took := time.Since(r.start)
	if most := int64(took/pause) + 1; r.probes > most {
		t.Errorf("%d writes in %s", r.probes, took)
	}
	for i, gap := range r.gaps[1:] {
		if gap.From-r.gaps[i].To < pause {
			t.Errorf("the gap %+v takes in the pause after %+v", gap, r.gaps[i])
		}
	}
}

func TestPacedProberSeesAnOutageWithFewAttempts(t *testing.T) {
	t.Parallel()
	const pause, outage = 100 * time.Millisecond, 500 * time.Millisecond
	ensemble := fake.Start(t, fake.Options{})
	servers := ensemble.Addresses()
	r := newRig(t, ensemble, Config{Ensemble: Ensemble{Servers: servers}, Prober: servers, ProbePause: pause})
	var end time.Time
	r.runSteps(
		func() bool { return r.probes > 0 },
		do(func() { _, end = ensemble.Servers[0].Hold(fake.NoQuorum, outage) }),
		func() bool { return r.gaps[len(r.gaps)-1].To > end.Sub(r.start) })
	if gap := longestGap(r.gaps, 0, never); gap.Length() < outage/2 {
		t.Errorf("the gaps are %v", r.gaps)
	}
	most := int(time.Since(r.start)/(pause/probeAttemptsPerPause)) + 5
	if _, attempts := ensemble.Servers[0].Connections(); attempts > most {
		t.Errorf("%d connections, want at most %d", attempts, most)
	}
}

func TestPacedProberRestsAfterARefusal(t *testing.T) {
	t.Parallel()
	var writes atomic.Int64
	ensemble := fake.Start(t, fake.Options{Refuse: func(op wire.Op) wire.Code {
		if op != wire.OpSetData {
			return wire.OK
		}
		writes.Add(1)
		return wire.ThrottledOp
	}})
	servers := ensemble.Addresses()
	r := newRig(t, ensemble, Config{Ensemble: Ensemble{Servers: servers}, Prober: servers, ProbePause: time.Hour})
	r.runFor(100 * time.Millisecond)
	if want := []Gap{{To: 100 * time.Millisecond, Open: true}}; writes.Load() != 1 || !slices.Equal(r.gaps, want) {
		t.Errorf("%d writes, and the gaps %v", writes.Load(), r.gaps)
	}
}

func TestHeartbeatNeedsNoConnectionOfItsOwnAndOutlastsTheRun(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for two heartbeats")
	}
	forEachDriver(t, func(t *testing.T, driver Driver) {
		var writes atomic.Int64
		ensemble := fake.Start(t, fake.Options{ConnectionsMax: 6, Fault: func(op wire.Op) fake.Fault {
			if op == wire.OpSetData {
				writes.Add(1)
			}
			return fake.None
		}})
		config := gentle(ensemble)
		config.Driver, config.Guest, config.Mix, config.Rate = driver, true, nil, 20
		r := newRig(t, ensemble, config)
		r.runSteps(func() bool { return writes.Load() > 0 })
		r.load.Check(t.Context(), ensemble.Addresses())
		for after, began := writes.Load(), time.Now(); writes.Load() == after; time.Sleep(10 * time.Millisecond) {
			if time.Since(began) > 10*loadroot.HeartbeatPeriod {
				t.Fatal("the heartbeat ended with the run")
			}
		}
		if r.writes > 0 {
			t.Errorf("%d heartbeats were counted as load", r.writes)
		}
		must(t, r.load.Close())
		wantNoNodes(t, ensemble)
	})
}

func TestThrottledSetUpChecksAndCleanUpAreTriedAgain(t *testing.T) {
	t.Parallel()
	var n int
	ensemble := fake.Start(t, fake.Options{Servers: 2, Refuse: func(op wire.Op) wire.Code {
		if n++; n%3 != 1 || op == wire.OpCloseSession {
			return wire.OK
		}
		return wire.ThrottledOp
	}})
	config := gentle(ensemble)
	config.Nodes = 30
	r := newRig(t, ensemble, config)
	r.runFor(50 * time.Millisecond)
	r.wantPasses()
	must(t, r.load.Close())
	wantNoNodes(t, ensemble)
}

func TestNoParentOfTheSetUpIsWide(t *testing.T) {
	l := newLoad(Config{Ensemble: Ensemble{Servers: []string{""}}, Clients: 20_001, Outstanding: 1, Watchers: 2000})
	parents := slices.Concat(ownNodeParents("", 20_001), ownNodeParents(watcherPrefix, 2001))
	widths := map[string]int{}
	for _, s := range l.states {
		widths[strings.TrimPrefix(path.Dir(s.ledger.node), l.root)]++
	}
	for parent, width := range widths {
		if width > 2*fanOut || parent != "" && !slices.Contains(parents, parent[1:]) {
			t.Errorf("%q has %d children, and the parents are %v", parent, width, parents)
		}
	}
}

func TestLoadsThatWouldPassABoundAreRefused(t *testing.T) {
	for want, config := range map[string]Config{
		"raise --max-growth (load.maxGrowth) to 147MiB": {Clients: 1, Nodes: 100_000, Size: 1 << 10},
		"needs 200201 nodes":                            {Clients: 200_000},
		"lower the size to 1047423":                     {Clients: 1, Size: 1<<20 - 100},
		"lower clients to 25000":                        {Clients: 30_000, Workload: "lock"},
		"lower rounds to 8192":                          {Clients: 1, Workload: barriers, Rounds: 9000},
	} {
		config.Guest, config.Outstanding, config.GrowthMax = true, 1, 64<<20
		wantText(t, fmt.Sprint(config.Validate()), want)
		config.GrowthMax = 0
		if err := config.Validate(); (err != nil) != (config.Workload == barriers) {
			t.Errorf("with the bound lifted, %q became %v", want, err)
		}
	}
}

func TestLoadAtItsBoundDeletesAndSaysSo(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	config := gentle(ensemble)
	config.Mix, config.GrowthMax = Mix{"create": 1}, 40<<10
	r := newRig(t, ensemble, config)
	var replaced int64
	must(t, r.load.Run(t.Context(), time.Now(), 200*time.Millisecond, func(iv *Interval) error {
		if nodes := int64(len(ensemble.Paths()) - 3); nodes*config.nodeBytes() > config.GrowthMax {
			t.Errorf("there are %d nodes", nodes)
		}
		replaced += iv.ReplacedCreates
		return r.add(iv)
	}))
	if r.writes != 400 || replaced < 150 || replaced > 250 {
		t.Errorf("%d of %d writes were replaced, with the errors %v", replaced, r.writes, r.errors)
	}
	r.wantPasses()
}

func TestLostCreateFailsTheCheck(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2, Fault: nth(50, wire.OpCreate, fake.Forget)})
	config := gentle(ensemble)
	config.Mix = Mix{"create": 1}
	r := newRig(t, ensemble, config)
	r.runFor(50 * time.Millisecond)
	wantText(t, r.wantVerdicts(Failed, Passed, Passed)[0].Detail, "a create was lost")
}

func TestRecipeWithoutARoundIsInconclusive(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	config := Config{Ensemble: Ensemble{Servers: ensemble.Addresses()}, Workload: "lock", Clients: 2, Outstanding: 1}
	r := newRig(t, ensemble, config)
	for _, s := range ensemble.Servers {
		s.Set(fake.NoQuorum)
	}
	r.runFor(20 * time.Millisecond)
	for _, s := range ensemble.Servers {
		s.Set(fake.Serving)
	}
	r.wantVerdicts(Passed, Inconclusive, Passed, Inconclusive)
}
