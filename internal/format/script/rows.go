package script

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// lookAheadBytes is how far ahead the decimal mark, the order of day and month, and symbol rows are looked for.
const lookAheadBytes = 256 << 10

// rows reads a spreadsheet as statements.
type rows struct {
	lines     *lines
	delimiter byte
	needed    []string // the columns that it cannot do without
	header    []string
	columns   []string // their keys; empty for one with no heading
	prices    []int    // the columns that show the notation
	dates     []int    // those that show the order of day and month
	shown     value.Notation
	stamps    stamps
	line, row int // where the last row started; they part after a cell of several lines
	cells     []string

	// isBlotter says that the table has a column that only a trader's records have. See blotter.go.
	isBlotter  bool
	width      int                 // of its rows, in cells
	currencies map[string]string   // by symbol
	tell       func(notice string) // may be nil
	told       map[string]bool
}

// tellOnce tells the user what was assumed in this row, unless an earlier row has had a notice of that kind.
func (t *rows) tellOnce(kind, format string, args ...any) {
	if t.tell != nil && !t.told[kind] {
		t.told[kind] = true
		t.tell(fmt.Sprintf(format, args...))
	}
}

// readHeader learns the columns, and from the first rows how prices and dates are written.
func (t *rows) readHeader() error {
	if err := t.readRow(); err != nil {
		return err
	}
	t.header = slices.Clone(t.cells)
	if err := t.assignColumns(); err != nil {
		return err
	}
	t.lookAhead(func() bool { return t.shown == value.UnknownNotation }, t.learnNotation)
	return nil
}

// lookAhead shows the coming rows to learn, one at a time in t.cells, for as long as something is in doubt.
func (t *rows) lookAhead(inDoubt func() bool, learn func()) {
	defer func(cells []string) { t.cells = cells }(t.cells)
	t.cells = nil
	for i, size := 0, 0; size < lookAheadBytes && inDoubt(); i++ {
		line, ok := t.lines.peek(i)
		if !ok {
			break
		}
		size += len(line) + 1
		t.cells, _ = table.Split(t.cells[:0], line, t.delimiter)
		learn()
	}
}

func (t *rows) learnNotation() {
	for _, column := range t.prices {
		if column < len(t.cells) && !t.isComment() {
			t.shown |= value.NotationOf(t.cells[column])
		}
	}
}

func (t *rows) notation() value.Notation {
	if t.shown == value.UnknownNotation && t.delimiter == ',' {
		return value.PointNotation
	}
	return t.shown
}

// isComment reports whether a row starts with "#". Where the first column holds free text, an id such as "#1" does
// not make a comment of a row with an action.
func (t *rows) isComment() bool {
	if len(t.cells) == 0 || !strings.HasPrefix(t.cells[0], "#") {
		return false
	}
	action := slices.Index(t.columns, actionColumn)
	return action <= 0 || action >= len(t.cells) || t.columns[0] == timeColumn || verbNamed(actionOf(t.cells[action])) == nil
}

// next fills s from the next row. An empty row, a comment and a repeated header leave it empty.
func (t *rows) next(s *statement) error {
	*s = statement{fields: s.fields[:0]}
	if err := t.readRow(); err != nil || t.isComment() || slices.Equal(t.cells, t.header) {
		return err
	}
	t.learnNotation()
	var name, venue, side field
	for i, cell := range t.cells {
		f := field{value: cell, column: i + 1}
		if i < len(t.columns) {
			f.key = t.columns[i]
		}
		switch {
		case f.key == timeColumn:
			s.time = f
		case f.key == actionColumn:
			s.verb = field{f.key, actionOf(cell), f.column}
		case f.key == sideColumn:
			side = f
		case cell == "", f.key == commentColumn, keepsRecords(f.key):
		case f.key == venueColumn:
			venue = field{symbolColumn, cell, f.column}
		case f.key == nameColumn:
			name = field{symbolColumn, cell, f.column}
		case f.key == "":
			return table.InColumn(f.column, fmt.Errorf("%s is under no heading; a value that holds %q must be in quotes", text.Quote(cell), t.delimiter))
		default:
			s.fields = append(s.fields, f)
		}
	}
	if t.isBlotter && !strings.EqualFold(s.verb.value, "venue") {
		venue = field{}
	}
	for _, standIn := range []field{venue, name} {
		if standIn.value != "" && s.index(symbolColumn) < 0 {
			s.fields = append(s.fields, standIn)
		}
	}
	if t.isBlotter && t.isTotal(s) {
		t.tellOnce("total", "a row of totals is skipped")
		*s = statement{fields: s.fields[:0]}
		return nil
	}
	// A row that a spreadsheet has put in quotes as a whole, or that has another delimiter, is one long cell.
	if len(t.cells) == 1 && t.cells[0] != "" && (t.columns[0] == commentColumn || keepsRecords(t.columns[0])) {
		t.tellOnce("one cell", "a row of one cell, under %s, is skipped; if it is an order, check its quotes and its delimiter", text.Quote(t.header[0]))
	}
	return s.takeSide(side)
}

func (t *rows) readRow() error {
	line, err := t.lines.next()
	t.line, t.row = t.lines.number, t.row+1
	if err != nil {
		return err
	}
	t.cells, err = table.Split(t.cells[:0], line, t.delimiter)
	if err == nil || t.isComment() {
		return nil
	}
	if !errors.Is(err, table.ErrOpenQuote) {
		return err
	}
	// The cell goes on over the end of the line. Quotes come in pairs, so the row ends where their count is even.
	row, open := []byte(line), true
	for open {
		more, readErr := t.lines.next()
		if readErr == io.EOF || len(row)+len(more) > maxLine {
			return err
		} else if readErr != nil {
			return readErr
		}
		row = append(append(row, '\n'), more...)
		open = open != (strings.Count(more, `"`)%2 == 1)
	}
	t.cells, err = table.Split(t.cells[:0], string(row), t.delimiter)
	return err
}
