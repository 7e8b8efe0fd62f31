package marketdata

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// row reads cells, and keeps the first fault that it meets.
type row struct {
	cells     []string
	separator byte
	err       error
}

// absent is the number of a column that the file lacks. Its cells are empty.
const absent = -1

func (r *row) text(column int) string {
	if column == absent {
		return ""
	}
	return r.cells[column]
}

// shortened is a long number as a spreadsheet saves it, such as 1.75274E+18.
var shortened = regexp.MustCompile(`^\d([.,]\d{1,5})?E\+\d+$`)

func (r *row) fail(column int, wanted string) {
	if r.err != nil {
		return
	}
	r.err = fmt.Errorf("column %d is %s, not %s", column+1, text.Quote(r.text(column)), wanted)
	if shortened.MatchString(r.text(column)) {
		r.err = fmt.Errorf("%w; a spreadsheet may have dropped its digits, so use the vendor's own file", r.err)
	}
}

// decimal returns a cell with its exponent worked out, since R and NumPy write numbers such as 1e+05.
// A number that may have lost digits is returned as it is.
func (r *row) decimal(column int) string {
	const exactInFloat = 1 << 53
	cell := r.text(column)
	if strings.IndexByte(cell, 'e') < 0 && strings.IndexByte(cell, 'E') < 0 || shortened.MatchString(cell) {
		return cell
	}
	n, err := strconv.ParseFloat(cell, 64)
	if err != nil || math.Abs(n) >= exactInFloat {
		return cell
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}

// whole returns a cell without the zero decimals that a program or a spreadsheet may give a whole number.
// Three zeros are left, because they may be a thousand.
func (r *row) whole(column int) string {
	cell := r.decimal(column)
	if !strings.HasSuffix(cell, "0") {
		return cell
	}
	for _, decimals := range [...]string{".0", ".00", ",0", ",00"} {
		if strings.HasSuffix(cell, decimals) {
			return cell[:len(cell)-len(decimals)]
		}
	}
	return cell
}

// integer reads a whole number with no sign.
func (r *row) integer(column int) (n uint64, ok bool) {
	n, ok = digits(r.text(column))
	if !ok {
		n, ok = digits(r.whole(column))
	}
	return n, ok
}

func (r *row) number(column int, wanted string) uint64 {
	n, ok := r.integer(column)
	if !ok {
		r.fail(column, wanted)
	}
	return n
}

// shares reads a size that is at least so large.
func (r *row) shares(column int, least uint64) book.Qty {
	const wanted = "a size from 1 to 999,999,999"
	n := r.number(column, wanted)
	if n < least || n > uint64(book.MaxQty) {
		r.fail(column, wanted)
	}
	return book.Qty(n)
}

// digits reads a whole number with no sign. Unlike strconv, it allocates no error for a cell of another kind.
func digits(s string) (n uint64, ok bool) {
	for i := range len(s) {
		digit := s[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + uint64(digit)
	}
	const cannotOverflow = 19
	if len(s) > cannotOverflow {
		n, err := strconv.ParseUint(s, 10, 64)
		return n, err == nil
	}
	return n, s != ""
}

const billion = 1_000_000_000

// billionths reads a number with decimals or without. Digits past the ninth decimal are rounded, since they are
// the noise of a program that held the number in floating point. A comma may be the decimal mark, unless it could
// as well stand between thousands.
func (r *row) billionths(column int) (n uint64, ok bool) {
	whole, fraction, found := strings.Cut(r.decimal(column), ".")
	if !found {
		whole, fraction, _ = strings.Cut(whole, ",")
		if len(fraction) == 3 && len(whole) <= 3 && whole != "0" && r.separator != ';' {
			return 0, false
		}
	}
	n, ok = digits(whole)
	if !ok || n >= math.MaxUint64/billion {
		return 0, false
	}
	n *= billion
	place := uint64(billion)
	for i := range len(fraction) {
		digit := uint64(fraction[i] - '0')
		if digit > 9 {
			return 0, false
		}
		if place == 1 && digit >= 5 {
			n++
		}
		place /= 10
		n += digit * place
	}
	return n, true
}
