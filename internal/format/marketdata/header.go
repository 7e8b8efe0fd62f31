package marketdata

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
)

// maxTitleLines is how many lines may stand above a table.
const maxTitleLines = 20

// recognizeText tells the vendors' files by their first rows. It takes nothing from the file.
func recognizeText(in *bufio.Reader, name string) (Source, error) {
	var above []string // the cells of the last line that is no title
	ahead := lookahead{in: in}
	wait := true
	for number := 0; number <= maxTitleLines+1; number++ {
		line, ok := ahead.line(number, wait)
		if !ok {
			break
		}
		// A note in a table of commands may quote anything.
		if err := refuseText(line); err != nil && !anyHolds(above, "action") {
			return nil, err
		}
		separator := separatorOf(line)
		cells, _ := table.Split(nil, strings.ToLower(line), separator)
		if isComment(line, cells) || filled(cells) == 0 {
			continue
		}
		v, err := vendorOf(cells, above, name)
		if err != nil {
			return nil, err
		}
		if v != nil {
			return newRows(in, v, separator, number, cells), nil
		}
		if !isTitle(line, cells) {
			if above != nil {
				break
			}
			above = cells
		}
		// A program that writes a script may be waiting for the answer to this command.
		wait = !strings.Contains(line, "=") || strings.Contains(line, "sep=")
	}
	return nil, nil
}

// vendorOf returns the reader of a table that starts with a row, or nil if the row is not a vendor's. Above are the
// cells of a line that may be its header.
func vendorOf(cells, above []string, name string) (vendor, error) {
	switch {
	case isDatabentoHeader(cells):
		return newDatabento(cells)
	case isDatabentoRow(cells) && above == nil:
		return newDatabento(databentoColumns[:min(len(cells), len(databentoColumns))])
	case isDatabentoRow(cells):
		return nil, errDatabentoHeader
	}
	columns, named := lobsterColumnsOf(above)
	switch {
	case named && columns.fit(cells):
		return newLobster(columns, name), nil
	case isLobsterRow(cells) && above == nil:
		return newLobster(lobsterOrder, name), nil
	case isLobsterRow(cells):
		return nil, errLobsterHeader
	case isLobsterBookRow(cells) && (above == nil || anyHolds(above, "ask")):
		return nil, errLobsterBook
	}
	return nil, nil
}

// isTitle reports whether a line may stand above a table, being neither a header nor a row.
func isTitle(line string, cells []string) bool {
	const fewestHeadings = 3
	isHeader := filled(cells) >= lobsterColumns || filled(cells) >= fewestHeadings && (anyHolds(cells, "side") || anyHolds(cells, "action"))
	return !isHeader && strings.ContainsFunc(line, unicode.IsLetter)
}

func anyHolds(cells []string, word string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, word) })
}

// isComment is false of a row that starts with a spreadsheet's error, such as #N/A.
func isComment(line string, cells []string) bool {
	return strings.HasPrefix(line, "# ") || strings.HasPrefix(line, "#") && filled(cells) < lobsterColumns
}

func filled(cells []string) (count int) {
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}

// separatorOf returns the separator that cuts a line into the most cells.
func separatorOf(line string) byte {
	return slices.MaxFunc([]byte(",;\t|"), func(a, b byte) int {
		byA, _ := table.Split(nil, line, a)
		byB, _ := table.Split(nil, line, b)
		return len(byA) - len(byB)
	})
}

// lookahead decodes the first lines of a file, and leaves them in it.
type lookahead struct {
	in    *bufio.Reader
	size  int // of the part that has been decoded
	ended bool
	lines []string // the last has no end yet
}

// line returns a line, counted from zero. Unless it may wait, it looks only at what has come already.
func (l *lookahead) line(number int, wait bool) (line string, ok bool) {
	for number >= len(l.lines)-1 && !l.ended && wait {
		_, err := l.in.Peek(l.size + 1)
		head, _ := l.in.Peek(l.in.Buffered())
		decoded, _ := io.ReadAll(text.NewReader(bytes.NewReader(head)))
		l.size, l.ended = len(head), err != nil
		l.lines = strings.SplitN(string(decoded), "\n", maxTitleLines+3)
	}
	if number < len(l.lines)-1 || number == len(l.lines)-1 && l.ended {
		return l.lines[number], true
	}
	return "", false
}
