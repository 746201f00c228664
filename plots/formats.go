package plots

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

const pngDPI = 200

// render returns the figure's files by their extension.
func (f figure) render() (_ map[string][]byte, err error) {
	// vgpdf passes its fonts through the temporary folder, and panics if that is full or read-only.
	defer func() {
		switch caught := recover(); {
		case strings.HasPrefix(fmt.Sprint(caught), "vgpdf: "):
			err = fmt.Errorf("drawing %s.pdf: %s", f.name, caught)
		case caught != nil:
			panic(caught)
		}
	}()
	_, legendHeight := f.placeLegend()
	height := f.height + f.above + legendHeight
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(f.data); err != nil {
		return nil, err
	}
	files := map[string][]byte{"csv": data.Bytes()}
	for extension, canvas := range map[string]vg.CanvasWriterTo{
		"svg": &svgCanvas{Canvas: vgsvg.New(figureWidth, height)},
		"png": vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(figureWidth, height), vgimg.UseDPI(pngDPI))},
		"pdf": pdfCanvas{vgpdf.New(figureWidth, height)},
	} {
		f.draw(canvas)
		var file bytes.Buffer
		if _, err := canvas.WriteTo(&file); err != nil {
			return nil, fmt.Errorf("drawing %s.%s: %w", f.name, extension, err)
		}
		files[extension] = file.Bytes()
	}
	return files, nil
}

// svgCanvas holds each text to the width that the layout gave it, and names
// other fonts, since few readers have Liberation Sans.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, s string) {
	c.widths = append(c.widths, face.Width(strings.TrimSpace(s)))
	c.Canvas.FillString(face, at, s)
}

var textStart = regexp.MustCompile(`<text [^>]*font-family:Liberation Sans`)

func (c *svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var plain strings.Builder
	if _, err := c.Canvas.WriteTo(&plain); err != nil {
		return 0, err
	}
	next := 0
	n, err := io.WriteString(w, textStart.ReplaceAllStringFunc(plain.String(), func(start string) string {
		next++
		return fmt.Sprintf(`<text textLength="%.2f" lengthAdjust="spacingAndGlyphs"%s,Arial,Helvetica,sans-serif`,
			c.widths[next-1].Points(), strings.TrimPrefix(start, "<text"))
	}))
	return int64(n), err
}

// pdfCanvas converts text to the encoding of the PDF's fonts, which vgpdf leaves undone.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	var encoded []byte
	for _, r := range s {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}
