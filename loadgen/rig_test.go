package loadgen

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

var drivers = []Driver{Native, GoZooKeeper}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// totals sums the intervals of a run.
type totals struct {
	succeeded, writes, inTail, probes, expired int64
	latencies, lags, disconnected              int64
	errors                                     map[ErrorKind]int64
	drops                                      map[string]int64
	latency, lag                               *hdrhistogram.Histogram
	gaps                                       []Gap
	bounds                                     []span
	cpu                                        time.Duration
}

func newTotals() *totals {
	return &totals{errors: map[ErrorKind]int64{}, drops: map[string]int64{}}
}

// keepHistograms is for the tests that need them, as merging is slow under the race detector.
func (s *totals) keepHistograms() { s.latency, s.lag = NewHistogram(), NewHistogram() }

func (s *totals) add(iv *Interval) error {
	s.succeeded += iv.Reads + iv.Writes
	if iv.Tail {
		s.inTail += iv.Reads + iv.Writes
	}
	s.writes += iv.Writes
	s.probes += iv.ProbeWrites
	s.expired += iv.Expired
	s.cpu += iv.CPU
	s.disconnected = iv.Disconnected
	for kind, n := range iv.Errors {
		s.errors[kind] += n
	}
	for _, drop := range iv.Drops {
		s.drops[drop.Server] += drop.Count
	}
	s.latencies += iv.ReadLatency.TotalCount() + iv.WriteLatency.TotalCount()
	s.lags += iv.Lag.TotalCount()
	if s.latency != nil {
		s.latency.Merge(iv.ReadLatency)
		s.latency.Merge(iv.WriteLatency)
		s.lag.Merge(iv.Lag)
	}
	s.gaps = append(s.gaps, iv.Gaps...)
	s.bounds = append(s.bounds, span{iv.Start, iv.End})
	return nil
}

// rig is a load on a fake ensemble.
type rig struct {
	*testing.T
	*totals
	ensemble *fake.Ensemble
	load     *Load
	start    time.Time
}

// gentle is a load that leaves the processor to the other tests.
func gentle(ensemble *fake.Ensemble) Config {
	return Config{
		Ensemble: Ensemble{Servers: ensemble.Addresses()},
		Clients:  6, Outstanding: 4, Size: 100, Mix: Writes(0.5), Rate: 2000, Seed: 1, Interval: 50 * time.Millisecond,
	}
}

func newRig(t *testing.T, ensemble *fake.Ensemble, config Config) *rig {
	t.Helper()
	load, err := Prepare(t.Context(), config)
	must(t, err)
	t.Cleanup(load.Stop)
	return &rig{T: t, totals: newTotals(), ensemble: ensemble, load: load}
}

func (r *rig) runFor(duration time.Duration) {
	r.Helper()
	r.start = time.Now()
	must(r, r.load.Run(r.Context(), r.start, duration, r.add))
}

// runSteps runs the load until each step in turn, tried after every interval, has reported that it is done.
func (r *rig) runSteps(steps ...func() (done bool)) {
	r.Helper()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	r.start = time.Now()
	err := r.load.Run(ctx, r.start, 30*time.Second, func(iv *Interval) error {
		_ = r.add(iv)
		for len(steps) > 0 && !iv.Tail && steps[0]() {
			if steps = steps[1:]; len(steps) == 0 {
				cancel()
			}
		}
		return nil
	})
	if len(steps) > 0 || err != context.Canceled { //nolint:errorlint // Run promises the context's own error
		r.Fatalf("the run ended with %v and %d steps to go: %+v", err, len(steps), r.totals)
	}
}

func do(action func()) func() bool {
	return func() bool {
		action()
		return true
	}
}

// progress is a step that waits for a counter to grow by 20, in intervals that begin after the step does.
func (r *rig) progress(counter *int64) func() bool {
	var began time.Duration
	var goal int64
	return func() bool {
		if began == 0 {
			began = time.Since(r.start)
		}
		if r.bounds[len(r.bounds)-1].start < began {
			goal = *counter + 20
		}
		return *counter >= goal
	}
}

func (r *rig) wantVerdicts(want ...Verdict) []Check {
	r.Helper()
	checks := r.load.Check(r.Context(), *r.load.servers.Load())
	if !slices.EqualFunc(checks, want, func(c Check, v Verdict) bool { return c.Verdict == v }) {
		r.Fatalf("want %v, got %+v", want, checks)
	}
	return checks
}

// wantPasses wants every check to pass that can run under the driver.
func (r *rig) wantPasses() {
	r.Helper()
	if r.load.config.Driver == GoZooKeeper {
		r.wantVerdicts(Passed, NotRun, Passed)
	} else {
		r.wantVerdicts(Passed, Passed, Passed)
	}
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("%q does not say %q", got, want)
	}
}

func wantNoNodes(t *testing.T, ensemble *fake.Ensemble, others ...string) {
	t.Helper()
	want := slices.Concat([]string{"/"}, others, []string{wire.ConfigPath})
	if got := ensemble.Paths(); !slices.Equal(got, want) {
		t.Errorf("the nodes are %v, want %v", got, want)
	}
}

// nth has one fault: in the nth request of a kind.
func nth(n int, op wire.Op, fault fake.Fault) func(wire.Op) fake.Fault {
	return func(got wire.Op) fake.Fault {
		if got != op {
			return fake.None
		}
		if n--; n != 0 {
			return fake.None
		}
		return fault
	}
}

func forEachDriver(t *testing.T, test func(*testing.T, Driver)) {
	t.Parallel()
	for _, driver := range drivers {
		t.Run(string(driver), func(t *testing.T) {
			t.Parallel()
			test(t, driver)
		})
	}
}
