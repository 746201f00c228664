package gate

import (
	"encoding/json"
	"encoding/xml"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/perf/benchfmt"

	"zklab/results"
)

func seeded(t *testing.T) *rand.Rand {
	seed := rand.Uint64()
	t.Log("seed", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

// side has a trial for each throughput.
func side(rates ...float64) Side {
	run := &results.Run{Summary: results.Summary{Status: results.Complete, Pairing: "x", Variants: []results.Variant{{Name: "v"}}}}
	run.Analysis.Tolerances = []results.Tolerance{{Quantity: results.Quantity{Metric: results.OpsPerSecond}, Share: 0.1}}
	for i, rate := range rates {
		metrics := map[results.Metric]float64{results.OpsPerSecond: rate, results.Errors: 0, results.LatencyP99: 1e6 / rate}
		run.Trials = append(run.Trials, results.Trial{Variant: "v", Repeat: i + 1, Status: results.Complete, Metrics: metrics})
	}
	return Side{"side", run}
}

// drifting is a machine that changes by far more than any tolerance.
func drifting(factor, noise float64) Side {
	var rates []float64
	for i := range 12 {
		rates = append(rates, factor*float64(1000*(i+1))*(1+noise*float64(i%3-1)))
	}
	return side(rates...)
}

func TestCutsAreThoseOfTheTables(t *testing.T) {
	// The critical values at 5%, two-sided.
	for n, want := range map[int]int{5: -1, 6: 0, 10: 8, 20: 52, 30: 137, 40: 263} {
		if got := signedRankCut(n, 0.05); got != want && (n < 40 || got != want+1) {
			t.Errorf("%d pairs: got %d, want %d", n, got, want)
		}
	}
	for sizes, want := range map[[2]int]int{{3, 3}: -1, {4, 4}: 0, {10, 10}: 23, {8, 15}: 29, {20, 20}: 127} {
		if got := rankSumCut(sizes[0], sizes[1], 0.05); got != want {
			t.Errorf("%v: got %d, want %d", sizes, got, want)
		}
	}
}

func TestIntervalsMissAsOftenAsTheySay(t *testing.T) {
	random := seeded(t)
	for _, method := range []func(a, b []float64, alpha float64) shift{pairedShift, unpairedShift} {
		misses := 0
		for range 1000 {
			before, after := make([]float64, 35), make([]float64, 35)
			for i := range before {
				before[i], after[i] = math.Tan(random.Float64()*1.5), 2+math.Tan(random.Float64()*1.5)
			}
			if s := method(before, after, 0.1); s.low > 2 || s.high < 2 {
				misses++
			}
		}
		// That is five standard deviations on each side.
		if misses < 50 || misses > 148 {
			t.Errorf("%d of 1000 intervals of 90%% missed", misses)
		}
	}
}

func checkAll(run *results.Run, c results.Check) {
	for i := range run.Trials {
		run.Trials[i].Checks = []results.Check{c}
	}
}

func TestVerdicts(t *testing.T) {
	alone := results.Check{Outcome: results.CheckSkipped, Detail: "it takes the addresses of two servers or more"}
	limit := results.Test{Left: results.Quantity{Metric: results.LatencyP99}, Relation: "<", Factor: 100}
	for name, c := range map[string]struct {
		candidate Side
		spoil     func(b, c *results.Run)
		want      Verdict
	}{
		"the same":            {drifting(1, 0.01), nil, Pass},
		"faster":              {drifting(2, 0.3), nil, Pass},
		"a little slower":     {drifting(0.95, 0.01), nil, Pass},
		"slower":              {drifting(0.85, 0.01), nil, Regression},
		"noisy":               {drifting(0.97, 0.3), nil, Inconclusive},
		"not interleaved":     {drifting(0.85, 0.01), func(_, c *results.Run) { c.Pairing = "y" }, Inconclusive},
		"too few":             {side(1000, 2000), func(b, _ *results.Run) { b.Trials = b.Trials[:2] }, Inconclusive},
		"interrupted":         {drifting(1, 0), func(_, c *results.Run) { c.Status = results.Interrupted }, Broken},
		"no operations":       {drifting(1, 0), func(_, c *results.Run) { c.Trials[3].Metrics[results.OpsPerSecond] = 0 }, Broken},
		"a missing metric":    {drifting(1, 0), func(b, _ *results.Run) { b.Analysis.Tolerances[0].Quantity.Metric = results.Outage }, Broken},
		"a missing variant":   {drifting(1, 0), func(b, _ *results.Run) { b.Variants = append(b.Variants, results.Variant{Name: "w"}) }, Broken},
		"nothing to compare":  {drifting(1, 0), func(b, _ *results.Run) { b.Analysis.Tolerances[0].Quantity.Where = []results.Label{{Key: "a"}} }, Broken},
		"a failed self-check": {drifting(1, 0), func(_, c *results.Run) { c.Trials[0].Checks = []results.Check{{Outcome: results.CheckFailed}} }, Regression},
		"an unread replica": {drifting(1, 0), func(b, _ *results.Run) {
			b.Trials[0].Checks = []results.Check{{Outcome: results.CheckSkipped, Detail: "1 could not be read"}}
		}, Broken},
		"a lone server": {drifting(1, 0), func(b, c *results.Run) {
			checkAll(b, alone)
			checkAll(c, alone)
		}, Pass},
		"a check that only the baseline ran": {drifting(1, 0), func(b, c *results.Run) {
			checkAll(b, results.Check{Outcome: results.CheckPassed})
			checkAll(c, alone)
		}, Broken},
		"a check that the baseline predates": {drifting(1, 0), func(_, c *results.Run) {
			checkAll(c, results.Check{Outcome: results.CheckPassed})
		}, Pass},
		"errors not counted": {drifting(1, 0), func(_, c *results.Run) {
			delete(c.Trials[0].Metrics, results.Errors)
		}, Broken},
		"a limit never measured": {drifting(1, 0), func(b, _ *results.Run) {
			b.Analysis.Limits = []results.Test{limit}
			b.Analysis.Limits[0].Left.Metric = results.Outage
		}, Broken},
		"trials out of order": {drifting(1, 0.01), func(_, c *results.Run) { slices.Reverse(c.Trials) }, Pass},
		"a first error":       {drifting(1, 0), func(_, c *results.Run) { c.Trials[0].Metrics[results.Errors] = 1 }, Regression},
		"a few more errors": {drifting(1, 0), func(b, c *results.Run) {
			b.Trials[1].Metrics[results.Errors], c.Trials[0].Metrics[results.Errors] = 1, 2
		}, Inconclusive},
		"the baseline's limit": {drifting(1, 0), func(b, _ *results.Run) { b.Analysis.Limits = []results.Test{limit} }, Regression},
		"a loosened tolerance": {drifting(0.8, 0), func(_, c *results.Run) { c.Analysis.Tolerances[0].Share = 0.5 }, Regression},
	} {
		baseline := drifting(1, 0)
		if c.spoil != nil {
			c.spoil(baseline.Run, c.candidate.Run)
		}
		if r := Compare(baseline, c.candidate, nil); r.Verdict != c.want || !json.Valid([]byte(r.Text(JSON))) {
			t.Errorf("%s: want %s, got %s", name, c.want, r.Text(Table))
		}
	}
}

func TestTheRepeatsNamedDoSettleIt(t *testing.T) {
	first := Compare(drifting(1, 0), drifting(0.97, 0.3), nil)
	var before, after []float64
	for i := range first.Repeats {
		before, after = append(before, 1000), append(after, 970*(1+0.3*float64(i%3-1)))
	}
	if again := Compare(side(before...), side(after...), nil); first.Repeats <= 12 || again.Verdict != Pass {
		t.Errorf("%s\n%s", first.Text(Table), again.Text(Table))
	}
}

func TestMoreMetricsWidenEachInterval(t *testing.T) {
	noisy := side(900, 1010, 1130, 960, 1080, 1000, 940, 1050, 990, 1100, 920, 1030)
	flat := side(1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000)
	one := Compare(flat, noisy, nil)
	two := Compare(flat, noisy, []results.Tolerance{{Quantity: results.Quantity{Metric: results.LatencyP99}, Share: 0.2}})
	if *two.Changes[0].Low >= *one.Changes[0].Low || two.Confidence != 0.975 || two.Changes[1].Tolerance != 0.2 {
		t.Errorf("%s\n%s", one.Text(Table), two.Text(Table))
	}
}

func TestNamesStayTextInEveryFormat(t *testing.T) {
	const name = "a|b <i>*x*</i> ]]> @me"
	baseline, candidate := drifting(1, 0), drifting(0.5, 0.01)
	for _, run := range []*results.Run{baseline.Run, candidate.Run} {
		run.Variants[0].Name = name
		for i := range run.Trials {
			run.Trials[i].Variant = name
		}
	}
	r := Compare(baseline, candidate, nil)
	if text := r.Text(Markdown); !strings.Contains(text, `| a\|b \<i\>\*x\*\</i\> \]\]\> \@me | ops\_per\_s | regression |`) {
		t.Error(text)
	}
	var suite junitSuite
	if err := xml.Unmarshal([]byte(r.Text(JUnit)), &suite); err != nil || suite.Cases[0].Class != name || suite.Failures != 1 || suite.Cases[0].Failure == nil {
		t.Errorf("got %+v and %v", suite, err)
	}
	sides := map[string]int{}
	for lines := benchfmt.NewReader(strings.NewReader(r.Text(Benchmark)), ""); lines.Scan(); {
		if line, ok := lines.Result().(*benchfmt.Result); ok && line.Values[0].Unit == "ops/s" {
			sides[line.GetConfig("side")]++
		}
	}
	if sides["baseline"] != 12 || sides["candidate"] != 12 {
		t.Error(r.Text(Benchmark))
	}
}
