package itch

import (
	"fmt"
	"strconv"
	"strings"
)

// AppendText appends a line for people, without its newline: the time, the type, and each field as name=value.
// Bytes that a terminal would act on are escaped.
func AppendText(dst []byte, m Message) []byte {
	h := m.Head()
	f := fields{mode: printingText, buf: fmt.Appendf(dst, "%s %c %-8s locate=%d", h.Time, m.Type(), typeName(m), h.Locate)}
	m.layout(&f)
	return f.buf
}

// AppendJSON appends a JSON object with the keys time, type, message, locate and tracking, and one for each field.
// Prices are decimal strings, and a price of zero is null.
func AppendJSON(dst []byte, m Message) []byte {
	h := m.Head()
	f := fields{mode: printingJSON, buf: fmt.Appendf(dst, `{"time":"%s","type":"%c","message":"%s","locate":%d,"tracking":%d`,
		h.Time, m.Type(), typeName(m), h.Locate, h.Tracking)}
	m.layout(&f)
	return append(f.buf, '}')
}

func (f *fields) label(name string) {
	if f.mode == printingJSON {
		f.buf = append(append(append(f.buf, `,"`...), name...), `":`...)
	} else {
		f.buf = append(append(append(f.buf, ' '), name...), '=')
	}
}

func (f *fields) number(n uint64) { f.buf = strconv.AppendUint(f.buf, n, 10) }

// present prints the mark of an absent value unless ok, and returns ok.
func (f *fields) present(ok bool) bool {
	switch {
	case ok:
	case f.mode == printingJSON:
		f.buf = append(f.buf, "null"...)
	default:
		f.buf = append(f.buf, '-')
	}
	return ok
}

func (f *fields) quote() {
	if f.mode == printingJSON {
		f.buf = append(f.buf, '"')
	}
}

// word prints text, which may have come from the wire and so may hold any byte.
func (f *fields) word(s string) {
	odd := func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }
	if f.mode == printingText && !strings.ContainsFunc(s, odd) {
		if f.present(s != "") {
			f.buf = append(f.buf, s...)
		}
		return
	}
	f.buf = append(f.buf, '"')
	for _, c := range []byte(s) {
		if c != ' ' && odd(rune(c)) {
			f.buf = fmt.Appendf(f.buf, `\u%04x`, c)
		} else {
			f.buf = append(f.buf, c)
		}
	}
	f.buf = append(f.buf, '"')
}
