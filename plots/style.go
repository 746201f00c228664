package plots

import (
	"image/color"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"zklab/results"
)

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	blue      = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	orange    = color.RGBA{0xe6, 0x9f, 0x00, 0xff}
	vermilion = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	sky       = color.RGBA{0x56, 0xb4, 0xe9, 0xff}
	green     = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	yellow    = color.RGBA{0xf0, 0xe4, 0x42, 0xff}
	purple    = color.RGBA{0xcc, 0x79, 0xa7, 0xff}
	charcoal  = color.RGBA{0x30, 0x30, 0x30, 0xff}
)

// fills are in an order in which neighbours differ in lightness too.
var fills = []color.Color{blue, orange, charcoal, yellow, vermilion, sky}

// In grey, lines differ by their dashes and marks. The lists' lengths share no factor, so pairs are slow to repeat.
var (
	inks   = []color.RGBA{blue, orange, charcoal, green, vermilion, sky, purple}
	dashes = [][]vg.Length{nil, {5, 1.5}, {1.2, 1.2}, {5, 1.5, 1.2, 1.5}, {2.5, 2.5}}
	marks  = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}
)

func lineStyle(series int) draw.LineStyle {
	return draw.LineStyle{Color: inks[series%len(inks)], Width: 1.2, Dashes: dashes[series%len(dashes)]}
}

// bandColour is a series' ink, pale enough to see others through.
func bandColour(series int) color.Color {
	ink := inks[series%len(inks)]
	return color.NRGBA{ink.R, ink.G, ink.B, 0x30}
}

const labelRunesMax = 40

// bareValue says nothing without its key, as 3 or "no" do not, and "leader killed" does.
var bareValue = regexp.MustCompile(`^([0-9]\S*|true|false|yes|no|)$`)

// countedKeys read well after their values, as in "7 servers" and "30% writes".
var countedKeys = []string{"servers", "clients", "writes", "reads"}

// seriesName tells readers which variants these labels stand for.
func seriesName(labels []results.Label) string {
	parts := make([]string, len(labels))
	for i, l := range labels {
		switch {
		case slices.Contains(countedKeys, l.Key) && l.Value == "1":
			parts[i] = "1 " + strings.TrimSuffix(l.Key, "s")
		case slices.Contains(countedKeys, l.Key):
			parts[i] = l.Value + " " + l.Key
		case bareValue.MatchString(l.Value) && l.Key != results.RunKey:
			parts[i] = l.Key + " = " + l.Value
		default:
			parts[i] = l.Value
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
