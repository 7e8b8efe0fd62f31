package report

import (
	"html/template"
	"slices"
	"strings"

	imagefont "golang.org/x/image/font"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Sizes, in the units of a picture, which are about pixels.
const (
	halfWidth   = 540
	fullWidth   = 2*halfWidth + gutter
	gutter      = 32
	chartHeight = 380
	textSize    = 12
	headHeight  = 30 // of a chart's title and key
)

// chart is a plot under a line that has its title and its key. Package plot adds 4 MB of fonts to the program, but
// the layout of axes, keys and labels depends on the widths of text that they give.
type chart struct {
	*plot.Plot
	title string
	key   []keyEntry
}

type keyEntry struct {
	name string
	ink  ink
}

func newChart(title string, x, y axis) *chart {
	p := plot.New()
	p.BackgroundColor = nil
	for onto, from := range map[*plot.Axis]axis{&p.X: x, &p.Y: y} {
		onto.Min, onto.Max, onto.Tick.Marker = from.min, from.max, plot.ConstantTicks(from.ticks)
		onto.LineStyle, onto.Tick.Length, onto.Padding = ink("unseen").line(), 0, 5
		onto.Tick.Label.Font, onto.Tick.Label.Color = sans(textSize), ink("quiet")
		if from.logarithmic {
			onto.Scale = plot.LogScale{}
		}
	}
	c := &chart{Plot: p, title: title}
	c.add(func(f frame) {
		var grid vg.Path
		for _, t := range x.ticks {
			grid.Move(f.at(t.Value, y.min))
			grid.Line(f.at(t.Value, y.max))
		}
		for _, t := range y.ticks {
			grid.Move(f.at(x.min, t.Value))
			grid.Line(f.at(x.max, t.Value))
		}
		f.SetColor(ink("grid"))
		f.Stroke(grid)
	})
	return c
}

// sans has the measures of the fonts that chart.css asks for.
func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func (i ink) text(size vg.Length, align text.XAlignment) text.Style {
	face := sans(size)
	if slices.Contains(strings.Fields(string(i)), "strong") {
		face.Weight = imagefont.WeightBold
	}
	return text.Style{Color: i, Font: face, XAlign: align, YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

// frame is the part of a canvas inside a chart's axes.
type frame struct {
	draw.Canvas
	plot *plot.Plot
}

func (f frame) at(x, y float64) vg.Point {
	return vg.Point{X: f.X(f.plot.X.Norm(x)), Y: f.Y(f.plot.Y.Norm(y))}
}

func (f frame) all(points plotter.XYs) []vg.Point {
	placed := make([]vg.Point, len(points))
	for i, p := range points {
		placed[i] = f.at(p.X, p.Y)
	}
	return placed
}

// label writes text by a point, and moves it sideways as far as it must to stay inside the frame.
func (f frame) label(with ink, at vg.Point, align text.XAlignment, words string) {
	const margin = 4
	style := with.text(textSize, text.XLeft)
	width := style.Width(words)
	at.X = max(f.Min.X+margin, min(at.X+width*vg.Length(align), f.Max.X-width-margin))
	f.FillText(style, at, words)
}

// layer is a plotter with no say in the range of the axes.
type layer func(frame)

func (l layer) Plot(c draw.Canvas, p *plot.Plot) { l(frame{c, p}) }

func (c *chart) add(l layer) { c.Add(l) }

// line draws a series. If it has a name, that goes into the key.
func (c *chart) line(name string, with ink, runs ...plotter.XYs) {
	if name != "" && len(runs) > 0 {
		c.key = append(c.key, keyEntry{name, with})
	}
	c.add(func(f frame) {
		for _, run := range runs {
			f.StrokeLines(with.line(), f.ClipLinesXY(f.all(run))...)
		}
	})
}

// area fills between a series and zero.
func (c *chart) area(with ink, points plotter.XYs) {
	if len(points) > 0 {
		outline := slices.Concat(plotter.XYs{{X: points[0].X}}, points, plotter.XYs{{X: points[len(points)-1].X}})
		c.add(func(f frame) { f.FillPolygon(with, f.ClipPolygonXY(f.all(outline))) })
	}
}

// band shades a stretch of the horizontal axis, and names it at the top if there is room.
func (c *chart) band(name string, with ink, from, to float64) {
	c.add(func(f frame) {
		low, high := f.at(max(from, c.X.Min), c.Y.Min), f.at(min(to, c.X.Max), c.Y.Max)
		if low.X >= high.X {
			return
		}
		f.SetColor(with)
		f.Fill(vg.Rectangle{Min: low, Max: high}.Path())
		if style := ink("quiet").text(textSize, text.XCenter); style.Width(name) < high.X-low.X {
			f.FillText(style, vg.Point{X: (low.X + high.X) / 2, Y: high.Y - 9}, name)
		}
	})
}

// dots marks points. A dot is a line of no length with round ends.
func (c *chart) dots(with ink, points plotter.XYs) {
	c.add(func(f frame) {
		for _, p := range f.all(points) {
			f.StrokeLines(("dot " + with).line(), []vg.Point{p, p})
		}
	})
}

// stack draws charts one above another, with their horizontal axes in line.
func stack(onto draw.Canvas, charts ...*chart) {
	const gap = 10
	rows := make([][]*plot.Plot, len(charts))
	for i, c := range charts {
		rows[i] = []*plot.Plot{c.Plot}
	}
	tiles := draw.Tiles{Rows: len(charts), Cols: 1, PadTop: headHeight, PadY: headHeight + gap, PadRight: 6, PadBottom: 2, PadLeft: 1}
	for i, tile := range plot.Align(rows, tiles, onto) {
		charts[i].Draw(tile[0])
		charts[i].head(onto, tile[0].Max.Y+headHeight-11)
	}
}

func (c *chart) head(onto draw.Canvas, y vg.Length) {
	const swatch, space = 16, 5
	onto.FillText(ink("strong").text(13, text.XLeft), vg.Point{X: onto.Min.X, Y: y}, c.title)
	style, x := ink("quiet").text(textSize, text.XLeft), onto.Max.X-6
	for _, entry := range slices.Backward(c.key) {
		x -= style.Width(entry.name)
		onto.FillText(style, vg.Point{X: x, Y: y}, entry.name)
		onto.StrokeLine2(entry.ink.line(), x-space-swatch, y-1, x-space, y-1)
		x -= swatch + 3*space
	}
}

func stacked(width vg.Length, label string, charts ...*chart) template.HTML {
	return picture(width, chartHeight, label, func(onto draw.Canvas) { stack(onto, charts...) })
}
