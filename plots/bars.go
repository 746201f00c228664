package plots

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/results"
)

const (
	barPitch   vg.Length = 13
	axisHeight vg.Length = 40
	// groupGap is in bars.
	groupGap = 0.6
)

// bar is one variant's estimate, drawn sideways so that long names fit.
type bar struct {
	results.Estimate
	group, series string
	y             float64
	fill          color.Color
}

// seriesKey picks the label that colours tell apart: the run or the target
// if that varies, else the last. It is empty where the names alone are clearer.
func seriesKey(variants []results.Variant) string {
	labels := variants[0].Labels
	if len(labels) < 2 {
		return ""
	}
	for _, key := range []string{results.RunKey, results.TargetKey, labels[len(labels)-1].Key} {
		if n := len(valuesOf(variants, key)); n > 1 && n <= len(fills) {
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

// barsOf returns a bar for each variant that has a metric, or with several metrics, a group of bars for each.
func barsOf(variants []results.Variant, metrics []results.NamedMetric) (bars []bar) {
	key := seriesKey(variants)
	for _, m := range metrics {
		for _, v := range variants {
			e, ok := v.Metrics[m.Metric]
			value, others := v.Split(key)
			switch {
			case !ok:
			case m.Name != "":
				bars = append(bars, bar{Estimate: e, group: m.Name, series: seriesName(v.Labels)})
			case key == "":
				bars = append(bars, bar{Estimate: e, group: seriesName(v.Labels)})
			default:
				bars = append(bars, bar{Estimate: e, group: seriesName(others), series: seriesName([]results.Label{{Key: key, Value: value}})})
			}
		}
	}
	return bars
}

func barFigure(bars []bar, label string) figure {
	f := figure{plot: newPlot(), data: [][]string{append([]string{"group", "series"}, estimateColumns...)}}
	f.plot.Add(grid(true))
	var groups, series []string
	for _, b := range bars {
		if !slices.Contains(groups, b.group) {
			groups = append(groups, b.group)
		}
		if !slices.Contains(series, b.series) {
			if b.series != "" {
				f.legend = append(f.legend, legendEntry{shorten(b.series), bar{fill: fills[len(series)%len(fills)]}})
			}
			series = append(series, b.series)
		}
		f.data = append(f.data, append([]string{datafile.TextCell(b.group), datafile.TextCell(b.series)}, estimateCells(b.Estimate)...))
	}
	var ticks plot.ConstantTicks
	y, top := 0.0, 0.0
	for _, name := range groups {
		group := slices.DeleteFunc(slices.Clone(bars), func(b bar) bool { return b.group != name })
		y -= groupGap
		ticks = append(ticks, plot.Tick{Value: y - float64(len(group))/2, Label: shorten(name) + " "})
		for _, b := range group {
			b.y, b.fill = y-0.5, fills[slices.Index(series, b.series)%len(fills)]
			y, top = y-1, max(top, b.High)
			f.right = max(f.right, textStyle(fontSize-2, 0).Width(metric.Number(b.Median)))
			f.plot.Add(b)
		}
	}
	scale(&f.plot.X, top, label)
	f.plot.Y.Min, f.plot.Y.Max = y-groupGap, 0
	f.plot.Y.Tick.Marker, f.plot.Y.Tick.Length = ticks, 0
	f.height = axisHeight + barPitch*vg.Length(groupGap-y)
	return f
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
	c.FillText(textStyle(fontSize-2, text.XLeft), vg.Point{X: high + 3, Y: y + 0.8}, metric.Number(b.Median))
}

// Thumbnail fills the canvas with the bar's colour.
func (b bar) Thumbnail(c *draw.Canvas) {
	c.SetColor(b.fill)
	c.Fill(c.Path())
	c.SetLineStyle(outline)
	c.Stroke(c.Path())
}
