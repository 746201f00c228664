package plots

import (
	"image/color"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/results"
)

const (
	barPitch   vg.Length = 13
	axisHeight vg.Length = 40
	// groupGap is in bars.
	groupGap      = 0.6
	labelRunesMax = 36
)

// comparisons are the metrics that get a figure when a run has several variants.
var comparisons = []struct {
	metric        results.Metric
	axis, caption string
}{
	{results.Outage, "Outage (ms)", "The longest gap between acknowledged writes."},
	{results.OpsPerSecond, "Throughput (operations/s)", "Successful operations a second."},
	{results.LatencyP50, "Median latency (ms)", "Median latency."},
	{results.LatencyP99, "99th percentile of latency (ms)", "The 99th percentile of latency."},
	{results.PeakMemory, "Peak memory of a server (MiB)", "Peak resident memory of the largest server."},
}

// bar is one variant's estimate, drawn sideways so that long names fit.
type bar struct {
	results.Estimate
	y    float64
	fill color.Color
}

// seriesKey picks the label that colours tell apart: the target if that
// varies, else the last. It is empty where the names alone are clearer.
func seriesKey(variants []results.Variant) string {
	labels := variants[0].Labels
	if len(labels) < 2 {
		return ""
	}
	for _, key := range []string{results.TargetKey, labels[len(labels)-1].Key} {
		if n := len(valuesOf(variants, key)); n > 1 && n <= len(palette) {
			return key
		}
	}
	return ""
}

func valuesOf(variants []results.Variant, key string) []string {
	var values []string
	for _, v := range variants {
		if value, _ := v.Split(key); !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

// compareFigure draws metric for each variant that has it, if two or more do.
func compareFigure(variants []results.Variant, metric results.Metric, label string) (figure, bool) {
	key := seriesKey(variants)
	series := valuesOf(variants, key)
	var names []string
	groups := map[string][]bar{}
	count := 0
	for _, v := range variants {
		if e, ok := v.Metrics[metric]; ok {
			value, others := v.Split(key)
			name := groupName(others)
			if groups[name] == nil {
				names = append(names, name)
			}
			groups[name] = append(groups[name], bar{Estimate: e, fill: palette[slices.Index(series, value)]})
			count++
		}
	}
	if count < 2 {
		return figure{}, false
	}

	f := figure{plot: newPlot()}
	f.plot.Add(grid(true))
	var ticks plot.ConstantTicks
	y, top := 0.0, 0.0
	for _, name := range names {
		y -= groupGap
		ticks = append(ticks, plot.Tick{Value: y - float64(len(groups[name]))/2, Label: shorten(name) + " "})
		for _, b := range groups[name] {
			b.y = y - 0.5
			y, top = y-1, max(top, b.High)
			f.right = max(f.right, textStyle(fontSize-2, 0).Width(results.Number(b.Median)))
			f.plot.Add(b)
		}
	}
	if key != "" {
		for i, value := range series {
			f.legend = append(f.legend, legendEntry{shorten(key + " = " + value), bar{fill: palette[i]}})
		}
	}
	scale(&f.plot.X, top, label)
	f.plot.Y.Min, f.plot.Y.Max = y-groupGap, 0
	f.plot.Y.Tick.Marker, f.plot.Y.Tick.Length = ticks, 0
	f.height = axisHeight + barPitch*vg.Length(groupGap-y)
	return f, true
}

// bareValue says nothing without its key, as 3 or "no" do not, and "leader killed" does.
var bareValue = regexp.MustCompile(`^([0-9]\S*|true|false|yes|no|)$`)

func groupName(labels []results.Label) string {
	parts := make([]string, len(labels))
	for i, l := range labels {
		if parts[i] = l.Value; bareValue.MatchString(l.Value) {
			parts[i] = l.Key + " = " + l.Value
		}
	}
	return strings.Join(parts, ", ")
}

// shorten cuts the middle out of a long label, since names often differ at their ends.
func shorten(label string) string {
	runes := []rune(label)
	if len(runes) <= labelRunesMax {
		return label
	}
	return string(runes[:labelRunesMax/2]) + "…" + string(runes[len(runes)-labelRunesMax/2:])
}

var outline = draw.LineStyle{Color: color.Black, Width: 0.4}

func (b bar) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	y, half := toY(b.y), barPitch*0.42
	b.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{
		Min: vg.Point{X: toX(0), Y: y - half}, Max: vg.Point{X: toX(b.Median), Y: y + half},
	}})
	low, high := toX(b.Low), toX(b.High)
	if b.N > 1 {
		whisker := draw.LineStyle{Color: color.Black, Width: 0.8}
		c.StrokeLine2(whisker, low, y, high, y)
		c.StrokeLine2(whisker, low, y-half/2, low, y+half/2)
		c.StrokeLine2(whisker, high, y-half/2, high, y+half/2)
	}
	c.FillText(textStyle(fontSize-2, text.XLeft), vg.Point{X: high + 3, Y: y + 0.8}, results.Number(b.Median))
}

// Thumbnail fills the canvas with the bar's colour.
func (b bar) Thumbnail(c *draw.Canvas) {
	c.SetColor(b.fill)
	c.Fill(c.Path())
	c.SetLineStyle(outline)
	c.Stroke(c.Path())
}
