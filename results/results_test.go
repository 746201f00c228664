package results

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/results/datafile"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(time.Hour), 3) }

// reads is the nth second of a trial, in which count reads each took latency.
func reads(n int, count int64, latency time.Duration) Interval {
	in := Interval{
		Start: time.Duration(n) * time.Second, End: time.Duration(n+1) * time.Second, Reads: count,
		ReadLatency: newHistogram(), WriteLatency: newHistogram(),
	}
	_ = in.ReadLatency.RecordValues(int64(latency), count)
	return in
}

func newRun(t *testing.T, targets ...string) *Run {
	t.Helper()
	var summary Summary
	for _, target := range targets {
		summary.Variants = append(summary.Variants, Variant{Name: target, Labels: []Label{{Key: TargetKey, Value: target}}})
	}
	run, err := Create(t.TempDir(), summary, "name: x\n")
	must(t, err)
	return run
}

func addTrial(t *testing.T, run *Run, variant string, repeat int, status Status, intervals ...Interval) {
	t.Helper()
	w, err := run.Begin(variant, repeat, newHistogram)
	must(t, err)
	for _, in := range intervals {
		must(t, w.Add(in))
	}
	must(t, w.End(status))
}

func TestIntervalsAreHonestAboutFewRepeats(t *testing.T) {
	for n, want := range map[int]Estimate{
		1:  {Median: 1, Low: 1, High: 1, N: 1, Confidence: 0},
		3:  {Median: 2, Low: 1, High: 3, N: 3, Confidence: 0.75},
		6:  {Median: 3.5, Low: 1, High: 6, N: 6, Confidence: 1 - 2.0/64},
		10: {Median: 5.5, Low: 2, High: 9, N: 10, Confidence: 1 - 22.0/1024},
	} {
		var values []float64
		for i := range n {
			values = append(values, float64(n-i))
		}
		got := Summarize(values)
		if math.Abs(got.Confidence-want.Confidence) < 1e-9 && math.Abs(got.Median-want.Median) < 1e-9 {
			got.Confidence, got.Median = want.Confidence, want.Median
		}
		if got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestTheTailIsLatencyButNotThroughput(t *testing.T) {
	run := newRun(t, "a")
	tail := reads(2, 10, time.Minute)
	tail.Tail, tail.Errors = true, map[string]int64{"Unanswered": 2}
	addTrial(t, run, "a", 1, Complete, reads(0, 90, time.Millisecond), reads(1, 0, 0), tail)

	run, err := Open(run.Dir)
	must(t, err)
	m := run.Trials[0].Metrics
	if m[OpsPerSecond] != 45 || m[Errors] != 2 || math.Round(m[LatencyP50]) != 1 || m[LatencyP99] < 60_000 {
		t.Errorf("got %v", m)
	}
	samples, err := run.Trials[0].Samples()
	if err != nil || len(samples) != 2 || !math.IsNaN(samples[1].P99) {
		t.Errorf("got %v, %v", samples, err)
	}

	log, err := os.Open(filepath.Join(run.Dir, run.Trials[0].Folder, "latency.hlog"))
	must(t, err)
	defer log.Close()
	var logged int64
	for reader := hdrhistogram.NewHistogramLogReader(log); ; {
		h, err := reader.NextIntervalHistogram()
		if must(t, err); h == nil {
			break
		}
		logged += h.TotalCount()
	}
	if logged != 100 {
		t.Errorf("the latency log has %d of 100 values", logged)
	}
}

func TestAMetricWithoutSamplesIsAbsent(t *testing.T) {
	run := newRun(t, "a")
	addTrial(t, run, "a", 1, Complete, reads(0, 0, 0))
	if e, ok := run.Variants[0].Metrics[LatencyP99]; ok {
		t.Errorf("got %v", e)
	}
}

func TestRepeatsAreSummarizedAndPaired(t *testing.T) {
	run := newRun(t, "a", "b")
	for i, speed := range []int64{10, 100, 1000} {
		in := reads(0, 4*speed, time.Millisecond)
		if i == 0 {
			in.Errors = map[string]int64{"ConnectionLoss": 9}
		}
		addTrial(t, run, "a", i+1, Complete, in)
		addTrial(t, run, "b", i+1, Complete, reads(0, speed, time.Millisecond))
	}
	addTrial(t, run, "a", 4, Interrupted, reads(0, 1, time.Millisecond))

	m := run.Variants[0].Metrics
	if e := m[OpsPerSecond]; e.String() != "400 [40, 4,000]" || e.N != 3 {
		t.Errorf("throughput is %+v", e)
	}
	if e := m["errors_ConnectionLoss"]; e.String() != "0 [0, 9]" {
		t.Errorf("a kind of error that one trial had is %+v", e)
	}
	if r := run.Ratios[0]; r.Numerator != "a" || r.Denominator != "b" || r.Metrics[OpsPerSecond].String() != "4" {
		t.Errorf("got %+v", r)
	}
}

func TestARunCutShortStillOpens(t *testing.T) {
	run := newRun(t, "a")
	w, err := run.Begin("a", 1, newHistogram)
	must(t, err)
	must(t, w.Add(reads(0, 5, time.Millisecond)))
	rows, err := os.ReadFile(w.Path("samples.csv"))
	must(t, err)
	must(t, os.WriteFile(w.Path("samples.csv"), append(rows, "1,1,7"...), 0o666))

	opened, err := Open(run.Dir)
	must(t, err)
	samples, err := opened.Trials[0].Samples()
	if err != nil || len(samples) != 1 || opened.Status != Interrupted {
		t.Errorf("status %s, samples %v, %v", opened.Status, samples, err)
	}
	if _, err := Create(run.Dir, Summary{}, ""); !errors.Is(err, ErrTaken) {
		t.Errorf("a second run in the folder: %v", err)
	}
}

func TestFormat1Opens(t *testing.T) {
	run, err := Open("testdata/format1")
	must(t, err)
	samples, err := run.Trials[3].Samples()
	must(t, err)
	event := run.Trials[3].Events[0]
	if run.Variants[1].Name != "servers=3" || len(samples) != 4 || event.Action != "remove" || event.Planned != 0.4 {
		t.Errorf("got %+v, %v", run.Trials[3], samples)
	}
	var summary Summary
	must(t, datafile.ReadJSON(filepath.Join(run.Dir, "summary.json"), &summary))
	stored := summary.Variants[1].Metrics[Outage]
	if stored.N != 2 || run.Variants[1].Metrics[Outage] != stored {
		t.Errorf("the trials give %v, and the summary has %v", run.Variants[1].Metrics[Outage], stored)
	}
}

func TestNamesStayText(t *testing.T) {
	run := newRun(t, `=HYPERLINK("x"),y`)
	addTrial(t, run, run.Variants[0].Name, 1, Complete, reads(0, 1, time.Millisecond))
	text, err := os.ReadFile(filepath.Join(run.Dir, "summary.csv"))
	if must(t, err); !strings.Contains(string(text), `"'=HYPERLINK(""x""),y",ops_per_s,1,`) {
		t.Errorf("got %s", text)
	}
	for name, want := range map[string]string{"../a b/$(c)": "a-b-c", "..": "unnamed", strings.Repeat("x", 300): strings.Repeat("x", 60)} {
		if got := FileName(name); got != want {
			t.Errorf("FileName(%q) = %q", name, got)
		}
	}
}

func TestNumber(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 7: "7", 0.012345: "0.0123", 12.34: "12.3", 99.96: "100", 1234567.8: "1,234,568"} {
		if got := Number(value); got != want {
			t.Errorf("Number(%v) = %q, want %q", value, got, want)
		}
	}
}

func TestNoNameIsAFormula(t *testing.T) {
	for name, want := range map[string]string{"=1+1": "'=1+1", "@a,b": "'@a,b", "-2+3": "'-2+3", "a=b": "a=b", "": ""} {
		if got := TextCell(name); got != want {
			t.Errorf("%q became %q", name, got)
		}
	}
}
