package plots

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"zklab/results"
)

//go:embed report.html
var reportSource string

var reportTemplate = template.Must(template.New("report").Funcs(template.FuncMap{
	"next": func(i int) int { return i + 1 },
}).Parse(reportSource))

// page is what the template shows.
type page struct {
	*results.Run
	Comparisons []picture
	Sections    []section
}

// section is one variant, with the figures of one of its trials.
type section struct {
	results.Variant
	Shown    results.Trial
	Repeats  int
	Pictures []picture
	All      results.Table
}

type picture struct {
	Name, Caption string
	// Image holds the SVG itself. Inside an img, it can neither run nor load anything.
	Image template.URL
}

// Report writes the figures and report.html into the folder of run, and returns the report's path.
func Report(run *results.Run) (string, error) {
	p := page{Run: run}
	if err := p.compare(); err != nil {
		return "", err
	}
	for i, v := range run.Variants {
		if err := p.addSection(i+1, v); err != nil {
			return "", err
		}
	}
	var html bytes.Buffer
	if err := reportTemplate.Execute(&html, p); err != nil {
		return "", err
	}
	path := filepath.Join(run.Dir, "report.html")
	return path, os.WriteFile(path, html.Bytes(), 0o666)
}

func (p *page) compare() error {
	if len(p.Variants) < 2 {
		return nil
	}
	for _, c := range comparisons {
		if f, ok := compareFigure(p.Variants, c.metric, c.axis); ok {
			f.name, f.caption = "compare-"+string(c.metric), c.caption
			picture, err := p.save(f)
			if err != nil {
				return err
			}
			p.Comparisons = append(p.Comparisons, picture)
		}
	}
	return nil
}

func (p *page) addSection(number int, v results.Variant) error {
	trials := p.Counted(v.Name)
	if len(trials) == 0 {
		return nil
	}
	s := section{Variant: v, Shown: typical(trials), Repeats: len(trials), All: allMetrics(v)}
	samples, err := p.Samples(s.Shown)
	if err != nil {
		return err
	}
	if len(samples) > 0 {
		suffix := ""
		if len(p.Variants) > 1 {
			suffix = fmt.Sprintf("-%02d-%s", number, results.FileName(v.Name))
		}
		each := fmt.Sprintf(" in intervals of %.2g s.", samples[0].Length)
		throughput := timelineFigure("Throughput (operations/s)", throughputCurves(samples), samples, s.Shown.Events)
		throughput.name, throughput.caption = "throughput"+suffix, "Throughput"+each
		latency := timelineFigure("Latency (ms)", latencyCurves, samples, s.Shown.Events)
		latency.name, latency.caption = "latency"+suffix, "Latency of the operations that completed,"+each
		for _, f := range []figure{throughput, latency} {
			picture, err := p.save(f)
			if err != nil {
				return err
			}
			s.Pictures = append(s.Pictures, picture)
		}
	}
	p.Sections = append(p.Sections, s)
	return nil
}

// typical returns the trial of median outage, or of median throughput where there was no prober.
// Averaging repeats instead would smear their dips, which fall at different times.
func typical(trials []results.Trial) results.Trial {
	slices.SortFunc(trials, func(a, b results.Trial) int {
		return cmp.Or(
			cmp.Compare(a.Metrics[results.Outage], b.Metrics[results.Outage]),
			cmp.Compare(a.Metrics[results.OpsPerSecond], b.Metrics[results.OpsPerSecond]))
	})
	return trials[len(trials)/2]
}

func allMetrics(v results.Variant) results.Table {
	t := results.Table{Header: []string{"metric", "median"}, TextColumns: 1}
	for _, metric := range slices.Sorted(maps.Keys(v.Metrics)) {
		t.Rows = append(t.Rows, []string{string(metric), v.Metrics[metric].String()})
	}
	return t
}

func (p *page) save(f figure) (picture, error) {
	files, err := f.render()
	if err != nil {
		return picture{}, err
	}
	dir := filepath.Join(p.Dir, "figures")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return picture{}, err
	}
	for extension, data := range files {
		if err := os.WriteFile(filepath.Join(dir, f.name+"."+extension), data, 0o666); err != nil {
			return picture{}, err
		}
	}
	image := template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(files["svg"]))
	return picture{Name: f.name, Caption: f.caption, Image: image}, nil
}
