package script

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// Error is a line that cannot be read.
type Error struct {
	File string
	Line int
	Cell string // in a table, such as D7, where the fault lies in one cell
	Err  error
}

func (e *Error) Error() string {
	place := fmt.Sprintf("%s:%d", text.Printable(e.File), e.Line)
	if e.Cell != "" {
		place += ": cell " + e.Cell
	}
	return place + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// source is a script or, once its header is found, a table.
type source struct {
	name     string
	lines    *lines
	table    *rows
	examined bool
	tell     func(notice string) // may be nil
}

// examine tells a table from a script by its header, so that either can come through a pipe.
func (s *source) examine(atPrompt bool) error {
	extension := strings.ToLower(filepath.Ext(s.name))
	named, within := extension == ".csv" || extension == ".tsv", maxTitleLines
	if atPrompt && !named {
		within = 1
	}
	if first, _ := s.lines.peek(0); strings.HasPrefix(first, "PK\x03\x04") || strings.IndexByte(first, 0) >= 0 {
		return &Error{File: s.name, Line: 1, Err: errors.New("this is not text, nor market data of a known format; save a workbook as CSV, and unpack an archive")}
	}
	s.table = findHeader(s.lines, within, timeColumn, actionColumn)
	if s.table != nil {
		return s.locate(s.readHeader())
	}
	if named && !slices.ContainsFunc(s.lines.ahead, looksLikeCommand) {
		return s.noHeader(`a "time" and an "action" or "side" column`)
	}
	return nil
}

func (s *source) readHeader() error {
	if s.tell != nil {
		s.table.tell = func(notice string) { s.tell(s.locate(errors.New(notice)).Error()) }
	}
	return s.table.readHeader()
}

func (s *source) noHeader(needed string) error {
	if err := s.lines.err; err != nil && err != io.EOF {
		return &Error{File: s.name, Line: len(s.lines.ahead) + 1, Err: err}
	}
	return &Error{File: s.name, Line: 1, Err: fmt.Errorf("no header row with %s in the first %d lines", needed, maxTitleLines)}
}

func (s *source) next(st *statement) (value.Notation, error) {
	if s.table != nil {
		err := s.table.next(st)
		return s.table.notation(), err
	}
	line, err := s.lines.next()
	if err != nil {
		return value.ScriptNotation, err
	}
	return value.ScriptNotation, st.split(line)
}

func (s *source) line() int {
	if s.table != nil {
		return s.table.line
	}
	return s.lines.number
}

// locate gives an error the place of the statement at hand.
func (s *source) locate(err error) error {
	if err == nil {
		return nil
	}
	located := &Error{File: s.name, Line: s.line(), Err: err}
	if cell, ok := errors.AsType[table.CellError](err); ok && cell.Column > 0 {
		located.Cell = table.CellName(cell.Column, s.table.row)
	}
	return located
}
