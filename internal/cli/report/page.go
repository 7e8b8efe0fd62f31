// Package report draws a day or a measurement as one HTML page that needs no network and no script.
// What it shows of a close is the market's own working, as package explain puts it into words.
package report

import (
	"bufio"
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"strings"

	"gonum.org/v1/plot/vg"

	"github.com/lastcall/lastcall/internal/format/text"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	pageStyle string
)

// Page is a report that is ready to be written.
type Page struct {
	Title, Subtitle string
	Tiles           []tile
	Sections        []section
}

// tile is a headline figure.
type tile struct{ Name, Value, Note string }

type section struct {
	ID, Title, Text string
	Tags            []cell // beside the title
	Pictures        []template.HTML
	Table           *table
}

type table struct {
	Caption, Class string
	Head           []cell
	Rows           [][]cell
}

type cell struct {
	Text, Class string
	Note        string // under the text
	Link        string // the ID of a section
	Picture     template.HTML
}

func cells(texts ...string) []cell {
	row := make([]cell, len(texts))
	for i, s := range texts {
		row[i].Text = s
	}
	return row
}

// addCharts adds a picture for each stack of charts. They go two abreast, and one alone takes the whole width.
func (s *section) addCharts(subject string, stacks ...[]*chart) {
	for i, charts := range stacks {
		width := vg.Length(halfWidth)
		if i%2 == 0 && i == len(stacks)-1 {
			width = fullWidth
		}
		label := []string{subject}
		for _, c := range charts {
			label = append(label, c.title)
		}
		s.Pictures = append(s.Pictures, stacked(width, strings.Join(label, ". "), charts...))
	}
}

// Write writes the page. If the run failed, the page starts by saying how.
func (p *Page) Write(to io.Writer, failure error) error {
	view := struct {
		*Page
		Style   template.CSS
		Failure string
	}{Page: p, Style: template.CSS(chartStyle + pageStyle)}
	if failure != nil {
		view.Failure, _, _ = strings.Cut(failure.Error(), "\n")
	}
	page := template.Must(template.New("page").Funcs(template.FuncMap{"printable": text.Printable}).Parse(layout))
	buffered := bufio.NewWriter(to)
	return cmp.Or(page.Execute(buffered, view), buffered.Flush())
}
