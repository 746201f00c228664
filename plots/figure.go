// Package plots draws the figures and the HTML report of a run, from its folder alone.
package plots

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/results"
)

// A figure still reads well when shrunk to one column of a paper.
const (
	figureWidth  vg.Length = 5 * vg.Inch
	margin       vg.Length = 5
	fontSize     vg.Length = 10
	footnoteSize vg.Length = 7
	legendRow    vg.Length = 15
	swatchWidth  vg.Length = 20
)

// figure is a plot with its legend in a strip above, clear of the data.
type figure struct {
	name, caption string
	// footnote is in the picture itself, so that it goes wherever that is pasted.
	footnote string
	plot     *plot.Plot
	legend   []legendEntry
	height   vg.Length
	// data is what the figure shows, as the rows of a CSV file.
	data [][]string
	// events are those that it numbers.
	events []results.Event
	// These are kept free for what is drawn beside the data.
	above, right vg.Length
}

type legendEntry struct {
	label string
	// swatch is nil for a heading.
	swatch plot.Thumbnailer
}

func (e legendEntry) width() vg.Length {
	return swatchWidth + textStyle(fontSize-1, 0).Width(e.label) + 3*margin
}

func textStyle(size vg.Length, x text.XAlignment) text.Style {
	return text.Style{
		Color:   color.Black,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign:  x,
		YAlign:  text.YCenter,
		Handler: plot.DefaultTextHandler,
	}
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = textStyle(fontSize, 0).Font
		axis.Label.Padding = 3
		axis.Tick.Label.Font = textStyle(fontSize-1, 0).Font
		axis.Tick.Length = 3
		axis.Padding = 0
	}
	return p
}

func grid(vertical bool) *plotter.Grid {
	line := draw.LineStyle{Color: color.Gray{0xe2}, Width: 0.5}
	if vertical {
		return &plotter.Grid{Vertical: line}
	}
	return &plotter.Grid{Horizontal: line}
}

// scale runs an axis from zero to the first round number at or above top.
// Call it last, since adding data widens the axes.
func scale(axis *plot.Axis, top float64, label string) {
	// An axis needs a length, which an empty or a damaged run may not give.
	if !(top > 1e-9 && top < 1e30) {
		top = 1
	}
	step := math.Pow(10, math.Floor(math.Log10(top))-1)
	for _, factor := range []float64{2, 5, 10, 20} {
		if top/(step*factor) <= 6 {
			step *= factor
			break
		}
	}
	var ticks plot.ConstantTicks
	steps := int(math.Ceil(top/step - 1e-6))
	for i := range steps + 1 {
		value := float64(i) * step
		ticks = append(ticks, plot.Tick{Value: value, Label: tickLabel(value, float64(steps)*step)})
	}
	axis.Min, axis.Max = 0, ticks[len(ticks)-1].Value
	axis.Tick.Marker, axis.Label.Text = ticks, label
}

func tickLabel(value, top float64) string {
	switch {
	case value > 0 && top >= 1e6:
		return fmt.Sprintf("%.4gM", value/1e6)
	case value > 0 && top >= 1e4:
		return fmt.Sprintf("%.4gk", value/1e3)
	}
	return fmt.Sprintf("%.5g", value)
}

// placeLegend returns where each entry starts, from the strip's top left, and the strip's height.
func (f figure) placeLegend() (places []vg.Point, height vg.Length) {
	var next vg.Point
	for _, entry := range f.legend {
		width := entry.width()
		if next.X > 0 && next.X+width > figureWidth-2*margin {
			next = vg.Point{Y: next.Y + legendRow}
		}
		places, height = append(places, next), next.Y+legendRow
		next.X += width
	}
	return places, height
}

func (f figure) draw(canvas vg.CanvasSizer) {
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	if f.footnote != "" {
		style := textStyle(footnoteSize, text.XRight)
		style.Color = color.Gray{0x55}
		c.FillText(style, vg.Point{X: c.Max.X, Y: c.Min.Y + footnoteSize/2}, f.footnote)
		c = draw.Crop(c, 0, 0, footnoteSize+margin/2, 0)
	}
	places, legendHeight := f.placeLegend()
	area := draw.Crop(c, 0, -f.right, 0, -legendHeight-f.above)
	f.plot.Draw(area)

	left := c.Min.X
	if last := len(places) - 1; legendHeight == legendRow {
		if aligned := f.plot.DataCanvas(area).Min.X; aligned+places[last].X+f.legend[last].width() < figureWidth {
			left = aligned
		}
	}
	for i, entry := range f.legend {
		x, y := left+places[i].X, c.Max.Y-places[i].Y-margin
		if entry.swatch == nil {
			c.FillText(textStyle(fontSize, text.XLeft), vg.Point{X: x, Y: y + 1}, entry.label)
			continue
		}
		box := vg.Rectangle{Min: vg.Point{X: x, Y: y - 4}, Max: vg.Point{X: x + swatchWidth, Y: y + 4}}
		entry.swatch.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: box})
		c.FillText(textStyle(fontSize-1, text.XLeft), vg.Point{X: box.Max.X + margin, Y: y + 1}, entry.label)
	}
}
