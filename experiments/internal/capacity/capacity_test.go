package capacity

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"zklab/results"
)

// queue is a server that answers so many requests a second, in order. It keeps the rates that it was sent.
type queue struct {
	Target
	capacity float64
	// hiccups are the trials, counted from 1, in which the machine stalls.
	hiccups map[int]bool
	rates   []float64
}

func (q *queue) try(rate float64, confirmation bool) (results.Probe, error) {
	seconds := 3.0
	if q.rates = append(q.rates, rate); confirmation {
		seconds *= 3
	}
	// Past its capacity, the last requests wait for the backlog of the whole trial.
	p99 := 1 + max(0, 990*seconds*(rate/q.capacity-1))
	if q.hiccups[len(q.rates)] {
		p99 += 100
	}
	return q.Judge(rate, seconds, map[results.Metric]results.Estimate{
		results.OpsPerSecond: {Median: min(rate, q.capacity)}, results.LatencyP99: {Median: p99}, results.LinkUse: {Median: min(100, 100*rate/q.capacity)},
	}), nil
}

func TestTheSearchLandsWithinFivePercent(t *testing.T) {
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	for range 2000 {
		q := &queue{Target: Target{Rate: 5000, P99Ms: 50}, capacity: 400 * math.Pow(5000, random.Float64()), hiccups: map[int]bool{1 + random.IntN(4): true}}
		f, err := Search(q.Target, q.Rate, q.try)
		if err != nil || math.Abs(f.Rate/q.capacity-1) > 0.05 || !f.Confirmed || f.Bottleneck.Resource != results.Network || len(q.rates) > 30 {
			t.Fatalf("for %g got %+v and %v", q.capacity, f, err)
		}
	}
}

func TestTheSearchEndsWhereNothingHoldsOrAllDoes(t *testing.T) {
	slow := &queue{Target: Target{Rate: 5000, P99Ms: 0.5}, capacity: 1e6}
	if f, _ := Search(slow.Target, slow.Rate, slow.try); f.Rate != 0 || !strings.HasPrefix(f.Limit, "latency") {
		t.Errorf("got %+v", f)
	}
	fast := &queue{Target: Target{Rate: 5000, P99Ms: 50, MaxRate: 7777}, capacity: 1e6}
	if f, _ := Search(fast.Target, 1e5, fast.try); f.Rate != 7777 || !f.AtLeast || len(fast.rates) != 2 {
		t.Errorf("got %+v", f)
	}
	broken := errors.New("broken")
	if _, err := Search(fast.Target, 1, func(float64, bool) (results.Probe, error) { return results.Probe{}, broken }); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestTheRampStopsAtTheFirstOverloadAndAtItsLimit(t *testing.T) {
	for capacity, want := range map[float64]float64{100: 0, 1010: 1000, 1e6: 1500} {
		q := &queue{Target: Target{Rate: 1000, P99Ms: 50, MaxRate: 1500}, capacity: capacity}
		f, _ := Ramp(q.Target, 0.9, q.try)
		for i, p := range f.Probes {
			if p.Rate > q.MaxRate || !p.Held && i < len(q.rates)-1 || f.Rate != want {
				t.Fatalf("for %g got %+v", capacity, f)
			}
		}
	}
}

// The rates are Table 1 of Hunt, Konar, Junqueira and Reed (USENIX ATC 2010).
func TestTheModelPredictsThePapersOtherSizes(t *testing.T) {
	for name, rates := range map[string]map[int]float64{
		"reads":  {3: 87e3, 5: 165e3, 7: 257e3, 9: 296e3, 13: 460e3},
		"writes": {3: 21e3, 5: 18e3, 7: 14e3, 9: 12e3, 13: 8e3},
	} {
		model := Fit([]Point{{3, rates[3]}, {5, rates[5]}, {9, rates[9]}})
		for _, servers := range []int{7, 13} {
			off := model.Rate(servers)/rates[servers] - 1
			if t.Logf("%s, %d servers: %+.1f%%", name, servers, 100*off); !(math.Abs(off) <= 0.2) {
				t.Fail()
			}
		}
	}
}

func TestTheSmallestWithHeadroomInEveryConditionIsRecommended(t *testing.T) {
	ensemble := func(voters int, healthy, down float64) results.Ensemble {
		return results.Ensemble{Name: Name(voters, 0), Voters: voters, Findings: []results.Finding{
			{Condition: results.Healthy, Rate: healthy}, {Condition: results.OneDown, Rate: down, Limit: "network (99%)"},
		}}
	}
	for rate, want := range map[float64]string{
		100: "Use 3 servers",
		180: "Use 5 servers",
		900: "No measured ensemble holds 900 requests/s at a p99 of 5 ms, with 20% to spare. The nearest is 7 servers. " +
			"At its weakest, with one server down, it holds 600 requests/s, a headroom of -33%. The limit is network (99%). The model estimates that 21 servers",
	} {
		c := &results.Capacity{Rate: rate, P99Ms: 5, Headroom: 0.2, Ensembles: []results.Ensemble{ensemble(7, 700, 600), ensemble(3, 300, 200), ensemble(5, 500, 400)}}
		Estimate(c, []int{21})
		if Recommend(c); !strings.HasPrefix(c.Answer, want) || (c.Recommended == "") != (rate == 900) || !strings.Contains(c.Table().String(), "ESTIMATE") {
			t.Errorf("at %g: %s", rate, c.Answer)
		}
	}
}

func TestTheSearchRetreatsUntilARateIsConfirmed(t *testing.T) {
	q := &queue{Target: Target{Rate: 5000, P99Ms: 50}}
	f, _ := Search(q.Target, q.Rate, func(rate float64, confirmation bool) (results.Probe, error) {
		// A short trial hides a limit that a long one finds.
		if q.capacity = 10_000; confirmation {
			q.capacity = 2000
		}
		return q.try(rate, confirmation)
	})
	if !f.Confirmed || f.Rate < 1000 || f.Rate > 2100 {
		t.Errorf("got %+v", f)
	}
}

func TestFallingBehindIsNotCalledLatency(t *testing.T) {
	target := Target{Rate: 200, P99Ms: 500, MaxRate: 400}
	f, _ := Ramp(target, 0, func(rate float64, _ bool) (results.Probe, error) {
		return target.Judge(rate, 10, map[results.Metric]results.Estimate{results.OpsPerSecond: {Median: min(rate, 100)}, results.LatencyP99: {Median: 150}}), nil
	})
	if !strings.HasPrefix(f.Limit, "throughput (100 of") {
		t.Errorf("got %+v", f)
	}
}

// The rates were found by searches on namespaces, as docs/capacity.md describes.
func TestTheModelPredictsOtherSizesOnSlowLinks(t *testing.T) {
	m := Fit([]Point{{3, 1180}, {5, 734}, {9, 374}})
	for _, held := range []Point{{7, 523}, {13, 241}} {
		miss := m.Rate(held.Servers)/held.Rate - 1
		if t.Logf("%d servers: %.0f, %+.1f%%", held.Servers, m.Rate(held.Servers), 100*miss); math.Abs(miss) > 0.2 {
			t.Fail()
		}
	}
}
