// Package tomlfile reads the TOML files that people write, so that every fault is named with its line and cause.
package tomlfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/lastcall/lastcall/internal/format/text"
)

const nestingMax = 64 // above: refuse the file, as the TOML parser recurses and is quadratic in the depth

// Parse gives the top table of a file in UTF-8 to read. It returns the file's first fault: its syntax, a key that
// read did not ask for, or what read passed to Fail.
func Parse(name string, content []byte, read func(top *Table)) error {
	f := &file{name: name, lines: strings.Split(string(content), "\n")}
	if line := f.tooDeep(); line != 0 {
		return f.errorAt(line, "tables or lists are nested too deeply")
	}
	var values map[string]any
	if err := toml.Unmarshal(content, &values); err != nil {
		return f.syntaxError(err)
	}
	top := f.open("", 0, values)
	read(top)
	// A misspelt key goes first: it is the likely cause of whatever else is amiss.
	for _, t := range f.tables {
		if err := t.unknownKey(top); err != nil {
			return err
		}
	}
	return f.err
}

// ReadText returns the content of a file in UTF-8, whatever it was saved in, unless that is longer than limit.
func ReadText(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(text.NewReader(f), limit+1))
	if err == nil && int64(len(content)) > limit {
		err = fmt.Errorf("%s is larger than the limit of %d bytes", path, limit)
	}
	return content, err
}

// file is a file being read.
type file struct {
	name   string
	lines  []string
	tables []*Table
	err    error
}

func (f *file) open(name string, index int, values map[string]any) *Table {
	t := &Table{file: f, name: name, index: index, Values: values}
	f.tables = append(f.tables, t)
	return t
}

func (f *file) errorAt(line int, cause string) error {
	return fmt.Errorf("%s:%d: %s", f.name, line, cause)
}

// Path resolves a path that the file gives, from the file's own directory.
func (t *Table) Path(p string) (string, error) {
	if p == "" {
		return "", errors.New("the path is empty")
	}
	if !filepath.IsAbs(p) {
		p = filepath.Join(filepath.Dir(t.file.name), p)
	}
	return filepath.Abs(p)
}

var (
	headerLine  = regexp.MustCompile(`^\s*\[\[?\s*["']?([\w-]+)["']?\s*\]\]?\s*(#.*)?$`)
	keyLine     = regexp.MustCompile(`^\s*["']?([^\s="'.]+)["']?\s*[=.]`)
	secretLine  = regexp.MustCompile(`(?i)pass|secret|token|seed`)
	quotedOrNot = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'[^']*'|#.*`)
)

// lineOf finds a key of the index-th table of a name, or else that table. The TOML library keeps no
// positions within an array of tables.
func (f *file) lineOf(name string, index int, key string) int {
	best, seen, inside := 1, 0, name == ""
	for i, line := range f.lines {
		if header := headerLine.FindStringSubmatch(line); header != nil {
			if name == "" && header[1] == key {
				return i + 1
			}
			inside = header[1] == name && seen == index
			if inside {
				best = i + 1
			}
			if header[1] == name {
				seen++
			}
		} else if found := keyLine.FindStringSubmatch(line); found != nil {
			if inside && found[1] == key {
				return i + 1
			}
			if best == 1 && found[1] == name { // an inline table
				best = i + 1
			}
		}
	}
	return best
}

// tooDeep returns the line where brackets or dotted keys pass nestingMax, or zero.
func (f *file) tooDeep() int {
	depth := 0
	for i, line := range f.lines {
		dots := 0
		for _, c := range quotedOrNot.ReplaceAllString(line, "") {
			switch c {
			case '[', '{':
				depth++
			case ']', '}':
				depth = max(depth-1, 0)
			case '.':
				dots++
			case ',':
				dots = 0
			}
			if depth+dots > nestingMax {
				return i + 1
			}
		}
	}
	return 0
}

func (f *file) syntaxError(err error) error {
	var syntax toml.ParseError
	if !errors.As(err, &syntax) {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	number := min(max(syntax.Position.Line, 1), len(f.lines))
	line := f.lines[number-1]
	switch {
	case strings.ContainsAny(line, "“”‘’"):
		return f.errorAt(number, `replace the curly quotes with straight ones (")`)
	case strings.ContainsAny(line, "\u00a0\u202f"):
		return f.errorAt(number, "replace the no-break spaces with ordinary ones")
	case secretLine.MatchString(line) || secretLine.MatchString(syntax.LastKey):
		// The parser's message would quote the text that it stopped at.
		return f.errorAt(number, `this is not valid TOML; give each key once, and write a secret as key = "value"`)
	}
	return f.errorAt(number, text.Printable(syntax.Message))
}
