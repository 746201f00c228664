package loadgen

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

func TestMain(m *testing.M) {
	// Most of these tests wait for timeouts, so more can run at once than there are processors.
	// The command line is parsed later, and overrides this.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func TestClosedLoopCountsWhatTheServersDid(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		var writes int64
		ensemble := fake.Start(t, fake.Options{Servers: 3, Fault: func(op wire.Op) fake.Fault {
			if op == wire.OpSetData {
				writes++
			}
			return fake.None
		}})
		config := gentle(ensemble)
		config.Driver, config.Rate, config.Mix = driver, 0, Writes(0.3)
		r := newRig(t, ensemble, config)
		r.runSteps(func() bool { return r.succeeded > 3000 }, do(func() {
			for _, s := range ensemble.Servers {
				if open, _ := s.Connections(); open != 2 {
					t.Errorf("%s has %d of the 6 clients", s.Address, open)
				}
			}
		}))
		r.wantPasses()
		must(t, r.load.Close())
		wantNoNodes(t, ensemble)

		if share := float64(r.writes) / float64(r.succeeded); r.writes != writes || math.Abs(share-0.3) > 0.05 {
			t.Errorf("%d writes counted, a share of %.2f, and %d received", r.writes, share, writes)
		}
		if r.latencies != r.succeeded || len(r.errors)+len(r.drops)+len(r.gaps) > 0 || r.cpu <= 0 {
			t.Errorf("%d latencies in %+v", r.latencies, r.totals)
		}
		if left := ensemble.Sessions(); len(left) > 0 {
			t.Errorf("sessions %v are still open", left)
		}
	})
}

func TestOpenLoopSendsExactlyItsSchedule(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		var writes []int64
		for _, seed := range []uint64{1, 1, 2} {
			ensemble := fake.Start(t, fake.Options{})
			config := gentle(ensemble)
			config.Driver, config.Seed, config.Interval = driver, seed, 20*time.Millisecond
			r := newRig(t, ensemble, config)
			r.runFor(50 * time.Millisecond)
			if r.succeeded != 100 || r.lags != 100 {
				t.Errorf("%d requests and %d lags, want 100", r.succeeded, r.lags)
			}
			const ms = time.Millisecond
			if want := []span{{0, 20 * ms}, {20 * ms, 40 * ms}, {40 * ms, 50 * ms}}; len(r.bounds) != 4 || !slices.Equal(r.bounds[:3], want) || r.bounds[3].start != 50*ms {
				t.Errorf("the intervals are %v", r.bounds)
			}
			writes = append(writes, r.writes)
		}
		if writes[0] != writes[1] || writes[0] == writes[2] {
			t.Errorf("seeds 1, 1 and 2 gave %v writes", writes)
		}
	})
}

// The windows hold 6 of the 200 requests that come due in the freeze. Timed
// from their sending, the others would look fast, and so would p99.
func TestFreezeShowsInTheLatencyAndNotInTheLag(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{})
		config := gentle(ensemble)
		config.Driver, config.Outstanding, config.Rate, config.Interval = driver, 1, 400, 200*time.Millisecond
		r := newRig(t, ensemble, config)
		r.keepHistograms()
		r.runSteps(do(func() { ensemble.Servers[0].Hold(fake.Frozen, 500*time.Millisecond) }), func() bool { return r.succeeded > 300 })
		latency, lag := time.Duration(r.latency.ValueAtPercentile(99)), time.Duration(r.lag.ValueAtPercentile(90))
		if latency < 400*time.Millisecond || lag > latency/2 {
			t.Errorf("p99 of latency is %s, and p90 of lag %s", latency, lag)
		}
	})
}

func TestRequestsLeftAtTheEndAreCountedWithTheirAge(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{Servers: 2})
		config := gentle(ensemble)
		config.Driver, config.Rate = driver, 1e6
		r := newRig(t, ensemble, config)
		for _, s := range ensemble.Servers {
			s.Set(fake.Frozen)
		}
		r.keepHistograms()
		r.runSteps(func() bool { return len(r.bounds) == 2 })
		due := int64(math.Ceil(float64(r.bounds[len(r.bounds)-1].start) / 1e3))
		if r.errors[Unanswered] != 24 || r.errors[Unsent] != due-24 || r.succeeded != 0 {
			t.Errorf("%d requests came due, and the errors are %v", due, r.errors)
		}
		if r.latencies != due || time.Duration(r.latency.Min()) < drainInterruptedMax*99/100 {
			t.Errorf("%d ages from %d ns up, for %d requests", r.latencies, r.latency.Min(), due)
		}
		for _, s := range ensemble.Servers {
			s.Set(fake.Serving)
		}
		order := map[Driver]Verdict{Native: Inconclusive, GoZooKeeper: NotRun}
		r.wantVerdicts(Passed, order[driver], Passed)
	})
}

