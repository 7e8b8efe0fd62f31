package text

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// Columns is a table for a terminal: figures flush right, and after them a free remark.
type Columns struct {
	rows    [][]string
	remarks []string
	widths  []int
}

// Row adds a row.
func (c *Columns) Row(cells ...string) {
	for i, cell := range cells {
		if i == len(c.widths) {
			c.widths = append(c.widths, 0)
		}
		c.widths[i] = max(c.widths[i], utf8.RuneCountInString(cell))
	}
	c.rows, c.remarks = append(c.rows, cells), append(c.remarks, "")
}

// Remark sets the remark of the last row.
func (c *Columns) Remark(s string) { c.remarks[len(c.remarks)-1] = s }

// Print writes the table, indented.
func (c *Columns) Print(page io.Writer) {
	const widest = 40 // One very long id must not push every other row off the screen.
	for r, row := range c.rows {
		var line strings.Builder
		for i, cell := range row {
			fmt.Fprintf(&line, "  %*s", min(c.widths[i], widest), cell)
		}
		fmt.Fprintln(page, strings.TrimRight(line.String()+"  "+c.remarks[r], " "))
	}
}
