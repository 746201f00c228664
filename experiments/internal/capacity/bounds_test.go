package capacity

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"zklab/results"
)

type metrics = map[results.Metric]results.Estimate

// answer searches one ensemble, whose trials measure gives, both ways.
func answer(t *testing.T, target Target, measure func(rate float64) metrics) (both [2]*results.Capacity) {
	t.Helper()
	try := func(rate float64, _ bool) (results.Probe, error) {
		if rate > target.MaxRate {
			t.Errorf("%g is past the limit", rate)
		}
		return target.Judge(rate, 3, measure(rate)), nil
	}
	searched, _ := Search(target, target.Rate, try)
	ramped, _ := Ramp(target, target.Headroom, try)
	for i, f := range []results.Finding{searched, ramped} {
		e := results.Ensemble{Name: "3 servers", Voters: 3, Findings: []results.Finding{f}}
		both[i] = &results.Capacity{Rate: target.Rate, P99Ms: target.P99Ms, Headroom: target.Headroom}
		both[i].Ensembles = []results.Ensemble{e}
		Recommend(both[i])
	}
	return both
}

// upTo holds every rate up to a limit. Past that it is slow, and shows more.
func upTo(limit float64, more metrics) func(float64) metrics {
	return func(rate float64) metrics {
		m := metrics{results.OpsPerSecond: {Median: rate}, results.LatencyP99: {Median: 1}}
		if rate > limit {
			m[results.LatencyP99] = results.Estimate{Median: 500}
			for metric, e := range more {
				m[metric] = e
			}
		}
		return m
	}
}

func TestALowerBoundRefutesNothing(t *testing.T) {
	refused := metrics{"errors": {Median: 600}, "errors_Unimplemented": {Median: 600}, results.CPUUse: {Median: 99}}
	unsent := metrics{"errors": {Median: 9}, "errors_Unsent": {Median: 9}}
	busy := metrics{results.GeneratorUse: {Median: 95}}
	late := func(ms float64) metrics { return metrics{results.GeneratorLagP99: {Median: ms}} }
	for name, c := range map[string]struct {
		maxRate float64
		measure func(float64) metrics
		want    string
	}{
		"the cap":            {400, upTo(1e6, nil), "cannot tell.*Raise --max-rate to 440"},
		"the cap as advised": {440, upTo(1e6, nil), "Use 3 servers"},
		"a busy generator":   {800, upTo(300, busy), "cannot tell.*Give the generator"},
		"a late generator":   {800, upTo(300, late(490)), "cannot tell.*Give the generator"},
		"slower than late":   {800, upTo(300, late(60)), "No measured ensemble holds"},
		"just enough":        {800, upTo(440, nil), "Use 3 servers"},
		"just too little":    {800, upTo(439, nil), "No measured ensemble holds"},
		"a failing load":     {800, upTo(150, refused), "load itself fails with Unimplemented.*extendedTypesEnabled"},
		"an overload":        {800, upTo(150, unsent), "No measured"},
	} {
		for _, got := range answer(t, Target{Rate: 400, P99Ms: 50, MaxRate: c.maxRate, Headroom: 0.1}, c.measure) {
			recommended := got.Recommended != ""
			if !regexp.MustCompile(c.want).MatchString(got.Answer) || recommended != strings.HasPrefix(c.want, "Use") {
				t.Errorf("%s: %s", name, got.Answer)
			}
		}
	}
}

func TestARateThatWasNeverTriedIsNotRefuted(t *testing.T) {
	untried := results.Finding{Rate: 475, Probes: []results.Probe{{Rate: 475, Held: true}, {Rate: 489}}}
	c := &results.Capacity{Rate: 400, Headroom: 0.2, Ensembles: []results.Ensemble{
		{Name: "3 servers", Voters: 3, Findings: []results.Finding{untried}},
		{Name: "5 servers", Voters: 5, Findings: []results.Finding{{Rate: 900}}},
	}}
	Recommend(c)
	if c.Recommended != "5 servers" || !strings.Contains(c.Answer, "cannot tell whether 3 servers would do too") {
		t.Error(c.Answer)
	}
}

func TestAStoppedSearchKnowsALowerBound(t *testing.T) {
	stopped := errors.New("stopped")
	f, err := Search(Target{Rate: 400, P99Ms: 50}, 400, func(rate float64, _ bool) (results.Probe, error) {
		if rate > 500 {
			return results.Probe{}, stopped
		}
		return results.Probe{Rate: rate, Held: true}, nil
	})
	if !errors.Is(err, stopped) || f.Rate != 500 || !f.AtLeast || f.Limit == "--max-rate" {
		t.Errorf("got %+v and %v", f, err)
	}
}

func TestAStallAtTheEndOfAWindowIsNoBacklog(t *testing.T) {
	for p50, want := range map[float64]bool{2: true, 50: false} {
		m := metrics{
			results.OpsPerSecond: {Median: 800}, results.LatencyP50: {Median: p50}, results.LatencyP99: {Median: 100},
		}
		if got := (Target{P99Ms: 5000}).Judge(1000, 0.5, m); got.Held != want {
			t.Errorf("with a median of %g ms: got %+v", p50, got)
		}
	}
}
