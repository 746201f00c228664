package results

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"zklab/internal/results/claims"
)

// measuredRun has a variant for each list of outages, named like side=a/size=1.
func measuredRun(outages map[string][]float64) *Run {
	run := &Run{}
	for _, name := range []string{"a1", "a2", "b1", "b2"} {
		labels := []Label{{Key: "side", Value: name[:1]}, {Key: "size", Value: name[1:]}}
		run.Variants = append(run.Variants, Variant{Name: Name(labels), Labels: labels})
		for i, value := range outages[name] {
			run.Trials = append(run.Trials, Trial{Variant: Name(labels), Repeat: i + 1, Status: Complete, Metrics: map[Metric]float64{Outage: value}})
		}
	}
	return run
}

const tooFewPairs = "It takes six pairs of trials for an interval of 95%."

func judge(run *Run, s Statement) Claim {
	evidence := claims.Evidence{
		Variants: run.Variants, Trials: run.Trials, SharedMachine: run.SharedMachine(),
		Shortfall: func(...Variant) string { return "" },
	}
	return evidence.Judge([]Statement{s})[0]
}

func statement(t *testing.T, tests ...string) Statement {
	t.Helper()
	s := Statement{Name: "claim", Otherwise: "Why not.", Tests: make([]Test, len(tests))}
	for i, text := range tests {
		must(t, s.Tests[i].UnmarshalText([]byte(strings.ReplaceAll(text, "x", string(Outage)))))
	}
	return s
}

func TestVerdictsComeFromTheIntervals(t *testing.T) {
	// The machine drifts by far more than the two sides differ.
	run := measuredRun(map[string][]float64{
		"a1": {11, 21, 31, 41, 51, 61}, "b1": {10, 20, 30, 40, 50, 60},
		"a2": {5, 5, 5}, "b2": {4, 4, 9},
	})
	for tests, want := range map[string]string{
		"x[side=a, size=1] > x[side=b, size=1]":                     "holds ",
		"x[side=a, size=1] < x[side=b, size=1]":                     "fails Why not.",
		"x[side=a, size=1] > 1.05 * x[side=b, size=1]":              "inconclusive The interval of the difference includes zero. Why not.",
		"x[side=a, size=2] < 100":                                   "inconclusive " + tooFewPairs,
		"x[side=a] > x[side=b]":                                     "holds ",
		"x[side=A] < 100":                                           "holds ",
		"x[side=a] > x[side=a]":                                     "fails Why not.",
		"x[side=a] >= x[side=a]":                                    "holds ",
		"x[side=a] < 100; x[side=a, size=2] < 100":                  "inconclusive " + tooFewPairs,
		"x[side=a, size=2] < 100; x[side=a] > 100; x[side=a] < 100": "fails Why not.",
		"errors <= 0":                                               "inconclusive No complete trial measured it.",
		"x[side=c] > 1":                                             "inconclusive In this run no variant has side=c.",
		"x[side=a, size=1] > x[side=b]":                             "inconclusive In this run outage_ms[side=b] is both",
	} {
		claim := judge(run, statement(t, strings.Split(tests, ";")...))
		if got := fmt.Sprint(claim.Verdict, " ", claim.Reason); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q, want %q", tests, got, want)
		}
	}
}

func TestNoVerdictFromBrokenTrialsOrOneMachine(t *testing.T) {
	run := measuredRun(map[string][]float64{"a1": {1, 1, 1, 1, 1, 1}})
	s := statement(t, "x[side=a, size=1] < 2")
	s.ManyMachines = true
	for _, c := range []struct {
		change func()
		want   Verdict
	}{
		{func() {
			run.Hosts = []Host{{Name: "a", Machine: "1", FileSystem: "xfs"}, {Name: "b", Machine: "2", FileSystem: "xfs"}}
		}, Holds},
		{func() { run.Hosts[1].Machine = "1" }, Inconclusive},
		{func() { run.Hosts = []Host{{FileSystem: "xfs"}} }, Inconclusive},
		{func() { run.Variants[0].Metrics = map[Metric]Estimate{LinkUse: {Median: 95}} }, Holds},
		{func() { run.Variants[0].Metrics = nil }, Inconclusive},
		{func() { run.Variants[0].Emulated = &Emulation{Slowdown: 1} }, Holds},
		{func() { run.Trials[0].Notes = []Note{{Kind: "emulation-late"}} }, Inconclusive},
		{func() { run.Trials[0].Notes = []Note{{Kind: "machine"}} }, Inconclusive},
		{func() { s.ManyMachines = false }, Holds},
		{func() { run.Trials[0].Status = Failed }, Inconclusive},
	} {
		if c.change(); judge(run, s).Verdict != c.want {
			t.Fatalf("got %+v, want %s", judge(run, s), c.want)
		}
	}
}

func TestOverlaidRunsAreNotPooled(t *testing.T) {
	slow := measuredRun(map[string][]float64{"a1": {4, 4, 4, 4, 4, 4}})
	quick := measuredRun(map[string][]float64{"a1": {1, 1, 1, 1, 1, 1}})
	for _, run := range []*Run{slow, quick} {
		run.Dir, run.Analysis.Claims = filepath.Join(t.TempDir(), "run"), []Statement{statement(t, "x < 2")}
	}
	both, err := Overlay(t.TempDir(), []*Run{slow, quick})
	must(t, err)
	if c := both.Claims; len(c) != 2 || c[0].Verdict != Fails || c[1].Verdict != Holds || c[1].Name != "claim (run=run (2))" {
		t.Errorf("got %+v", c)
	}
	if r := both.Ratios; len(r) != 1 || r[0].Metrics[Outage].Median != 4 {
		t.Errorf("got %+v", r)
	}
}

func TestEventsGetTheirOwnStretches(t *testing.T) {
	run := newRun(t, "a")
	w, err := run.Begin("a", 1, newHistogram)
	must(t, err)
	must(t, w.SetEvents([]Event{{At: 1.5}}))
	for second, count := range []int64{10, 999, 30, 50} {
		must(t, w.Add(reads(second, count, 1)))
		must(t, w.AddCensus(Census{At: float64(second), Fewest: 1, Mean: 2, Most: float64(2 + second), Moved: float64(10 * second)}))
	}
	must(t, w.End(Complete))
	for metric, want := range map[Metric]float64{
		OpsPerSecond.OfEvent(0): 10, OpsPerSecond.OfEvent(1): 40,
		ClientsSpread.OfEvent(0): 1, ClientsSpread.OfEvent(1): 2, ClientsMoved.OfEvent(1): 20, ClientsMoved: 30,
	} {
		if got := w.Metrics[metric]; got != want {
			t.Errorf("%s is %v, want %v", metric, got, want)
		}
	}
}
