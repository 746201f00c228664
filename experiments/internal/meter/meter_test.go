package meter

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/faketarget"
	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/timeline"
	"zklab/internal/membership"
	"zklab/internal/metric"
	"zklab/internal/results/runfolder"
	"zklab/internal/results/trialfolder"
	"zklab/internal/wire"
	"zklab/loadgen"
	"zklab/results"
)

const ms = time.Millisecond

type fixedLog []timeline.Entry

func (l fixedLog) Entries() []timeline.Entry { return l }

func newWriter(t *testing.T) *trialfolder.Writer {
	t.Helper()
	run, err := runfolder.Create(t.TempDir(), results.Summary{}, "")
	if err != nil {
		t.Fatal(err)
	}
	writer, err := runfolder.BeginTrial(run, "default", 1)
	if err != nil {
		t.Fatal(err)
	}
	return writer
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noteKinds(t results.Trial) string {
	var kinds []string
	for _, n := range t.Notes {
		kinds = append(kinds, n.Kind)
	}
	return strings.Join(kinds, " ")
}

func TestEachEventIsChargedWithItsOwnOutage(t *testing.T) {
	const warmup = 1000 * ms
	w := newWriter(t)
	m := NewEvents(fixedLog{{At: 100 * ms, Interrupted: []string{"killed"}}, {At: 200 * ms}, {At: 500 * ms}},
		NewWarmup(warmup, 0, loadgen.Config{}), w)
	gap := func(from, to time.Duration) loadgen.Gap { return loadgen.Gap{From: warmup + from, To: warmup + to} }
	must(t, m.Observe(&loadgen.Interval{
		Gaps: []loadgen.Gap{
			gap(-900*ms, 3*ms),  // mostly warm-up
			gap(101*ms, 111*ms), // the first event's
			gap(199*ms, 700*ms), // begins just before the second, and outlasts the third
		},
		Drops: []loadgen.Drop{
			{Server: "other", At: warmup + 50*ms, Count: 1},
			{Server: "killed", At: warmup + 110*ms, Count: 20},
			{Server: "other", At: warmup + 110*ms, Count: 4},
		},
	}))
	m.Summarize(w.Trial)

	var outages, dropped []float64
	for _, e := range w.Events {
		outages = append(outages, e.Outage)
		dropped = append(dropped, e.Dropped)
	}
	if !slices.Equal(outages, []float64{10, 301, 501}) || !slices.Equal(dropped, []float64{4, 0, 0}) {
		t.Errorf("outages %v, dropped %v", outages, dropped)
	}
	if got := w.Metrics; got[results.QuietGap] != 3 || got[results.Outage] != 501 || got[results.Dropped] != 5 {
		t.Errorf("got %v", got)
	}
	// All three were planned for the start of the window.
	if got := noteKinds(*w.Trial); got != "late" || !strings.HasPrefix(w.Notes[0].Text, "Event 3 waited 0.5 s") {
		t.Errorf("got %v", w.Notes)
	}
}

func TestOnlyWritesWellInsideAFreezeCount(t *testing.T) {
	w := newWriter(t)
	frozen := timeline.Outcome{FrozenFrom: 95 * ms, FrozenTo: 450 * ms}
	m := NewEvents(fixedLog{{At: 90 * ms, Outcome: frozen}, {At: 500 * ms}}, NewWarmup(0, 0, loadgen.Config{}), w)
	for i := range time.Duration(6) {
		must(t, m.Observe(&loadgen.Interval{Start: i * 100 * ms, End: (i + 1) * 100 * ms, Writes: 1 << i}))
	}
	m.Summarize(w.Trial)
	_, unfrozenHasAny := w.Metrics[results.FrozenWrites.OfEvent(2)]
	if w.Metrics[results.FrozenWrites.OfEvent(1)] != 4+8 || unfrozenHasAny {
		t.Errorf("got %v", w.Metrics)
	}
}

// busyHost uses so many cores for its generator, its server if that is not 0, and other programs.
func busyHost(facts results.Host, generator, server, others float64) *Host {
	began := time.Now()
	sample := func() (s agent.Sample, _ error) {
		times := func(cores float64) time.Duration { return time.Duration(cores * float64(time.Since(began))) }
		s.At = agent.Instant(time.Since(began))
		s.Own, s.Busy, s.Processors = times(generator), times(generator+server+others), 4
		if server > 0 {
			s.Servers = map[membership.ID]agent.Usage{1: {CPU: times(server)}}
		}
		return s, nil
	}
	return &Host{Host: facts, Loads: generator > 0, Sample: sample, Clock: func() agent.Clock { return agent.Clock{} }}
}

func TestTheLimitIsNamed(t *testing.T) {
	whole := results.Host{Cores: 4}
	for _, c := range []struct {
		facts                     results.Host
		generator, server, others float64
		want                      string
	}{
		{whole, 0.4, 1.6, 0.1, ""},
		{whole, 0.4, 3.2, 0.1, "machine"},
		{whole, 0.2, 0.4, 1.2, "disturbed"},
		{whole, 3.8, 0, 0, "generator"},
		{whole, 0.8, 0, 3, "machine"},
		{whole, 0.8, 0, 1.2, ""},
		// A server that fills its own machine is a result.
		{whole, 0, 3.9, 0, ""},
		{results.Host{Cores: 2, CPULimit: 1}, 0.97, 0, 0, "generator"}, // under a quota
		{results.Host{Cores: 1, CPULimit: 4}, 0.97, 0, 0, "generator"}, // under GOMAXPROCS
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newWriter(t)
			m := NewHosts([]*Host{busyHost(c.facts, c.generator, c.server, c.others)}, 1, 100*ms, w)
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			must(t, m.Run(ctx, time.Now()))
			m.Summarize(w.Trial)
			if got := noteKinds(*w.Trial); got != c.want || w.Metrics[results.CPUTime] != 2*c.server {
				t.Errorf("%+v: got %q, and %v", c, got, w.Metrics)
			}
		})
	}
}

func TestACensusCountsOurClientsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, cluster := faketarget.Start(t, 2)
		w := newWriter(t)
		census := NewCensus(e, fixedLog{}, func() ([]int64, error) { return []int64{7, 8}, nil }, w)
		zero := time.Now()
		take := func(first, second []wire.SessionID) {
			cluster.SetSessions(1, first...)
			cluster.SetSessions(2, second...)
			time.Sleep(time.Second)
			must(t, census.take(t.Context(), zero))
		}
		take([]wire.SessionID{7, 8, 99}, nil)             // 99 is not ours.
		take([]wire.SessionID{7, 8}, []wire.SessionID{8}) // 8 is in mid-move.
		must(t, w.End(results.Complete))
		got := fmt.Sprint(w.Metrics[results.ClientsFewest.OfEvent(0)], w.Metrics[results.ClientsMost.OfEvent(0)],
			w.Metrics[results.ClientsMoved])
		if got != "1 1 1" {
			t.Errorf("fewest, most and moved are %s", got)
		}
	})
}

func TestALaterStallIsNotTheEventsOutage(t *testing.T) {
	w := newWriter(t)
	m := NewEvents(fixedLog{{At: 100 * ms, Took: 30 * ms, Done: true}}, NewWarmup(0, 0, loadgen.Config{}), w)
	must(t, m.Observe(&loadgen.Interval{Gaps: []loadgen.Gap{
		{From: 10 * ms, To: 15 * ms},
		{From: 135 * ms, To: 175 * ms}, // begins once the last write from before is acknowledged
		{From: 900 * ms, To: 1080 * ms},
	}}))
	m.Summarize(w.Trial)
	if w.Metrics[results.Outage] != 40 || w.Metrics[metric.LongestGap.OfEvent(1)] != 180 {
		t.Errorf("got %v", w.Metrics)
	}
}

func TestAWarmupLastsUntilTheRateIsLevel(t *testing.T) {
	for name, c := range map[string]struct {
		rate func(interval int64) int64
		want string
	}{
		"level at once":    {func(int64) int64 { return 1000 }, "1s "},
		"climbs for 2 s":   {func(i int64) int64 { return 500 + 25*min(i, 20) }, "4.2s "},
		"climbs for good":  {func(i int64) int64 { return 500 + 25*i }, "8s unsteady"},
		"nothing succeeds": {func(int64) int64 { return 0 }, "8s unsteady"},
		"a long backlog":   {func(int64) int64 { return 100 }, "5.1s "},
	} {
		w := newWriter(t)
		m := NewWarmup(time.Second, 8*time.Second, loadgen.Config{Interval: 100 * ms, Clients: 50, Outstanding: 100})
		for i := int64(0); ; i++ {
			in := &loadgen.Interval{Start: time.Duration(i) * 100 * ms, End: time.Duration(i+1) * 100 * ms,
				Reads: c.rate(i)}
			if !m.Covers(in, in.End+ms) {
				break
			}
		}
		m.Summarize(w.Trial)
		if got := fmt.Sprint(m.Length(), " ", noteKinds(*w.Trial)); got != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestALateEmulationIsWarnedOf(t *testing.T) {
	for _, c := range []struct {
		lateEachWay, latency time.Duration
		want                 string
	}{
		{400 * time.Microsecond, 20 * ms, ""},
		{2 * ms, 20 * ms, "emulation-late"},
		{2 * ms, time.Second, ""}, // lost in the queues
	} {
		w := newWriter(t)
		hosts := &Hosts{}
		hosts.linksTo.Packets = 10
		hosts.linksTo.Late.Total = 10 * c.lateEachWay
		hosts.linksTo.Late.Buckets[0] = 10
		Emulation{Hardware: hardware.Hardware{RTT: 10 * ms}, Hosts: hosts, Latency: c.latency}.Summarize(w.Trial)
		if got := noteKinds(*w.Trial); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	for got, want := range map[time.Duration]string{
		10900 * time.Microsecond: "",
		11100 * time.Microsecond: "emulation-late",
	} {
		w := newWriter(t)
		probes := Probes{Syncs: []Probe{{Times: []time.Duration{got, got, time.Second}, Emulated: true,
			Asked: 10 * ms}}}
		probes.Summarize(w.Trial)
		if noteKinds(*w.Trial) != want || w.Metrics[metric.SyncTime] != metric.Milliseconds(got) {
			t.Errorf("%s: got %v and %v", got, w.Notes, w.Metrics)
		}
	}
}
