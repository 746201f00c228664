package plots

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"zklab/internal/atomicfile"
	"zklab/internal/results/datafile"
	"zklab/internal/results/runfolder"
	"zklab/results"
)

//go:embed report.html
var reportSource string

var reportTemplate = template.Must(template.New("report").Funcs(template.FuncMap{
	"next":      func(i int) int { return i + 1 },
	"anchor":    datafile.SafeName,
	"emulation": runfolder.EmulationLabel,
}).Parse(reportSource))

// page is what the template shows: one run, or a suite with a chapter for each part.
type page struct {
	*results.Run
	Chapters []chapter
}

type chapter struct {
	*results.Run
	Leading  gallery
	Sections []section
}

// section is one variant.
type section struct {
	results.Variant
	Shown, Hosts gallery
	All          results.Table
}

// gallery is figures, and the events that they number.
type gallery struct {
	Pictures []picture
	Events   []results.Event
}

type picture struct {
	Name, Caption string
	// Image holds the SVG itself. Inside an img, it can neither run nor load anything.
	Image template.URL
}

// Report writes the figures and report.html into the folder of run, and those
// of each part of a suite into the part's. It returns the path of the whole report.
func Report(run *results.Run) (string, error) {
	p := page{Run: run}
	for _, part := range run.Parts {
		c, err := newChapter(part)
		if err == nil {
			_, err = page{part, []chapter{c}}.write()
		}
		if err != nil {
			return "", err
		}
		p.Chapters = append(p.Chapters, c)
	}
	if len(run.Parts) == 0 {
		c, err := newChapter(run)
		if err != nil {
			return "", err
		}
		p.Chapters = []chapter{c}
	}
	return p.write()
}

func (p page) write() (path string, err error) {
	var html bytes.Buffer
	if err := reportTemplate.Execute(&html, p); err != nil {
		return "", err
	}
	if err := os.MkdirAll(p.Dir, 0o777); err != nil {
		return "", err
	}
	path = filepath.Join(p.Dir, "report.html")
	return path, atomicfile.Write(path, html.Bytes(), 0o666)
}

func newChapter(run *results.Run) (c chapter, err error) {
	c.Run = run
	figures, err := leadingFigures(run)
	if err == nil {
		c.Leading, err = save(run, figures)
	}
	for i, v := range run.Variants {
		if err != nil || len(run.Counted(v.Name)) == 0 {
			continue
		}
		s := section{Variant: v, All: allMetrics(v)}
		// Overlaid runs have these in their own reports, and a search has too many probes for them.
		for shown, names := range map[*gallery][]results.Signal{&s.Shown: usualSignals(run), &s.Hosts: hostSignals} {
			if err == nil && len(run.Overlaid) == 0 && run.Capacity == nil {
				if figures, err = variantFigures(run, i+1, v, names); err == nil {
					*shown, err = save(run, figures)
				}
			}
		}
		c.Sections = append(c.Sections, s)
	}
	return c, err
}

func allMetrics(v results.Variant) results.Table {
	t := results.Table{Header: []string{"metric", "median"}, TextColumns: 1}
	for _, metric := range slices.Sorted(maps.Keys(v.Metrics)) {
		t.Rows = append(t.Rows, []string{string(metric), v.Metrics[metric].String()})
	}
	return t
}

// save writes figures into a run folder, in every format.
func save(run *results.Run, figures []figure) (gallery, error) {
	g, dir := gallery{}, filepath.Join(run.Dir, "figures")
	for _, f := range figures {
		f.footnote = runfolder.EmulationLabel(run)
		if len(f.events) > len(g.Events) {
			g.Events = f.events
		}
		files, err := f.render()
		if err == nil {
			err = os.MkdirAll(dir, 0o777)
		}
		for extension, data := range files {
			if err == nil {
				err = atomicfile.Write(filepath.Join(dir, f.name+"."+extension), data, 0o666)
			}
		}
		if err != nil {
			return g, err
		}
		image := template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(files["svg"]))
		g.Pictures = append(g.Pictures, picture{f.name, f.caption, image})
	}
	return g, nil
}
