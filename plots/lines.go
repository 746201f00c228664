package plots

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/results"
)

const (
	linesHeight vg.Length = 2.7 * vg.Inch
	markRadius  vg.Length = 2.4
)

// series is a metric of the variants that differ only in one key.
type series struct {
	number int
	points []estimateAt
}

type estimateAt struct {
	x float64
	results.Estimate
}

// keyUnits has the units of the keys whose values are bare numbers of something.
var keyUnits = map[string]string{"churn": " (changes asked for per s)", "rate": " (requests/s)"}

// lineFigure draws a metric over a key. It reports false unless that key's values are numbers.
func lineFigure(variants []results.Variant, key string, m results.Metric, axis string) (figure, bool) {
	f := figure{plot: newPlot(), height: linesHeight, above: margin, data: [][]string{append([]string{"series", datafile.TextCell(key)}, estimateColumns...)}}
	f.plot.Add(grid(false))
	var ticks plot.ConstantTicks
	unit, top := keyUnits[key], 0.0
	for labels, group := range results.Groups(variants, func(l results.Label) bool { return l.Key != key }) {
		s := series{number: len(f.legend)}
		for _, v := range group {
			value, _ := v.Split(key)
			number, percent := strings.CutSuffix(value, "%")
			x, err := strconv.ParseFloat(number, 64)
			if err != nil || !(math.Abs(x) < 1e15) {
				return figure{}, false
			}
			if percent {
				unit = " (%)"
			}
			if e, ok := v.Metrics[m]; ok {
				s.points, top = append(s.points, estimateAt{x, e}), max(top, e.High)
				ticks = append(ticks, plot.Tick{Value: x, Label: metric.Number(x)})
				f.data = append(f.data, slices.Concat([]string{datafile.TextCell(seriesName(labels)), number}, estimateCells(e)))
			}
		}
		if len(s.points) > 0 {
			slices.SortFunc(s.points, func(a, b estimateAt) int { return cmp.Compare(a.x, b.x) })
			f.plot.Add(s)
			f.legend = append(f.legend, legendEntry{shorten(seriesName(labels)), s})
		}
	}
	if len(ticks) == 0 {
		return figure{}, false
	}
	if f.legend[0].label == "" {
		f.legend = nil
	}
	scale(&f.plot.Y, top, axis)
	markValues(&f.plot.X, ticks, strings.ToUpper(key[:1])+key[1:]+unit)
	return f, true
}

// markValues runs an axis just past the values measured, and labels those that have room.
func markValues(axis *plot.Axis, ticks plot.ConstantTicks, label string) {
	slices.SortFunc(ticks, func(a, b plot.Tick) int { return cmp.Compare(a.Value, b.Value) })
	ticks = slices.Compact(ticks)
	least, most := ticks[0].Value, ticks[len(ticks)-1].Value
	room, labelled := cmp.Or(most-least, 1)/25, math.Inf(-1)
	for i, tick := range ticks {
		if tick.Value-labelled < room {
			ticks[i].Label = ""
		} else {
			labelled = tick.Value
		}
	}
	axis.Min, axis.Max, axis.Tick.Marker, axis.Label.Text = least-room, most+room, ticks, label
}

func (s series) mark() draw.GlyphStyle {
	return draw.GlyphStyle{Color: lineStyle(s.number).Color, Radius: markRadius, Shape: marks[s.number%len(marks)]}
}

func (s series) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	whisker := draw.LineStyle{Color: lineStyle(s.number).Color, Width: 0.6}
	var line []vg.Point
	for _, point := range s.points {
		x, low, high := toX(point.x), toY(point.Low), toY(point.High)
		if line = append(line, vg.Point{X: x, Y: toY(point.Median)}); point.N > 1 {
			c.StrokeLine2(whisker, x, low, x, high)
			c.StrokeLine2(whisker, x-markRadius, low, x+markRadius, low)
			c.StrokeLine2(whisker, x-markRadius, high, x+markRadius, high)
		}
	}
	c.StrokeLines(lineStyle(s.number), line)
	for _, point := range line {
		c.DrawGlyphNoClip(s.mark(), point)
	}
}

// Thumbnail draws the series' line and mark.
func (s series) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(lineStyle(s.number), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
	c.DrawGlyphNoClip(s.mark(), c.Center())
}

var estimateColumns = []string{"median", "low", "high", "n", "confidence"}

func estimateCells(e results.Estimate) []string {
	return datafile.Cells(e.Median, e.Low, e.High, float64(e.N), e.Confidence)
}
