// Package table reads and writes the rows of a spreadsheet's CSV file. It knows cells, and not what they mean.
package table

import (
	"errors"
	"strconv"
	"strings"
)

// ErrOpenQuote says that a row ends inside a quoted cell, which may go on in the next line.
var ErrOpenQuote = errors.New("the quotation mark is never closed")

// Split appends the cells of a row, trimmed. It is not encoding/csv, which either refuses a space beside a
// quoted cell or, told to be lenient, runs cells and rows together without a word.
func Split(cells []string, row string, delimiter byte) ([]string, error) {
	if strings.IndexByte(row, '"') < 0 {
		return splitUnquoted(cells, row, delimiter), nil
	}
	for more := true; more; {
		cell, rest, found := strings.Cut(row, string(delimiter))
		cell = strings.TrimSpace(cell)
		if strings.HasPrefix(cell, `"`) || strings.HasPrefix(cell, `="`) {
			var closed bool
			cell, rest, closed = cutQuoted(row[strings.IndexByte(row, '"')+1:])
			if !closed {
				return cells, CellError{len(cells) + 1, ErrOpenQuote}
			}
			var after string
			after, rest, found = strings.Cut(rest, string(delimiter))
			if strings.TrimSpace(after) != "" {
				return cells, CellError{len(cells) + 1, errors.New("there is text after the closing quotation mark")}
			}
		}
		cells, row, more = append(cells, cell), rest, found
	}
	return cells, nil
}

// splitUnquoted is the quick way for the common row. Cells are short, so one pass beats a search for each.
func splitUnquoted(cells []string, row string, delimiter byte) []string {
	start := 0
	for end := range len(row) {
		if row[end] == delimiter {
			cells, start = append(cells, strings.TrimSpace(row[start:end])), end+1
		}
	}
	return append(cells, strings.TrimSpace(row[start:]))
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

// CellError is a fault in one column of the row at hand.
type CellError struct {
	Column int // from 1
	Err    error
}

// InColumn returns the error of a column.
func InColumn(column int, err error) error { return CellError{column, err} }

func (e CellError) Error() string { return e.Err.Error() }
func (e CellError) Unwrap() error { return e.Err }

// CellName gives a cell's place as a spreadsheet does, such as D7.
func CellName(column, row int) string {
	name := strconv.Itoa(row)
	for ; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}
