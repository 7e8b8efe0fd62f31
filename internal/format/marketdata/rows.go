package marketdata

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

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
	details  []Detail
	matches  uint64
}

func (o *outbox) send(m itch.Message) { o.sendWith(m, Detail{}) }

func (o *outbox) sendWith(m itch.Message, detail Detail) {
	o.messages, o.details = append(o.messages, m), append(o.details, detail)
}

// match numbers a trade, which neither vendor does.
func (o *outbox) match() uint64 {
	o.matches++
	return o.matches
}

// directory names a symbol of which nothing else is known.
func directory(head itch.Header, symbol market.Name) *itch.Directory {
	return &itch.Directory{
		Header: head, Symbol: symbol, Category: ' ', FinancialStatus: ' ', RoundLotsOnly: 'N', IssueClass: ' ', IssueSubType: [2]byte{' ', ' '},
		Authenticity: 'P', ShortSaleThreshold: ' ', IPO: ' ', LULDTier: ' ', ETP: ' ', Inverse: ' ',
	}
}

// rows is the Source of a vendor's CSV file.
type rows struct {
	vendor
	in     *bufio.Reader
	line   int
	above  int      // the lines to pass over
	header []string // in lower case; nil if it is among those lines, or there is none
	width  int
	row    row
	out    outbox
	taken  int
	end    error
}

// newRows reads a table that starts after so many lines with a row, which may be a header.
func newRows(in io.Reader, v vendor, separator byte, above int, first []string) *rows {
	r := &rows{vendor: v, in: bufio.NewReaderSize(text.NewReader(in), bufferSize), above: above, width: len(first)}
	r.row.separator = separator
	if isDatabentoHeader(first) {
		r.header = first
	}
	return r
}

func (r *rows) Next() (itch.Message, error) {
	for r.taken == len(r.out.messages) {
		if r.end != nil {
			return nil, r.end
		}
		r.out.messages, r.out.details, r.taken = r.out.messages[:0], r.out.details[:0], 0
		r.end = r.read()
		if r.end != nil {
			r.finish(&r.out)
		}
		if r.end != nil && r.end != io.EOF {
			r.end = errorAt("line", r.line, r.end)
		}
	}
	r.taken++
	return r.out.messages[r.taken-1], nil
}

func (r *rows) detail() Detail {
	detail := r.out.details[r.taken-1]
	detail.Partial = r.taken < len(r.out.messages)
	return detail
}

// read takes a line at a time, so that a stray quotation mark cannot pull the rest of the file into memory.
func (r *rows) read() error {
	r.line++
	line, err := r.in.ReadSlice('\n')
	unended := err == io.EOF && len(line) > 0
	switch {
	case err == bufio.ErrBufferFull:
		return fmt.Errorf("it is longer than %d KiB", bufferSize>>10)
	case err != nil && !unended:
		return err
	case r.line <= r.above:
		return nil
	}
	err = r.take(string(line))
	if err != nil && unended {
		return fmt.Errorf("%w; the file ends in this line, and may be truncated", err)
	}
	return err
}

func (r *rows) take(line string) error {
	cells, err := table.Split(r.row.cells[:0], line, r.row.separator)
	r.row.cells = cells
	switch {
	case isComment(line, cells):
		return nil
	case err != nil:
		return errors.New("its quotation marks do not pair up")
	case cells[0] == "" && filled(cells) == 0:
		return nil
	case len(cells) < r.width || filled(cells[r.width:]) > 0:
		return fmt.Errorf("it has %s, and the first row has %d", value.Counted(len(cells), "cell"), r.width)
	case slices.EqualFunc(cells, r.header, strings.EqualFold): // It comes again where files were joined.
		return nil
	}
	r.translate(&r.row, &r.out)
	return r.row.err
}
