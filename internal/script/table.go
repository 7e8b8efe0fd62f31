package script

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/internal/text"
)

const (
	maxTitleLines = 50        // how far down a header is looked for
	notationBytes = 256 << 10 // how far ahead the decimal mark is looked for
	delimiters    = ",;\t|"

	timeColumn    = "time"
	actionColumn  = "action"
	symbolColumn  = "sym"
	commentColumn = "comment"
)

// table reads the rows of a spreadsheet as statements.
type table struct {
	lines     *lines
	delimiter byte
	columns   []string // their keys; empty for one with no heading
	prices    []int    // the columns that show the notation
	shown     notation
	line, row int // where the last row started; they part after a cell of several lines
	cells     []string
}

// columnKeys finds a key by its heading with all but the letters taken out: "Prev Close" and "PrevClose" alike.
var columnKeys = func() map[string]string {
	keys := map[string]string{
		"symbol": symbolColumn, "ticker": symbolColumn, "name": symbolColumn, "venue": symbolColumn,
		"quantity": "qty", "previousclose": "prev_close", "orderid": "id", "timeinforce": "tif",
		"comments": commentColumn, "note": commentColumn, "notes": commentColumn,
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

// findHeader looks for a header among the next few lines, and returns its table with the lines above it skipped.
// A header names the needed column or, so that a misspelling of that one gets its own error, three others.
func findHeader(l *lines, needed string, within int) *table {
	for i := 0; within > 0 && i < maxTitleLines*2; i++ {
		line, ok := l.peek(i)
		if !ok || looksLikeCommand(line) {
			break
		}
		if line = skipSpace(line); line == "" || line[0] == '#' {
			continue
		}
		within--
		var best *table
		most := 0
		for _, delimiter := range []byte(delimiters) {
			cells, _ := splitRow(nil, l.ahead[i], delimiter)
			known := slices.DeleteFunc(cells, func(cell string) bool { return columnKeys[letters(cell)] == "" })
			named := slices.ContainsFunc(known, func(cell string) bool { return columnKeys[letters(cell)] == needed })
			if len(known) > most && (named && len(known) > 1 || len(known) > 2 || named && len(cells) == 1) {
				best, most = &table{lines: l, delimiter: delimiter, row: i}, len(known)
			}
		}
		if best != nil {
			l.ahead, l.number = l.ahead[i:], l.number+i
			return best
		}
	}
	return nil
}

func looksLikeCommand(line string) bool {
	var s statement
	return s.split(line) == nil && verbNamed(s.verb.value) != nil &&
		slices.ContainsFunc(s.fields, func(f field) bool { return f.key != argument })
}

// readHeader learns the columns, and the notation from the prices of the first rows.
func (t *table) readHeader(needed ...string) error {
	if err := t.readRow(); err != nil {
		return err
	}
	for i, heading := range t.cells {
		key := columnKeys[letters(heading)]
		switch {
		case strings.HasPrefix(heading, "#"):
			key = commentColumn
		case key == "" && heading != "":
			return cellError{i + 1, fmt.Errorf("unknown column %s%s", text.Quote(heading), suggestColumn(heading))}
		case key != "" && key != commentColumn && slices.Contains(t.columns, key):
			return cellError{i + 1, fmt.Errorf("a second column for %s", key)}
		case slices.Contains([]string{"price", "prev_close", "stop", "bid", "ask", "tick"}, key):
			t.prices = append(t.prices, i)
		}
		t.columns = append(t.columns, key)
	}
	for _, key := range needed {
		if !slices.Contains(t.columns, key) {
			return fmt.Errorf("the header has no %q column", key)
		}
	}
	for i, size := 0, 0; size < notationBytes && t.shown == unknownNotation; i++ {
		line, ok := t.lines.peek(i)
		if !ok {
			break
		}
		size += len(line) + 1
		t.cells, _ = splitRow(t.cells[:0], line, t.delimiter)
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

func (t *table) learnNotation() {
	for _, column := range t.prices {
		if column < len(t.cells) && !t.isComment() {
			t.shown |= notationOf(t.cells[column])
		}
	}
}

func (t *table) notation() notation {
	if t.shown == unknownNotation && t.delimiter == ',' {
		return pointNotation
	}
	return t.shown
}

// isComment reports whether a row starts with "#". Where the first column holds free text, an id such as "#1" does
// not make a comment of a row with an action.
func (t *table) isComment() bool {
	if len(t.cells) == 0 || !strings.HasPrefix(t.cells[0], "#") {
		return false
	}
	action := slices.Index(t.columns, actionColumn)
	return action <= 0 || action >= len(t.cells) || t.columns[0] == timeColumn || verbNamed(t.cells[action]) == nil
}

func (t *table) isHeader() bool {
	return slices.EqualFunc(t.cells, t.columns, func(cell, key string) bool {
		return key == commentColumn || (cell == "" || !isDigit(cell[0])) && columnKeys[letters(cell)] == key
	})
}

// next fills s from the next row. An empty row, a comment and a repeated header leave it empty.
func (t *table) next(s *statement) error {
	*s = statement{fields: s.fields[:0]}
	if err := t.readRow(); err != nil || t.isComment() || len(t.columns) > 1 && t.isHeader() {
		return err
	}
	t.learnNotation()
	for i, cell := range t.cells {
		f := field{value: cell, column: i + 1}
		if i < len(t.columns) {
			f.key = t.columns[i]
		}
		switch {
		case f.key == timeColumn:
			s.time = f
		case f.key == actionColumn:
			s.verb = f
		case cell == "", f.key == commentColumn:
		case f.key == "":
			return cellError{f.column, fmt.Errorf("%s is under no heading; a value that holds %q must be in quotes", text.Quote(cell), t.delimiter)}
		default:
			s.fields = append(s.fields, f)
		}
	}
	return nil
}

var errOpenQuote = errors.New("the quotation mark is never closed")

func (t *table) readRow() error {
	line, err := t.lines.next()
	t.line, t.row = t.lines.number, t.row+1
	if err != nil {
		return err
	}
	t.cells, err = splitRow(t.cells[:0], line, t.delimiter)
	if err == nil || t.isComment() {
		return nil
	}
	if !errors.Is(err, errOpenQuote) {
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
	t.cells, err = splitRow(t.cells[:0], string(row), t.delimiter)
	return err
}

// splitRow appends the cells of a row, trimmed. It is not encoding/csv, which either refuses a space beside a
// quoted cell or, told to be lenient, runs cells and rows together without a word.
func splitRow(cells []string, row string, delimiter byte) ([]string, error) {
	for more := true; more; {
		cell, rest, found := strings.Cut(row, string(delimiter))
		if cell = strings.TrimSpace(cell); strings.HasPrefix(cell, `"`) || strings.HasPrefix(cell, `="`) {
			var closed bool
			if cell, rest, closed = cutQuoted(row[strings.IndexByte(row, '"')+1:]); !closed {
				return cells, cellError{len(cells) + 1, errOpenQuote}
			}
			var after string
			if after, rest, found = strings.Cut(rest, string(delimiter)); strings.TrimSpace(after) != "" {
				return cells, cellError{len(cells) + 1, errors.New("there is text after the closing quotation mark")}
			}
		}
		cells, row, more = append(cells, cell), rest, found
	}
	return cells, nil
}

// cutQuoted takes a cell from just after its opening quote.
func cutQuoted(s string) (cell, rest string, closed bool) {
	for end := 0; end < len(s); end++ {
		if s[end] != '"' {
			continue
		}
		if !strings.HasPrefix(s[end+1:], `"`) {
			return strings.TrimSpace(strings.ReplaceAll(s[:end], `""`, `"`)), s[end+1:], true
		}
		end++
	}
	return "", "", false
}

// cellError is a fault in one column of the row at hand.
type cellError struct {
	column int
	error
}

func (e cellError) Unwrap() error { return e.error }

// cellName gives a cell's place as a spreadsheet does, such as D7.
func cellName(column, row int) string {
	name := strconv.Itoa(row)
	for ; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}
