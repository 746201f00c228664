package loadgen

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

func connections(s *fake.Server) int {
	open, _ := s.Connections()
	return open
}

func TestClientsOfALostServerResumeOnTheOthers(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*fake.Server){
		"stopped": (*fake.Server).Stop,
		"silent":  func(s *fake.Server) { s.Set(fake.Frozen) },
	} {
		t.Run(name, func(t *testing.T) {
			forEachDriver(t, func(t *testing.T, driver Driver) {
				ensemble := fake.Start(t, fake.Options{Servers: 3})
				config := gentle(ensemble)
				if config.Driver, config.Clients, config.Rate = driver, 30, 500; name == "silent" {
					config.Ensemble.SessionTimeout = 3 * time.Second
				}
				r := newRig(t, ensemble, config)
				sessions, lost := ensemble.Sessions(), ensemble.Servers[2]
				r.runSteps(
					do(func() { lose(lost) }),
					func() bool { return connections(ensemble.Servers[0])+connections(ensemble.Servers[1]) == 30 },
					r.progress(&r.writes),
					do(func() {
						if now := ensemble.Sessions(); !slices.Equal(now, sessions) {
							t.Errorf("the sessions were %v, and are %v", sessions, now)
						}
						if n := connections(ensemble.Servers[0]); n == 10 || n == 20 {
							t.Errorf("all moved to one server, leaving %d on the first", n)
						}
					}))
				if len(r.drops) != 1 || r.drops[lost.Address] != 10 {
					t.Errorf("drops %v", r.drops)
				}
				if name == "silent" && r.errors[ConnectionLoss] < 10 {
					t.Errorf("errors %v", r.errors)
				}
				r.load.SetServers(ensemble.Addresses()[:2])
				r.wantPasses()
			})
		})
	}
}

func TestClientsThatNoServerTakesAreCounted(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{Servers: 2, ConnectionsMax: 4})
		config := gentle(ensemble)
		config.Driver = driver
		r := newRig(t, ensemble, config)
		r.runSteps(func() bool { return r.disconnected == 0 }, do(ensemble.Servers[1].Stop), func() bool { return r.disconnected == 2 })
	})
}

func TestExpiredSessionsAreReplaced(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{Servers: 3})
		config := gentle(ensemble)
		config.Driver = driver
		r := newRig(t, ensemble, config)
		r.runSteps(do(ensemble.ExpireSessions), func() bool { return r.expired == 6 && len(ensemble.Sessions()) == 6 }, r.progress(&r.writes))
		r.wantPasses()
	})
}

func TestIdleSessionPings(t *testing.T) {
	t.Parallel()
	var pings atomic.Int64
	ensemble := fake.Start(t, fake.Options{Fault: func(op wire.Op) fake.Fault {
		if op == wire.OpPing {
			pings.Add(1)
		}
		return fake.None
	}})
	config := gentle(ensemble)
	config.Clients, config.Rate, config.Ensemble.SessionTimeout = 1, 0.01, 1500*time.Millisecond
	r := newRig(t, ensemble, config)
	r.runSteps(func() bool { return pings.Load() >= 3 })
	if len(r.drops) > 0 || r.succeeded != 1 {
		t.Errorf("%d requests, and drops %v", r.succeeded, r.drops)
	}
}

func proberAlone(t *testing.T, ensemble *fake.Ensemble) *rig {
	return newRig(t, ensemble, Config{Ensemble: Ensemble{Servers: ensemble.Addresses()}, Prober: ensemble.Addresses()[1:]})
}

func TestProberSeesAnOutageWithoutSpinning(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	r := proberAlone(t, ensemble)
	var from, to time.Time
	r.runSteps(r.progress(&r.probes), do(func() { from, to = ensemble.Servers[1].Hold(fake.NoQuorum, 200*time.Millisecond) }), r.progress(&r.probes))

	// A reply that was on its way may arrive just after the outage begins.
	middle := from.Sub(r.start) + to.Sub(from)/2
	gap := longestGap(r.gaps, middle, middle+1)
	if gap.Open || gap.To < to.Sub(r.start) {
		t.Errorf("the gap is %+v, and the outage ended at %s", gap, to.Sub(r.start))
	}
	if _, attempts := ensemble.Servers[1].Connections(); attempts < 3 || attempts > int(gap.Length()/probeRetryPause)+3 {
		t.Errorf("%d connections in %s", attempts, gap.Length())
	}
	if r.succeeded > 0 || len(r.errors) > 0 || r.drops[ensemble.Servers[1].Address] != 1 {
		t.Errorf("%d requests of clients, errors %v, drops %v", r.succeeded, r.errors, r.drops)
	}
	r.wantPasses()
}

func TestGapStillOpenAtTheEndIsReported(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	r := proberAlone(t, ensemble)
	ensemble.Servers[1].Stop()
	r.runFor(100 * time.Millisecond)
	if want := []Gap{{To: 100 * time.Millisecond, Open: true}}; !slices.Equal(r.gaps, want) {
		t.Errorf("the gaps are %v, want %v", r.gaps, want)
	}
}

func TestPinnedProberMovesWithoutADrop(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 3})
	r := proberAlone(t, ensemble)
	pin := func(i int) {
		must(t, r.load.PinProber(t.Context(), ensemble.Addresses()[i:i+1]))
		if connections(ensemble.Servers[i]) == 0 {
			t.Errorf("the prober is not on server %d", i)
		}
	}
	pin(2)
	r.runSteps(r.progress(&r.probes), do(func() { pin(0) }), do(ensemble.Servers[2].Stop), r.progress(&r.probes))
	if len(r.drops) > 0 {
		t.Errorf("drops %v", r.drops)
	}
}

func TestOpeningWaitsForAServerThatLagsBehindTheSetUp(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{})
	l := newLoad(gentle(ensemble))
	defer l.Stop()
	admin, err := client.Connect(t.Context(), l.config.Ensemble)
	must(t, err)
	defer admin.Close()
	must(t, l.createNodes(t.Context(), admin))
	l.setUpZxid++
	opened := make(chan error, 1)
	go func() { opened <- l.sessions[0].open(t.Context()) }()
	for accepted := 0; accepted < 2*int(openPatience/openPause) && len(opened) == 0; time.Sleep(openPause) {
		_, accepted = ensemble.Servers[0].Connections()
	}
	must(t, admin.Create(t.Context(), nil, "/one-more"))
	must(t, <-opened)
}
