package table

import (
	"encoding/csv"
	"io"
	"strings"
	"unicode"
)

// Writer writes rows in which a spreadsheet finds no formula.
type Writer struct{ out *csv.Writer }

// NewWriter starts a table with its header.
func NewWriter(w io.Writer, header ...string) Writer {
	t := Writer{csv.NewWriter(w)}
	t.Add(header...)
	return t
}

// Add writes a row. Flush returns any error.
func (t Writer) Add(cells ...string) {
	row := make([]string, len(cells))
	for k, cell := range cells {
		row[k] = inert(cell)
	}
	_ = t.out.Write(row)
}

// Flush writes what is buffered, and returns the first error of any write.
func (t Writer) Flush() error {
	t.out.Flush()
	return t.out.Error()
}

// inert puts an apostrophe wherever a spreadsheet could see the start of a formula: at the start of the cell, and
// after a semicolon, tab or line end, at which a spreadsheet set up for another delimiter splits it.
func inert(cell string) string {
	var safe strings.Builder
	atStart := true
	for _, r := range cell {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) || safe.Len() == 0 && unicode.IsSpace(r) {
			safe.WriteByte('\'')
		}
		safe.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (unicode.IsSpace(r) || r == '"')
	}
	return safe.String()
}
