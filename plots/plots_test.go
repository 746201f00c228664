package plots

import (
	"bytes"
	"encoding/xml"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"zklab/results"
)

const sample = "../results/testdata/format1"

func copySample(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	if err := os.CopyFS(dir, os.DirFS(sample)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestNamesStayText(t *testing.T) {
	const name = `../<script>é&"`
	run, err := results.Open(copySample(t))
	if err != nil {
		t.Fatal(err)
	}
	run.Experiment, run.Description, run.Source = name, name, name
	run.Trials[0].Variant, run.Variants[0].Name, run.Variants[0].Labels[0].Value = name, name, name
	path, err := Report(run)
	if err != nil {
		t.Fatal(err)
	}
	html, _ := os.ReadFile(path)
	if bytes.Contains(html, []byte("<script")) || !bytes.Contains(html, []byte("&lt;script&gt;é")) {
		t.Error("the name is not text in the report")
	}
	if bytes.Count(html, []byte(`src="`)) != bytes.Count(html, []byte(`src="data:`)) {
		t.Error("the report needs other files")
	}
	if _, err := os.Stat(filepath.Join(run.Dir, "figures", "throughput-01-script.png")); err != nil {
		t.Error(err)
	}
	svg, _ := os.ReadFile(filepath.Join(run.Dir, "figures", "compare-outage_ms.svg"))
	var parsed struct {
		Text []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(svg, &parsed); err != nil || !strings.Contains(strings.Join(parsed.Text, "\n"), name) {
		t.Errorf("the figure has %q, %v", parsed.Text, err)
	}
	if n := bytes.Count(svg, []byte("textLength=")); n != len(parsed.Text) {
		t.Errorf("only %d of %d texts would keep their place in another font", n, len(parsed.Text))
	}
}

func TestAxesRunFromZeroToARoundNumber(t *testing.T) {
	for top, want := range map[float64]string{
		0:         "0 0.2 0.4 0.6 0.8 1",
		0.031:     "0 0.01 0.02 0.03 0.04",
		20:        "0 5 10 15 20",
		233_000:   "0 50k 100k 150k 200k 250k",
		960_000:   "0 0.2M 0.4M 0.6M 0.8M 1M",
		1_400_000: "0 0.5M 1M 1.5M",
	} {
		var axis plot.Axis
		scale(&axis, top, "")
		var labels []string
		for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want || axis.Min != 0 || axis.Max < top {
			t.Errorf("up to %v: got %s, from %v to %v", top, got, axis.Min, axis.Max)
		}
	}
}

func TestNoLineCrossesAnOutage(t *testing.T) {
	var samples []results.Sample
	for i, p50 := range []float64{1, 2, math.NaN(), math.NaN(), 9} {
		samples = append(samples, results.Sample{Start: float64(i), Length: 1, P50: p50})
	}
	got := maps.Collect(sampled("", samples, func(s results.Sample) float64 { return s.P50 }).stretches())
	if !maps.Equal(got, map[int]int{0: 2, 4: 5}) {
		t.Errorf("got %v", got)
	}
}

func TestBadgesOfALongTimelineStayOnThePage(t *testing.T) {
	events := make([]results.Event, 100)
	for i := range events {
		events[i].At = float64(i)
	}
	p, canvas := plot.New(), new(recorder.Canvas)
	p.X.Min, p.X.Max = 0, 100
	eventBadges{events}.Plot(draw.NewCanvas(canvas, figureWidth, timelineHeight), p)
	var last *recorder.FillString
	for _, action := range canvas.Actions {
		if label, ok := action.(*recorder.FillString); ok {
			last = label
		}
	}
	if last == nil || last.String != "100" || last.Point.X > figureWidth {
		t.Errorf("the last number is %+v", last)
	}
}

func TestBandHoldsEveryRepeat(t *testing.T) {
	line := func(x, y float64) curve { return curve{points: plotter.XYs{{X: x, Y: y}, {X: x + 1, Y: 10 * y}}} }
	c := line(0, 2)
	c.surround([]curve{c, line(0.1, 1), line(-0.1, 3), {}})
	if got := c.rows(); !slices.Equal(got[0][1:], []string{"0", "2", "1", "3"}) || !slices.Equal(got[1][1:], []string{"1", "20", "10", "30"}) {
		t.Errorf("got %v", got)
	}
}

func TestBandComparesRepeatsAtTheSameStep(t *testing.T) {
	prompt, late := curve{events: []results.Event{{At: 1}, {At: 2}}}, curve{events: []results.Event{{At: 1}, {At: 4}}}
	for x, want := range map[float64]float64{0.5: 0.5, 1.5: 2.5, 3: 5} {
		if got := prompt.timeIn(late, x); got != want {
			t.Errorf("%v s is %v s in the late repeat, want %v", x, got, want)
		}
	}
}

// FuzzDamagedRun replaces one file of a run, and wants a report or an error, but no panic.
func FuzzDamagedRun(f *testing.F) {
	files := []string{"summary.json", "trials/001/trial.json", "trials/001/samples.csv", "trials/001/events.csv", "trials/001/servers.csv", "trials/001/clients.csv"}
	f.Add(uint8(0), `{"format": 1, "variants": [{"metrics": {"ops_per_s": {"median": -1e308, "high": 1e308, "n": 2}}}, {"metrics": {"ops_per_s": {}}}]}`)
	f.Add(uint8(2), "start_s,length_s,reads,writes,errors,latency_p50_ms,latency_p99_ms,latency_max_ms\n0,1e-320,1,0,0,,-5,\n")
	f.Fuzz(func(t *testing.T, file uint8, text string) {
		dir := copySample(t)
		// With one trial left, the damaged one is the one that is drawn.
		if err := os.RemoveAll(filepath.Join(dir, "trials", "002")); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, files[int(file)%len(files)]), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		if run, err := results.Open(dir); err == nil {
			_, _ = Report(run)
		}
	})
}
