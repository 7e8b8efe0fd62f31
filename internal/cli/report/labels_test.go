package report

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	svgElement  = regexp.MustCompile(`(?s)<svg [^>]*viewBox="0 0 (\S+) (\S+?)".*?</svg>`)
	textElement = regexp.MustCompile(`<text [^>]* x="(\S+)" y="(\S+)" textLength="(\S+)"[^>]*>(.*)</text>`)
)

// checkLabels fails the test if a text has no set width, leaves its picture, or covers another.
func checkLabels(t *testing.T, markup string) {
	t.Helper()
	number := func(s string) vg.Length {
		x, _ := strconv.ParseFloat(s, 64)
		return vg.Length(x)
	}
	const rounding, capitals = 0.2, 9
	for _, svg := range svgElement.FindAllStringSubmatch(markup, -1) {
		labels := textElement.FindAllStringSubmatch(svg[0], -1)
		if len(labels) != strings.Count(svg[0], "<text") {
			t.Error("a text has no set width")
		}
		var boxes []vg.Rectangle
		for _, label := range labels {
			x, y := number(label[1]), number(label[2])
			box := vg.Rectangle{Min: vg.Point{X: x, Y: y - capitals}, Max: vg.Point{X: x + number(label[3]) - rounding, Y: y}}
			if box.Min.X < 0 || box.Min.Y < 0 || box.Max.X > number(svg[1]) || box.Max.Y > number(svg[2]) {
				t.Errorf("%q is cut off", label[4])
			}
			for i, other := range boxes {
				if overlap(box, other) {
					t.Errorf("%q covers %q", label[4], labels[i][4])
				}
			}
			boxes = append(boxes, box)
		}
	}
}

func TestLabelsGiveWayToEachOtherAndToTheEdge(t *testing.T) {
	markup := picture(200, 100, "", func(c draw.Canvas) {
		for _, label := range []string{"shares to sell", "shares to buy", strings.Repeat("far too long ", 9)} {
			c.FillText(ink("strong").text(textSize, text.XLeft), vg.Point{X: 180, Y: 98}, label)
		}
	})
	if got := words(t, string(markup)); strings.Count(got, "|") != 3 {
		t.Errorf("the labels are %s", got)
	}
}
