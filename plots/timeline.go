package plots

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/results"
)

const (
	timelineHeight vg.Length = 2.4 * vg.Inch
	badgeRadius    vg.Length = 5.5
)

// curve is one quantity over time. Its value is NaN where there is none.
type curve struct {
	label string
	style draw.LineStyle
	value func(results.Sample) float64
}

var (
	solid  = draw.LineStyle{Color: blue, Width: 1.3}
	thin   = draw.LineStyle{Color: orange, Width: 1}
	dashed = draw.LineStyle{Color: color.Black, Width: 0.9, Dashes: []vg.Length{3, 1.5}}
)

func throughputCurves(samples []results.Sample) []curve {
	some := func(count func(results.Sample) float64) bool {
		return slices.ContainsFunc(samples, func(s results.Sample) bool { return count(s) > 0 })
	}
	all := curve{"all operations", solid, func(s results.Sample) float64 { return (s.Reads + s.Writes) / s.Length }}
	writes := curve{"writes", thin, func(s results.Sample) float64 { return s.Writes / s.Length }}
	errors := curve{"errors", dashed, func(s results.Sample) float64 { return s.Errors / s.Length }}
	curves := []curve{all}
	if some(writes.value) && some(func(s results.Sample) float64 { return s.Reads }) {
		curves = append(curves, writes)
	}
	if some(errors.value) {
		curves = append(curves, errors)
	}
	return curves
}

var latencyCurves = []curve{
	{"median", solid, func(s results.Sample) float64 { return s.P50 }},
	{"99th percentile", thin, func(s results.Sample) float64 { return s.P99 }},
}

// timelineFigure draws curves over a trial's samples, of which there is at least one.
func timelineFigure(label string, curves []curve, samples []results.Sample, events []results.Event) figure {
	f := figure{plot: newPlot(), height: timelineHeight, above: margin}
	f.plot.Add(grid(false))
	last := samples[len(samples)-1]
	end, top := last.Start+last.Length, 0.0
	if len(events) > 0 {
		f.plot.Add(eventMarks(events))
		f.above = 2*badgeRadius + 3
		end = max(end, events[len(events)-1].At)
	}
	for _, c := range slices.Backward(curves) {
		for _, points := range c.stretches(samples) {
			_, _, _, highest := plotter.XYRange(points)
			top = max(top, highest)
			f.plot.Add(&plotter.Line{XYs: points, LineStyle: c.style})
		}
	}
	for _, c := range curves {
		f.legend = append(f.legend, legendEntry{c.label, &plotter.Line{LineStyle: c.style}})
	}
	scale(&f.plot.Y, top, label)
	scale(&f.plot.X, end, "Time (s)")
	f.plot.X.Max = max(end, 1e-3)
	return f
}

// stretches splits c where it has no value, so that no line is drawn across an outage.
func (c curve) stretches(samples []results.Sample) []plotter.XYs {
	var stretches []plotter.XYs
	for len(samples) > 0 {
		n := slices.IndexFunc(samples, func(s results.Sample) bool { return math.IsNaN(c.value(s)) })
		if n < 0 {
			n = len(samples)
		}
		if n > 0 {
			// Each value sits at the middle of its interval, and the ends reach the edges.
			first, last := samples[0], samples[n-1]
			points := plotter.XYs{{X: first.Start, Y: c.value(first)}}
			for _, s := range samples[:n] {
				points = append(points, plotter.XY{X: s.Start + s.Length/2, Y: c.value(s)})
			}
			stretches = append(stretches, append(points, plotter.XY{X: last.Start + last.Length, Y: c.value(last)}))
		}
		samples = samples[min(n+1, len(samples)):]
	}
	return stretches
}

// eventMarks draws a line at each event, under a numbered badge above the data.
type eventMarks []results.Event

func (events eventMarks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	line := draw.LineStyle{Color: color.Gray{0x70}, Width: 0.6, Dashes: []vg.Length{1, 1.5}}
	free := c.Min.X
	for i, e := range events {
		// A badge steps aside for the one before it, and its line bends to follow.
		x := toX(e.At)
		centre := vg.Point{X: max(x, free), Y: c.Max.Y + badgeRadius + 3}
		free = centre.X + 2*badgeRadius + 1
		c.StrokeLines(line, []vg.Point{{X: x, Y: c.Min.Y}, {X: x, Y: c.Max.Y}, {X: centre.X, Y: centre.Y - badgeRadius}})
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.Black, Radius: badgeRadius, Shape: draw.RingGlyph{}}, centre)
		c.FillText(textStyle(fontSize-2, text.XCenter), centre.Add(vg.Point{Y: 0.8}), strconv.Itoa(i+1))
	}
}
