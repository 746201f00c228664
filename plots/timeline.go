package plots

import (
	"cmp"
	"image/color"
	"iter"
	"math"
	"slices"
	"sort"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/internal/results/datafile"
	"zklab/results"
)

const (
	timelineHeight vg.Length = 2.4 * vg.Inch
	badgeRadius    vg.Length = 5.5
)

// curve is one quantity over time.
type curve struct {
	label string
	// points has NaN where there is no value.
	points plotter.XYs
	// reach is how far a value holds to each side of its point.
	reach float64
	// band is empty, or has the interval over repeats at each point.
	band []results.Estimate
	// events are those of its trial.
	events []results.Event
	// A bare curve is one of too many for bands. Faint ones are all drawn alike, as the clients' hosts.
	bare, faint bool
}

var faintLine = draw.LineStyle{Color: color.Gray{0xa0}, Width: 0.6}

// timeIn returns the time of another repeat that is as far between the same two events as x is in c.
func (c curve) timeIn(other curve, x float64) float64 {
	var from, otherFrom float64
	for i := range min(len(c.events), len(other.events)) {
		to, otherTo := c.events[i].At, other.events[i].At
		if x < to && from < to {
			return otherFrom + (x-from)/(to-from)*(otherTo-otherFrom)
		}
		from, otherFrom = to, otherTo
	}
	return otherFrom + x - from
}

// surround gives c its band, from the nearest point of each repeat, whose events may have come later or sooner.
func (c *curve) surround(repeats []curve) {
	for _, point := range c.points {
		var values []float64
		for _, repeat := range repeats {
			if y := repeat.near(c.timeIn(repeat, point.X)); !math.IsNaN(y) {
				values = append(values, y)
			}
		}
		e := results.Estimate{Low: math.NaN(), High: math.NaN()}
		if len(values) > 0 {
			e = results.Summarize(values)
		}
		c.band = append(c.band, e)
	}
}

func (c curve) near(x float64) (y float64) {
	i := sort.Search(len(c.points), func(i int) bool { return c.points[i].X >= x })
	if i > 0 && (i == len(c.points) || x-c.points[i-1].X < c.points[i].X-x) {
		i--
	}
	if i == len(c.points) {
		return math.NaN()
	}
	return c.points[i].Y
}

// timeFigure draws curves, and marks the events of the trials that they come from. It reports false if there is nothing to draw.
func timeFigure(label string, curves []curve, timelines [][]results.Event) (figure, bool) {
	f := figure{plot: newPlot(), height: timelineHeight, above: margin, data: [][]string{{"series", "time_s", "value", "low", "high"}}}
	f.plot.Add(grid(false))
	end, top := 0.0, 0.0
	for _, events := range timelines {
		if f.plot.Add(eventLines(events)); len(events) > 0 {
			f.above, end = 2*badgeRadius+3, max(end, events[len(events)-1].At)
		}
		if len(events) > len(f.events) {
			f.events = events
		}
	}
	f.plot.Add(eventBadges(timelines))
	var lines []plot.Plotter
	for i, c := range curves {
		style, name := lineStyle(i), shorten(c.label)
		if c.faint {
			style, name = faintLine, "each host of clients"
		}
		for from, to := range c.stretches() {
			points := slices.Clone(c.points[from:to])
			first, last := points[0], points[len(points)-1]
			points = slices.Concat(plotter.XYs{{X: first.X - c.reach, Y: first.Y}}, points, plotter.XYs{{X: last.X + c.reach, Y: last.Y}})
			lines = append(lines, &plotter.Line{XYs: points, LineStyle: style})
			outline := c.outline(from, to)
			if len(outline) > 0 {
				f.plot.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: bandColour(i)})
			}
			_, latest, _, highest := plotter.XYRange(append(outline, points...))
			end, top = max(end, latest), max(top, highest)
		}
		if !c.faint || !slices.ContainsFunc(curves[:i], func(c curve) bool { return c.faint }) {
			f.legend = append(f.legend, legendEntry{name, &plotter.Line{LineStyle: style}})
		}
		f.data = append(f.data, c.rows()...)
	}
	slices.Reverse(lines)
	f.plot.Add(lines...)
	scale(&f.plot.Y, top, label)
	scale(&f.plot.X, end, "Time (s)")
	f.plot.X.Max = max(end, 1e-3)
	return f, len(lines) > 0
}

// stretches yields the bounds of each run of values, so that no line is drawn across an outage.
func (c curve) stretches() iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		from := 0
		for to := range len(c.points) + 1 {
			if to < len(c.points) && !math.IsNaN(c.points[to].Y) {
				continue
			}
			if from < to && !yield(from, to) {
				return
			}
			from = to + 1
		}
	}
}

// outline goes round the band of a stretch.
func (c curve) outline(from, to int) (outline plotter.XYs) {
	if len(c.band) == 0 {
		return nil
	}
	for i := from; i < to; i++ {
		outline = append(outline, plotter.XY{X: c.points[i].X, Y: c.band[i].High})
	}
	for i := to - 1; i >= from; i-- {
		outline = append(outline, plotter.XY{X: c.points[i].X, Y: c.band[i].Low})
	}
	return outline
}

func (c curve) rows() (rows [][]string) {
	for i, point := range c.points {
		low, high := math.NaN(), math.NaN()
		if len(c.band) > 0 {
			low, high = c.band[i].Low, c.band[i].High
		}
		rows = append(rows, append([]string{datafile.TextCell(c.label)}, datafile.Cells(point.X, point.Y, low, high)...))
	}
	return rows
}

var eventLine = draw.LineStyle{Color: color.Gray{0x90}, Width: 0.5}

// eventLines draws a line at each event.
type eventLines []results.Event

func (events eventLines) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	for _, e := range events {
		c.StrokeLine2(eventLine, toX(e.At), c.Min.Y, toX(e.At), c.Max.Y)
	}
}

// badgesMax is how many numbers fit near their events. A longer timeline gets every second, or third, and so on.
const badgesMax = 12

// eventBadges numbers the events above the data. One that came at different times in different trials is numbered at each.
type eventBadges [][]results.Event

func (timelines eventBadges) Plot(c draw.Canvas, p *plot.Plot) {
	type badge struct {
		x      vg.Length
		number int
	}
	toX, _ := p.Transforms(&c)
	var badges []badge
	for _, events := range timelines {
		for i := 0; i < len(events); i += 1 + (len(events)-1)/badgesMax {
			next := badge{toX(events[i].At), i + 1}
			if !slices.ContainsFunc(badges, func(b badge) bool { return b.number == next.number && max(b.x-next.x, next.x-b.x) < 2*badgeRadius }) {
				badges = append(badges, next)
			}
		}
	}
	slices.SortStableFunc(badges, func(a, b badge) int { return cmp.Compare(a.x, b.x) })
	free := c.Min.X
	for _, b := range badges {
		// A badge steps aside for the one before it, and its line bends to follow.
		centre := vg.Point{X: max(b.x, free), Y: c.Max.Y + badgeRadius + 3}
		free = centre.X + 2*badgeRadius + 1
		c.StrokeLine2(eventLine, b.x, c.Max.Y, centre.X, centre.Y-badgeRadius)
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.Black, Radius: badgeRadius, Shape: draw.RingGlyph{}}, centre)
		c.FillText(textStyle(fontSize-2, text.XCenter), centre.Add(vg.Point{Y: 0.8}), strconv.Itoa(b.number))
	}
}
