package loadgen

import (
	"fmt"
	"math"
	"testing"
	"time"

	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

// Each run is 100 writes of one client, and the fault is in one of them.
func TestEachFaultFailsItsCheck(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name          string
		driver        Driver
		fault         fake.Fault
		at            int
		writes, order Verdict
		detail        string
	}{
		{"lost write", Native, fake.Forget, 50, Failed, Passed, "during the run"},
		{"lost last write", Native, fake.Forget, 100, Failed, Passed, "was lost"},
		{"write applied twice", Native, fake.Repeat, 50, Failed, Passed, "applied twice"},
		{"wrong data", Native, fake.Garble, 100, Failed, Passed, "other data"},
		{"reordered reply", Native, fake.Delay, 50, Passed, Failed, "request 51 came after that to 49"},
		{"zxid going back", Native, fake.Rewind, 50, Passed, Failed, "zxid went back"},
		{"doubtful write applied", Native, fake.HangUpAfter, 50, Passed, Passed, ""},
		{"doubtful write not applied", Native, fake.HangUpBefore, 50, Passed, Passed, ""},
		{"doubtful last write applied", Native, fake.HangUpAfter, 100, Passed, Passed, ""},
		{"lost write", GoZooKeeper, fake.Forget, 50, Failed, NotRun, "was lost"},
		{"lost last write", GoZooKeeper, fake.Forget, 100, Failed, NotRun, "was lost"},
		{"write applied twice", GoZooKeeper, fake.Repeat, 50, Failed, NotRun, "applied twice"},
		{"doubtful write applied", GoZooKeeper, fake.HangUpAfter, 50, Passed, NotRun, ""},
	} {
		t.Run(string(c.driver)+"/"+c.name, func(t *testing.T) {
			t.Parallel()
			ensemble := fake.Start(t, fake.Options{Servers: 2, Fault: nth(c.at, wire.OpSetData, c.fault)})
			config := gentle(ensemble)
			config.Driver, config.Clients, config.Mix = c.driver, 1, Writes(1)
			r := newRig(t, ensemble, config)
			r.runFor(50 * time.Millisecond)
			wantText(t, fmt.Sprint(r.wantVerdicts(c.writes, c.order, Passed)), c.detail)
			if r.succeeded+r.errors[ConnectionLoss] != 100 {
				t.Errorf("%d successes and errors %v, of 100 requests", r.succeeded, r.errors)
			}
		})
	}
}

func TestReplicasThatDifferOrCannotBeRead(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 3})
	config := gentle(ensemble)
	config.Ensemble.SessionTimeout = 2 * time.Second
	r := newRig(t, ensemble, config)
	r.runFor(20 * time.Millisecond)

	odd := ensemble.Servers[1]
	odd.Set(fake.Diverged)
	wantText(t, r.wantVerdicts(Failed, Passed, Failed)[2].Detail, odd.Address)
	odd.Set(fake.NoQuorum)
	wantText(t, r.wantVerdicts(Passed, Passed, Inconclusive)[2].Detail, "not serving")
	r.load.SetServers(ensemble.Addresses()[:1])
	wantText(t, r.wantVerdicts(Passed, Passed, NotRun)[2].Detail, "two servers")
	r.load.SetServers([]string{odd.Address})
	r.wantVerdicts(Inconclusive, Passed, Inconclusive)
	checks := r.load.Check(t.Context(), nil)
	if checks[0].Verdict != Inconclusive || checks[2].Verdict != Inconclusive {
		t.Errorf("with no server to read, got %+v", checks)
	}
	for _, s := range ensemble.Servers {
		s.Set(fake.NoQuorum)
	}
	advice := fmt.Sprintf("zklab clean --connect %s --remove %s", config.Ensemble, r.load.Root())
	wantText(t, fmt.Sprint(r.load.Close()), advice)
}

func TestLedger(t *testing.T) {
	for _, c := range []struct {
		name, want string
		events     func(*ledger)
	}{
		{"stale read", "was lost", func(l *ledger) { l.saw(4, 40, 0) }},
		{"a doubtful write took a lost one's version", "was lost", func(l *ledger) { l.doubts++; l.saw(5, 60, 0) }},
		{"a later write settles doubts", "twice", func(l *ledger) { l.doubts++; l.wrote(6, 60, 0); l.wrote(8, 80, 0) }},
		{"a doubt is used once", "twice", func(l *ledger) { l.doubts++; l.saw(6, 60, 0); l.saw(7, 70, 0) }},
		{"short data", "holds 1 bytes", func(l *ledger) { l.saw(5, 50, 1) }},
		{"version wraps around", "<nil>", func(l *ledger) { l.version = math.MaxInt32; l.wrote(math.MinInt32, 60, 0) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			l := ledger{version: 5, mzxid: 50}
			c.events(&l)
			wantText(t, fmt.Sprint(l.writeFault), c.want)
		})
	}
}