// Both directions fill the kernel's buffers, so a client that blocks in a write would never read.
func TestLargeWindowDoesNotDeadlock(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{Servers: 2})
	config := gentle(ensemble)
	config.Clients, config.Outstanding, config.Size, config.Rate = 1, 30, 700_000, 0
	r := newRig(t, ensemble, config)
	r.runSteps(func() bool { return r.succeeded > 30 })
	r.wantPasses()
}

func TestTLSAuthAndChroot(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		serverTLS, pem := fake.MutualTLS(t)
		ensemble := fake.Start(t, fake.Options{Servers: 2, TLS: serverTLS, Auth: "user:secret", Fault: nth(5, wire.OpSetData, fake.HangUpAfter)})
		config := gentle(ensemble)
		config.Driver, config.Size = driver, 20_000
		must(t, config.Ensemble.UseTLS(client.TLSFiles{CA: pem, Cert: pem}))
		config.Ensemble.Auth, _ = client.ParseDigest("user:secret")
		admin, err := client.Connect(t.Context(), config.Ensemble)
		must(t, err)
		defer admin.Close()
		must(t, admin.Create(t.Context(), nil, "/apps", "/apps/theirs"))

		config.Ensemble.Chroot, config.Rate = "/apps", 300
		r := newRig(t, ensemble, config)
		if !slices.Contains(ensemble.Paths(), r.load.Root()+"/0") {
			t.Errorf("%s is not among %v", r.load.Root(), ensemble.Paths())
		}
		r.runSteps(func() bool { return len(r.drops) > 0 }, r.progress(&r.writes))
		if r.errors["NoAuth"] > 0 {
			t.Errorf("a new connection lacked the credentials: %v", r.errors)
		}
		r.wantPasses()
		must(t, r.load.Close())
		wantNoNodes(t, ensemble, "/apps", "/apps/theirs")
	})
}

func TestServerErrorsAreCountedByKind(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		refusals := map[wire.Op]wire.Code{wire.OpSetData: wire.QuotaExceeded, wire.OpGetData: wire.NoAuth}
		ensemble := fake.Start(t, fake.Options{Refuse: func(op wire.Op) wire.Code { return refusals[op] }})
		config := gentle(ensemble)
		config.Driver = driver
		r := newRig(t, ensemble, config)
		r.runFor(50 * time.Millisecond)
		if quota, auth := r.errors["QuotaExceeded"], r.errors["NoAuth"]; quota*auth == 0 || quota+auth != 100 || r.latencies > 0 {
			t.Errorf("errors %v, with %d latencies", r.errors, r.latencies)
		}
	})
}

func TestFailedSetUpIsExplainedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	for want, c := range map[string]struct {
		options fake.Options
		change  func(*Config)
	}{
		"maxClientCnxns":     {fake.Options{ConnectionsMax: 3}, func(*Config) {}},
		"an ACL forbids":     {fake.Options{Auth: "user:secret"}, func(*Config) {}},
		"chroot must be":     {fake.Options{}, func(c *Config) { c.Ensemble.Chroot = "/missing" }},
		"jute.maxbuffer":     {fake.Options{}, func(c *Config) { c.Size = 1 << 20 }},
		"nothing to measure": {fake.Options{}, func(c *Config) { c.Clients, c.Rate = 0, 0 }},
	} {
		t.Run(want, func(t *testing.T) {
			forEachDriver(t, func(t *testing.T, driver Driver) {
				ensemble := fake.Start(t, c.options)
				config := gentle(ensemble)
				config.Driver = driver
				c.change(&config)
				_, err := Prepare(t.Context(), config)
				wantText(t, fmt.Sprint(err), want)
				wantNoNodes(t, ensemble)
			})
		})
	}
}

func TestInterruptedSetUpLeavesNothing(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	ensemble := fake.Start(t, fake.Options{Fault: func(op wire.Op) fake.Fault {
		if op == wire.OpCreate {
			cancel()
		}
		return fake.None
	}})
	config := gentle(ensemble)
	config.Clients = 1000
	if _, err := Prepare(ctx, config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	wantNoNodes(t, ensemble)
}

func TestErrorFromEmitEndsTheRun(t *testing.T) {
	t.Parallel()
	ensemble := fake.Start(t, fake.Options{})
	r := newRig(t, ensemble, gentle(ensemble))
	full := errors.New("disk full")
	if err := r.load.Run(t.Context(), time.Now(), time.Hour, func(*Interval) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	wantText(t, fmt.Sprint(r.load.Run(t.Context(), time.Now(), time.Hour, r.add)), "already run")
}

func TestValidate(t *testing.T) {
	for want, config := range map[string]Config{
		"driver":                  {Driver: "java"},
		"clients is":              {Clients: -1},
		"outstanding":             {Clients: 1},
		"size":                    {Size: -1},
		"lower either":            {Clients: 1, Outstanding: 10_000, Size: 1 << 20},
		"weight of getData is -2": {Mix: Writes(3)},
		"rate is NaN":             {Rate: math.NaN()},
		"needs at":                {Rate: 1},
		"interval":                {Interval: time.Microsecond},
	} {
		wantText(t, fmt.Sprint(config.Validate()), want)
	}
}
