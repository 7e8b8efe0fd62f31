package script

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// maxLine is the length of the longest line, or row of a table. A longer one stops the run.
const maxLine = 1 << 20

var errLongLine = errors.New("the line is longer than 1 MiB")

// lines reads a file by the line, and lets its user look ahead.
type lines struct {
	scanner *bufio.Scanner
	ahead   []string
	number  int   // of the last line taken
	err     error // what follows the lines ahead
}

func newLines(r io.Reader) *lines {
	scanner := bufio.NewScanner(text.NewReader(r))
	scanner.Buffer(make([]byte, 64<<10), maxLine+1)
	l := &lines{scanner: scanner}
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		// After a failed read the scanner would pass off the start of a line as all of it.
		return bufio.ScanLines(data, atEOF && scanner.Err() == nil)
	})
	return l
}

func (l *lines) scan() (string, bool) {
	if l.err == nil && l.scanner.Scan() {
		return l.scanner.Text(), true
	}
	l.err = l.scanner.Err()
	switch l.err {
	case nil:
		l.err = io.EOF
	case bufio.ErrTooLong:
		l.err = errLongLine
	}
	return "", false
}

// peek returns the line that is i places after the next one.
func (l *lines) peek(i int) (string, bool) {
	for len(l.ahead) <= i {
		line, ok := l.scan()
		if !ok {
			return "", false
		}
		l.ahead = append(l.ahead, line)
	}
	return l.ahead[i], true
}

func (l *lines) next() (string, error) {
	l.number++
	if len(l.ahead) > 0 {
		line := l.ahead[0]
		l.ahead = l.ahead[1:]
		return line, nil
	}
	if line, ok := l.scan(); ok {
		return line, nil
	}
	return "", l.err
}

// statement is one line of a script or row of a table, split but not yet understood.
type statement struct {
	time, verb field
	fields     []field
}

type field struct {
	key, value string
	column     int // in a table, from 1
}

// argument is the key of the bare word after a verb, as in "symbol ABC".
const argument = ""

var typedSpaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ")

// split fills s from a line of a script. A line with no command leaves the verb and the time empty.
func (s *statement) split(line string) error {
	*s = statement{fields: s.fields[:0]}
	if strings.IndexByte(line, "\u00a0"[0]) >= 0 || strings.IndexByte(line, "\u202f"[0]) >= 0 {
		line = typedSpaces.Replace(line)
	}
	s.verb.value, line = cutWord(skipSpace(line))
	if first := s.verb.value; first != "" && value.IsDigit(first[0]) {
		s.time.value = first
		s.verb.value, line = cutWord(line)
		if isHalfOfDay(s.verb.value) {
			s.time.value += " " + s.verb.value
			s.verb.value, line = cutWord(line)
		}
	}
	for line != "" && line[0] != '#' {
		word, rest := cutWord(line)
		key, _, paired := strings.Cut(word, "=")
		switch {
		case paired:
			line = line[len(key)+1:]
		case strings.HasPrefix(rest, "="):
			line = skipSpace(rest[1:])
		case len(s.fields) == 0:
			key = argument
		default:
			return fmt.Errorf("%s is not of the form key=value", text.Quote(word))
		}
		var given string
		given, line = cutValue(line)
		if given == "" || paired && key == "" {
			return fmt.Errorf("%s is not of the form key=value", text.Quote(word))
		}
		s.fields = append(s.fields, field{key: key, value: given})
	}
	return nil
}

func isHalfOfDay(word string) bool {
	switch word {
	case "AM", "PM", "am", "pm", "a.m.", "p.m.", "A.M.", "P.M.":
		return true
	}
	return false
}

func endsWord(b byte) bool { return b == ' ' || b == '\t' || b == '#' }

func skipSpace(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	return s
}

func cutWord(s string) (word, rest string) {
	end := 0
	for end < len(s) && !endsWord(s[end]) {
		end++
	}
	return s[:end], skipSpace(s[end:])
}

// cutValue takes a word, or a text in double quotes with backslash escapes.
func cutValue(s string) (value, rest string) {
	if strings.HasPrefix(s, `"`) {
		quoted, err := strconv.QuotedPrefix(s)
		rest = s[len(quoted):]
		if err == nil && (rest == "" || endsWord(rest[0])) {
			value, _ = strconv.Unquote(quoted)
			return value, skipSpace(rest)
		}
	}
	return cutWord(s)
}

// appendValue appends a value so that cutValue takes it back.
func appendValue(dst []byte, value string) []byte {
	if text.Printable(value) != value || strings.ContainsAny(value, ` #"=`) {
		return strconv.AppendQuote(dst, value)
	}
	return append(dst, value...)
}

// take removes the field with a key, and returns it. Its value is empty if there is none.
func (s *statement) take(key string) field {
	i := s.index(key)
	if i < 0 {
		return field{}
	}
	f := s.fields[i]
	s.fields = slices.Delete(s.fields, i, i+1)
	return f
}

func (s *statement) index(key string) int {
	return slices.IndexFunc(s.fields, func(f field) bool { return f.key == key })
}

func (s *statement) valueOf(key string) string {
	if i := s.index(key); i >= 0 {
		return s.fields[i].value
	}
	return ""
}
