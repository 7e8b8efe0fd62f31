package report

import (
	_ "embed"
	"fmt"
	"html"
	"html/template"
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

//go:embed chart.css
var chartStyle string

// ink names classes of chart.css. It passes through the plotting library in place of a colour, so that the style
// sheet decides colours, widths and dashes, and a page can follow its reader's theme.
type ink string

func (ink) RGBA() (r, g, b, a uint32) { return color.Black.RGBA() }

func (i ink) line() draw.LineStyle { return draw.LineStyle{Color: i, Width: 1} }

// canvas writes SVG elements with classes. The library's own SVG canvas spells out the style of every element,
// which a page with thousands of charts cannot afford. Charts have only straight lines and upright text.
type canvas struct {
	svg           []byte
	width, height vg.Length
	ink           ink
	texts         []vg.Rectangle // the places that are taken
}

// picture returns an svg element of what paint draws. The label is for those who cannot see it.
func picture(width, height vg.Length, label string, paint func(draw.Canvas)) template.HTML {
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %v %v" role="img" aria-label="%s">%s</svg>`,
		width, height, html.EscapeString(label), elements(width, height, paint)))
}

func elements(width, height vg.Length, paint func(draw.Canvas)) []byte {
	c := &canvas{svg: []byte{'\n'}, width: width, height: height}
	paint(draw.NewCanvas(c, width, height))
	return c.svg
}

func (c *canvas) SetColor(with color.Color) { c.ink, _ = with.(ink) }

func (c *canvas) Stroke(p vg.Path) { c.path("line", p) }

func (c *canvas) Fill(p vg.Path) { c.path("area", p) }

func (c *canvas) FillString(face font.Face, at vg.Point, text string) {
	size := ""
	if face.Font.Size != textSize {
		size = fmt.Sprintf(` style="font-size:%vpx"`, face.Font.Size)
	}
	at, width := c.makeRoom(at, face.Width(text), face.Font.Size)
	x, y := c.place(at)
	// A reader may have none of the fonts that were measured, so the browser is told how wide the text must come out.
	c.svg = fmt.Appendf(c.svg, `<text class="%s" x="%v" y="%v" textLength="%v" lengthAdjust="spacingAndGlyphs"%s>%s</text>`+"\n",
		c.ink, x, y, tenths(width), size, html.EscapeString(text))
}

// makeRoom returns the nearest place, at some lines above or below, where a text is whole and covers no other.
func (c *canvas) makeRoom(at vg.Point, width, size vg.Length) (vg.Point, vg.Length) {
	width = min(width, c.width)
	at.X = max(0, min(at.X, c.width-width))
	ascent, descent := size*3/4, size/4
	for _, lines := range []vg.Length{0, -0.5, 0.5, -1, 1, -1.5, 1.5, -2, 2, -3, 3} {
		baseline := max(descent, min(at.Y+lines*(size+2), c.height-ascent))
		box := vg.Rectangle{Min: vg.Point{X: at.X, Y: baseline - descent}, Max: vg.Point{X: at.X + width, Y: baseline + ascent}}
		if !slices.ContainsFunc(c.texts, func(other vg.Rectangle) bool { return overlap(box, other) }) {
			at.Y, c.texts = baseline, append(c.texts, box)
			break
		}
	}
	return at, width
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

// place turns a point the way up that SVG has it.
func (c *canvas) place(p vg.Point) (x, y float64) { return tenths(p.X), tenths(c.height - p.Y) }

// tenths rounds a length, which keeps the text short, and the same on every processor.
func tenths(l vg.Length) float64 {
	const nudge = 1e-6 // off the ties, which even divisions of an axis often hit
	return math.Floor(float64(l)*10+0.5+nudge) / 10
}

func (c *canvas) path(kind string, p vg.Path) {
	c.svg = fmt.Appendf(c.svg, `<path class="%s %s" d="`, kind, c.ink)
	put := func(command byte, v float64) { c.svg = strconv.AppendFloat(append(c.svg, command), v, 'f', -1, 64) }
	var lastX, lastY float64
	for i, part := range p {
		x, y := c.place(part.Pos)
		switch {
		case part.Type == vg.CloseComp:
			c.svg = append(c.svg, 'Z')
		case part.Type == vg.MoveComp:
			put('M', x)
			put(' ', y)
		case math.Hypot(x-lastX, y-lastY) < 0.5 && i < len(p)-1: // A book of a million levels needs no more points than pixels.
			continue
		case y == lastY:
			put('H', x)
		case x == lastX:
			put('V', y)
		default:
			put('L', x)
			put(' ', y)
		}
		lastX, lastY = x, y
	}
	c.svg = append(c.svg, "\"/>\n"...)
}

func (*canvas) SetLineWidth(vg.Length)              {}
func (*canvas) SetLineDash([]vg.Length, vg.Length)  {}
func (*canvas) Rotate(float64)                      {}
func (*canvas) Translate(vg.Point)                  {}
func (*canvas) Scale(float64, float64)              {}
func (*canvas) Push()                               {}
func (*canvas) Pop()                                {}
func (*canvas) DrawImage(vg.Rectangle, image.Image) {}
