package marketdata

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
)

const byteOrderMark = "\xef\xbb\xbf"

// recognizeCSV tells the vendors' files by their first rows.
func recognizeCSV(in *bufio.Reader, name string) (Source, error) {
	first := peekRow(in, 1)
	switch {
	case slices.Contains(first, "ts_event"):
		d, err := newDatabento(first)
		if err != nil {
			return nil, err
		}
		return newRows(in, d, true), nil
	case isDatabentoRow(first):
		d, err := newDatabento(databentoColumns[:len(first)])
		if err != nil {
			return nil, err
		}
		return newRows(in, d, false), nil
	case isLobsterRow(first):
		return newRows(in, newLobster(name), false), nil
	case isLobsterBookRow(first):
		return nil, errLobsterBook
	case len(first) < 4:
		return nil, nil
	}
	second := peekRow(in, 2)
	switch {
	case startsAsLobsterRow(second) && isLobsterHeader(first):
		return newRows(in, newLobster(name), true), nil
	case isLobsterBookRow(second):
		return nil, errLobsterBook
	}
	return nil, nil
}

// peekRow returns the cells of a line, counted from 1, in lower case.
func peekRow(in *bufio.Reader, number int) []string {
	lines := strings.Split(strings.TrimPrefix(string(peekLines(in, number)), byteOrderMark), "\n")
	if len(lines) < number {
		return nil
	}
	cells := strings.Split(strings.ToLower(lines[number-1]), separatorOf(lines[0]))
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, "\" \t\r")
	}
	return cells
}

// separatorOf returns the first comma, semicolon or tab of a file's first line.
func separatorOf(line string) string {
	if at := strings.IndexAny(line, ",;\t"); at >= 0 {
		return line[at : at+1]
	}
	return ","
}

// vendor turns the rows of one format into messages.
type vendor interface {
	translate(row *row, out *outbox)
	// finish sends what was kept back for the sake of the next row.
	finish(out *outbox)
	notes() []string
}

// outbox holds the messages of a row.
type outbox struct {
	messages []itch.Message
	matches  uint64
}

func (o *outbox) send(m itch.Message) { o.messages = append(o.messages, m) }

// match numbers a trade, which neither vendor does.
func (o *outbox) match() uint64 {
	o.matches++
	return o.matches
}

// rows is the Source of a vendor's CSV file.
type rows struct {
	vendor
	in        *bufio.Reader
	header    bool // it has yet to be passed over
	line      int
	width     int
	separator string
	row       row
	out       outbox
	taken     int
	end       error
}

func newRows(in *bufio.Reader, v vendor, header bool) *rows {
	return &rows{vendor: v, in: in, header: header}
}

func (r *rows) Next() (itch.Message, error) {
	for r.taken == len(r.out.messages) {
		if r.end != nil {
			return nil, r.end
		}
		r.out.messages, r.taken = r.out.messages[:0], 0
		if r.end = r.read(); r.end == io.EOF {
			r.finish(&r.out)
		} else if r.end != nil {
			r.end = errorAt("line", r.line, r.end)
		}
	}
	r.taken++
	return r.out.messages[r.taken-1], nil
}

// read takes a line at a time, so that a stray quotation mark cannot pull the rest of the file into memory.
func (r *rows) read() error {
	r.line++
	line, err := r.in.ReadSlice('\n')
	if err == bufio.ErrBufferFull {
		return fmt.Errorf("it is longer than %d KiB", bufferSize>>10)
	} else if err != nil && (err != io.EOF || len(line) == 0) {
		return err
	}
	cells, err := r.split(strings.TrimRight(strings.TrimPrefix(string(line), byteOrderMark), "\r\n"))
	if cells == nil {
		return err
	}
	r.width = cmp.Or(r.width, len(cells))
	if len(cells) != r.width {
		return fmt.Errorf("it has %d cells, and the first line has %d", len(cells), r.width)
	}
	if r.header {
		r.header = false
		return nil
	}
	r.row = row{cells: cells}
	r.translate(&r.row, &r.out)
	return r.row.err
}

// split returns no cells for a line that holds nothing.
func (r *rows) split(line string) ([]string, error) {
	r.separator = cmp.Or(r.separator, separatorOf(line))
	switch {
	case strings.Trim(line, r.separator+" ") == "":
		return nil, nil
	case strings.Contains(line, "\r"):
		return nil, errors.New("it holds a carriage return with no line feed: save the file with Unix or Windows line ends")
	case !strings.Contains(line, `"`):
		return strings.Split(line, r.separator), nil
	}
	quoted := csv.NewReader(strings.NewReader(line))
	quoted.Comma = rune(r.separator[0])
	cells, err := quoted.Read()
	if err != nil {
		return nil, errors.New("its quotation marks do not pair up")
	}
	return cells, nil
}

// row reads cells, and keeps the first fault that it meets.
type row struct {
	cells []string
	err   error
}

func (r *row) text(column int) string { return strings.TrimSpace(r.cells[column]) }

func (r *row) fail(column int, wanted string) {
	if r.err == nil {
		r.err = fmt.Errorf("column %d is %s, not %s", column+1, text.Quote(r.text(column)), wanted)
	}
}

func (r *row) number(column int, wanted string) uint64 {
	n, err := strconv.ParseUint(r.text(column), 10, 64)
	if err != nil {
		r.fail(column, wanted)
	}
	return n
}

func (r *row) shares(column int) book.Qty {
	const wanted = "a size from 1 to 999,999,999"
	n := r.number(column, wanted)
	if n < 1 || n > uint64(book.MaxQty) {
		r.fail(column, wanted)
	}
	return book.Qty(n)
}

// billionths reads a number with a decimal point or without. Digits past the ninth decimal are dropped.
func billionths(s string) (n uint64, ok bool) {
	whole, fraction, _ := strings.Cut(s, ".")
	if whole == "" || fraction != "" && !value.AllDigits(fraction) {
		return 0, false
	}
	n, err := strconv.ParseUint(whole+(fraction + "000000000")[:9], 10, 64)
	return n, err == nil
}
