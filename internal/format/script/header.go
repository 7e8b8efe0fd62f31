package script

import (
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/value"
)

const (
	maxTitleLines = 50       // how far down a header is looked for
	maxHeader     = 64 << 10 // a longer line is none
	delimiters    = ",;\t|"
)

// candidate is a line that may be a table's header.
type candidate struct {
	delimiter  byte // zero if the line has too few headings
	headings   int  // those that are known
	isComplete bool // it has all the columns that are needed
}

func (c candidate) isBetterThan(other candidate) bool {
	if c.isComplete != other.isComplete {
		return c.isComplete
	}
	return c.headings > other.headings
}

// findHeader looks for a header within some lines, empty ones and comments aside, and returns its table with the
// lines above it skipped. It returns nil for a script.
//
// Headings are everyday words, so a title such as "Date,Side" or a script's comment can look like a header. The search
// therefore goes on to the first row or command, and takes the best line above that.
func findHeader(l *lines, within int, needed ...string) *rows {
	var best candidate
	var above int
	for i := 0; within > 0 && i < 2*maxTitleLines; i++ {
		line, ok := l.peek(i)
		if !ok || len(line) > maxHeader {
			break
		}
		if start := skipSpace(line); start == "" || strings.HasPrefix(start, "# ") {
			continue
		}
		c := candidateOf(line, needed)
		if best.isComplete && !c.isBetterThan(best) && holdsAction(line, best.delimiter) {
			break
		}
		if looksLikeCommand(line) {
			return nil
		}
		if c.isBetterThan(best) {
			best, above = c, i
		}
		if c.delimiter == 0 || !isScriptLine(line) { // Only a later line can show what such a line is.
			within--
		}
	}
	if best.delimiter == 0 {
		return nil
	}
	l.ahead, l.number = l.ahead[above:], l.number+above
	return &rows{lines: l, delimiter: best.delimiter, needed: needed, row: above, stamps: stamps{orders: value.AnyOrder}, told: map[string]bool{}}
}

// candidateOf cuts a line at the delimiter that gives the most headings. A line that lacks a needed column still
// counts if it has more than that many others, so that a misspelt heading gets its own error.
func candidateOf(line string, needed []string) (best candidate) {
	for _, delimiter := range []byte(delimiters) {
		cells, _ := table.Split(nil, line, delimiter)
		var keys []string
		for _, cell := range cells {
			if key := columnOf(cell).key; key != "" && !keepsRecords(key) && !strings.HasPrefix(cell, "#") {
				keys = append(keys, key)
			}
		}
		assignStandIns(keys, needed)
		lacking := slices.ContainsFunc(needed, func(key string) bool {
			return !slices.Contains(keys, key) && (key != symbolColumn || !slices.Contains(keys, venueColumn))
		})
		if (!lacking || len(keys) > len(needed)) && len(keys) > best.headings {
			best = candidate{delimiter, len(keys), !lacking}
		}
	}
	return best
}

func holdsAction(line string, delimiter byte) bool {
	cells, _ := table.Split(nil, line, delimiter)
	return slices.ContainsFunc(cells, func(cell string) bool { return verbNamed(actionOf(cell)) != nil })
}

// isScriptLine is true of a comment too.
func isScriptLine(line string) bool {
	var s statement
	return s.split(line) == nil && (s.verb.value == "" || verbNamed(s.verb.value) != nil)
}

// looksLikeCommand asks for a key and its value, which no title has.
func looksLikeCommand(line string) bool {
	var s statement
	return s.split(line) == nil && verbNamed(s.verb.value) != nil &&
		slices.ContainsFunc(s.fields, func(f field) bool { return f.key != argument })
}
