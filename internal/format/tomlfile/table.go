package tomlfile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/internal/format/text"
)

// Table reads the keys of one TOML table. A getter leaves its target alone if the key is absent, and notes the
// key as known, so that whatever is left at the end can be refused with a suggestion.
type Table struct {
	file   *file
	name   string // empty at the top level
	index  int    // its place in an array of tables
	Values map[string]any
	known  []string
}

// Fail keeps the file's first error, at the line of a key or else of the table.
func (t *Table) Fail(key, format string, args ...any) {
	if t.file.err == nil {
		t.file.err = t.errorAt(key, fmt.Sprintf(format, args...))
	}
}

func (t *Table) errorAt(key, cause string) error {
	return t.file.errorAt(t.file.lineOf(t.name, t.index, key), cause)
}

// Get returns the value under a key.
func (t *Table) Get(key string) (any, bool) {
	t.known = append(t.known, key)
	value, ok := t.Values[key]
	return value, ok
}

// Has reports whether a key is given.
func (t *Table) Has(key string) bool {
	_, ok := t.Values[key]
	return ok
}

// Require fails unless all the keys are given.
func (t *Table) Require(keys ...string) {
	for _, key := range keys {
		if !t.Has(key) {
			t.Fail("", "this %s needs the key %s", t.name, key)
		}
	}
}

// unknownKey reports the first key that no getter asked for. A key of the wrong table is the usual cause
// after a misspelling, since every key below a header belongs to that header.
func (t *Table) unknownKey(top *Table) error {
	for _, key := range slices.Sorted(maps.Keys(t.Values)) {
		if slices.Contains(t.known, key) {
			continue
		}
		hint := text.Suggest(key, t.known)
		if t != top && slices.Contains(top.known, key) {
			hint = "; it belongs at the top of the file, above the first [table]"
		}
		if t != top {
			hint = " in [" + t.name + "]" + hint
		}
		return t.errorAt(key, "unknown key "+text.Quote(key)+hint)
	}
	return nil
}

// Table returns the table under a key, which is empty if there is none.
func (t *Table) Table(key string) *Table {
	value, present := t.Get(key)
	values, ok := value.(map[string]any)
	if present && !ok {
		t.Fail(key, "%s must be one table, written [%s]", key, key)
	}
	return t.file.open(key, 0, values)
}

// Tables returns the array of tables under a key.
func (t *Table) Tables(key string) []*Table {
	var tables []*Table
	switch value, _ := t.Get(key); list := value.(type) {
	case nil:
	case []map[string]any:
		for i, values := range list {
			tables = append(tables, t.file.open(key, i, values))
		}
	case []any:
		for i, item := range list {
			values, ok := item.(map[string]any)
			if !ok {
				t.Fail(key, "each %s must be a table, written [[%s]]", key, key)
			}
			tables = append(tables, t.file.open(key, i, values))
		}
	default:
		t.Fail(key, "write each %s under its own [[%s]], with two brackets", key, key)
	}
	return tables
}

// spell returns a single value as text, so that 10.02 and "10.02", or 09:31:00 and "09:31:00", read alike.
func spell(value any) (string, bool) {
	switch v := value.(type) {
	case string:
		return strings.TrimSpace(v), true
	case int64:
		return strconv.FormatInt(v, 10), true
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), true
	case bool:
		if v {
			return "yes", true
		}
		return "no", true
	case time.Time:
		if v.Year() == 0 {
			return v.Format("15:04:05.999999999"), true
		}
		return strings.TrimSuffix(v.Format("2006-01-02T15:04:05"), "T00:00:00"), true
	}
	return "", false
}

// Read parses the single value under a key into dst.
func Read[T any](t *Table, key string, dst *T, parse func(string) (T, error)) {
	if value, ok := t.Get(key); ok {
		if parsed, ok := parseValue(t, key, value, parse); ok {
			*dst = parsed
		}
	}
}

// ReadList parses the list under a key.
func ReadList[T any](t *Table, key string, parse func(string) (T, error)) []T {
	value, present := t.Get(key)
	items, ok := value.([]any)
	if present && !ok {
		t.Fail(key, "%s must be a list, in [brackets]", key)
	}
	var list []T
	for _, item := range items {
		if parsed, ok := parseValue(t, key, item, parse); ok {
			list = append(list, parsed)
		}
	}
	return list
}

func parseValue[T any](t *Table, key string, value any, parse func(string) (T, error)) (parsed T, ok bool) {
	spelt, ok := spell(value)
	if !ok {
		t.Fail(key, "%s must be a single value, not a list or a table", key)
		return parsed, false
	}
	parsed, err := parse(spelt)
	if err != nil {
		t.Fail(key, "%s: %v", key, err)
	}
	return parsed, err == nil
}
