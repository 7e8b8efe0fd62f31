package script

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

const (
	maxTitleLines = 50        // how far down a header is looked for
	maxHeader     = 64 << 10  // a longer line is none
	notationBytes = 256 << 10 // how far ahead the decimal mark is looked for
	delimiters    = ",;\t|"

	timeColumn    = "time"
	actionColumn  = "action"
	sideColumn    = "side" // is the action in a table that has no column for that
	dateColumn    = "date" // is the time too in a table that has no column for that
	symbolColumn  = "sym"
	nameColumn    = "name" // stands in for sym in a row that has none; beside one it is the company's name
	commentColumn = "comment"
)

// rows reads a spreadsheet as statements.
type rows struct {
	lines     *lines
	delimiter byte
	needed    []string // the columns that it cannot do without
	header    []string
	columns   []string // their keys; empty for one with no heading
	prices    []int    // the columns that show the notation
	shown     value.Notation
	line, row int // where the last row started; they part after a cell of several lines
	cells     []string
}

// columnKeys finds a key by its heading with all but the letters taken out: "Prev Close" and "PrevClose" alike.
var columnKeys = func() map[string]string {
	keys := map[string]string{
		"symbol": symbolColumn, "ticker": symbolColumn, "venue": symbolColumn, nameColumn: nameColumn,
		"quantity": "qty", "previousclose": "prev_close", "orderid": "id", "timeinforce": "tif",
		sideColumn: sideColumn, "bs": sideColumn, "buysell": sideColumn, "shares": "qty", "ordertype": "type",
		"limitprice": "price", "stopprice": "stop", "tradedate": dateColumn, "datetime": timeColumn, "timestamp": timeColumn,
		"comments": commentColumn, "note": commentColumn, "notes": commentColumn,
		"remark": commentColumn, "remarks": commentColumn, "description": commentColumn,
	}
	for _, key := range columnNames() {
		keys[letters(key)] = key
	}
	return keys
}()

func columnNames() []string {
	names := []string{timeColumn, actionColumn, commentColumn}
	for _, v := range verbs {
		names = append(names, v.keyNames()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func letters(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// findHeader looks for a header within some lines, empty ones and comments aside, and returns its table with the
// lines above it skipped.
func findHeader(l *lines, within int, needed ...string) *rows {
	for i := 0; within > 0 && i < 2*maxTitleLines; i++ {
		line, ok := l.peek(i)
		if !ok || len(line) > maxHeader || looksLikeCommand(line) {
			break
		}
		if start := skipSpace(line); start == "" || strings.HasPrefix(start, "# ") {
			continue
		}
		within--
		if delimiter, ok := headerDelimiter(line, needed); ok {
			l.ahead, l.number = l.ahead[i:], l.number+i
			return &rows{lines: l, delimiter: delimiter, needed: needed, row: i}
		}
	}
	return nil
}

// headerDelimiter returns the delimiter that cuts a line into the most headings, and whether those make a header:
// all that are needed or, so that a misspelt one gets its own error, more than that many others.
func headerDelimiter(line string, needed []string) (best byte, isHeader bool) {
	most := 0
	for _, delimiter := range []byte(delimiters) {
		cells, _ := table.Split(nil, line, delimiter)
		var keys []string
		for _, cell := range cells {
			if key := columnKeys[letters(cell)]; key != "" && !strings.HasPrefix(cell, "#") {
				keys = append(keys, key)
			}
		}
		assignStandIns(keys, needed)
		lacking := slices.ContainsFunc(needed, func(key string) bool { return !slices.Contains(keys, key) })
		if (!lacking || len(keys) > len(needed)) && len(keys) > most {
			best, most = delimiter, len(keys)
		}
	}
	return best, most > 0
}

// assignStandIns lets a side column serve for the action, and a date column for the time, where those are lacking.
func assignStandIns(keys, needed []string) {
	for key, standIn := range map[string]string{actionColumn: sideColumn, timeColumn: dateColumn} {
		i := slices.Index(keys, standIn)
		if i >= 0 && slices.Contains(needed, key) && !slices.Contains(keys, key) {
			keys[i] = key
		}
	}
}

func looksLikeCommand(line string) bool {
	var s statement
	return s.split(line) == nil && verbNamed(s.verb.value) != nil &&
		slices.ContainsFunc(s.fields, func(f field) bool { return f.key != argument })
}

// readHeader learns the columns, and the notation from the prices of the first rows.
func (t *rows) readHeader() error {
	if err := t.readRow(); err != nil {
		return err
	}
	t.header = slices.Clone(t.cells)
	for i, heading := range t.header {
		key := columnKeys[letters(heading)]
		switch {
		case strings.HasPrefix(heading, "#"):
			key = commentColumn
		case key == "" && heading != "":
			return table.InColumn(i+1, fmt.Errorf("unknown column %s%s", text.Quote(heading), suggestColumn(heading)))
		case key != "" && key != commentColumn && key != symbolColumn && slices.Contains(t.columns, key):
			return table.InColumn(i+1, fmt.Errorf("a second column for %s", key))
		case slices.Contains([]string{"price", "prev_close", "stop", "bid", "ask", "tick", "last_sale"}, key):
			t.prices = append(t.prices, i)
		}
		t.columns = append(t.columns, key)
	}
	assignStandIns(t.columns, t.needed)
	for _, key := range t.needed {
		if !slices.Contains(t.columns, key) && (key != symbolColumn || !slices.Contains(t.columns, nameColumn)) {
			return fmt.Errorf("the header has no %q column", key)
		}
	}
	for i, size := 0, 0; size < notationBytes && t.shown == value.UnknownNotation; i++ {
		line, ok := t.lines.peek(i)
		if !ok {
			break
		}
		size += len(line) + 1
		t.cells, _ = table.Split(t.cells[:0], line, t.delimiter)
		t.learnNotation()
	}
	return nil
}

func suggestColumn(heading string) string {
	if hint := text.Suggest(heading, columnNames()); hint != "" {
		return hint
	}
	return `; start its heading with "#" to have it ignored`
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
	var name, side field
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
		case cell == "", f.key == commentColumn:
		case f.key == nameColumn:
			name = field{symbolColumn, cell, f.column}
		case f.key == "":
			return table.InColumn(f.column, fmt.Errorf("%s is under no heading; a value that holds %q must be in quotes", text.Quote(cell), t.delimiter))
		default:
			s.fields = append(s.fields, f)
		}
	}
	if name.value != "" && s.index(symbolColumn) < 0 {
		s.fields = append(s.fields, name)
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
