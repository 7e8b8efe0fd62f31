package script

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/market"
)

// This file reads a trader's blotter: a table of orders, in a trader's words, that leaves out what a script spells
// out, and holds much that a script has no use for.

// completeRow puts a row as a script would, and supplies what it leaves unsaid: the start of its day, and its order's id.
func (r *Reader) completeRow(s *statement) error {
	t, v := r.source.table, verbNamed(s.verb.value)
	if v == nil {
		return nil
	}
	date, column, err := r.readStamp(s, s.take(dateColumn))
	switch {
	case err != nil:
		return err
	case date == 0:
	case v.kind == market.NewDay:
		s.fields = append(s.fields, field{dateColumn, date.String(), column})
	case date != r.date:
		if err := r.startDay(date, plan{}); err != nil {
			return table.InColumn(column, r.adviseOnOrder(err))
		}
	}
	isRequest := slices.Contains(RequestVerbs, v.name)
	// A table of commands that has ids has always been allowed rows of any width.
	if isRequest && (t.isBlotter || !t.has(idKey.name)) {
		if err := t.checkWidth(); err != nil {
			return err
		}
	}
	if isRequest && t.isBlotter {
		if err := t.tidyOrder(s, v); err != nil {
			return err
		}
	}
	// A server remembers ids for the day, so those made up for one file would clash with those of the next.
	if (v.kind == market.Enter || v.kind == market.Cross) && s.index(idKey.name) < 0 && !r.client {
		s.fields = append(s.fields, field{key: idKey.name, value: t.rowID()})
	}
	if v.kind != market.Enter {
		return nil
	}
	if i := s.index("expire"); i >= 0 {
		expiry, err := t.dateIn(s.fields[i])
		if err != nil {
			return err
		}
		s.fields[i].value = expiry.String()
	}
	return t.respellOrder(s)
}

// adviseOnOrder adds the remedy to a fault of a table whose time goes back, as many blotters put the newest row first.
func (r *Reader) adviseOnOrder(err error) error {
	if r.source.table == nil || !errors.Is(err, errTimeGoesBack) {
		return err
	}
	return fmt.Errorf("%w; sort the rows by date and time, oldest first", err)
}

// rowID names an order after its row. Where other rows have ids of their own, a bare number could be one of those.
func (t *rows) rowID() string {
	if t.has(idKey.name) {
		return "row" + strconv.Itoa(t.row)
	}
	return strconv.Itoa(t.row)
}

// checkWidth finds a number such as 1,250 or 10,25 that was typed without quotes. The cells that it pushes along could
// otherwise vanish under columns that are ignored. Some systems end every row with a comma, which is no fault.
func (t *rows) checkWidth() error {
	if t.width == 0 {
		t.width = len(t.cells)
		if line, ok := t.lines.peek(0); ok && t.width > len(t.header) {
			next, _ := table.Split(nil, line, t.delimiter)
			t.width = min(t.width, len(next))
		}
		t.width = max(t.width, len(t.header))
	}
	if t.delimiter != ',' || len(t.cells) <= t.width {
		return nil
	}
	for i, key := range t.columns {
		joined := t.cells[i] + "," + t.cells[i+1]
		if key == "qty" && quantityWithComma.MatchString(joined) || isPriceKey(key) && priceWithComma.MatchString(joined) {
			return table.InColumn(i+1, errors.New("the row has more cells than the others; a number that holds a comma must be in quotes"))
		}
	}
	return nil
}

var (
	quantityWithComma = regexp.MustCompile(`^[-(]?\d+,\d{3}(\.0+)?\)?$`)
	priceWithComma    = regexp.MustCompile(`^\D*\d+,\d`)
)

// tidyOrder takes out of a trader's row what a blotter shows and the command has no use for.
func (t *rows) tidyOrder(s *statement, v *verb) error {
	s.fields = slices.DeleteFunc(s.fields, func(f field) bool {
		switch {
		case f.key == idKey.name, f.key == symbolColumn, f.key == mocKey.name:
			return false
		case slices.Contains([]string{"-", "--", "n/a", "N/A", "null", "NULL"}, f.value):
		case v.keyIndex(f.key) < 0:
			if !isUnticked(f) {
				t.tellOnce(v.name+f.key, "%s has no effect in a row that says %s", t.heading(f.key), v.name)
			}
		case f.key == brokerKey.name && strings.ContainsFunc(f.value, unicode.IsLetter):
			t.tellOnce("broker", "a broker is a number, so a name such as %s has no effect", text.Quote(f.value))
		default:
			return false
		}
		return true
	})
	if i := s.index("qty"); i >= 0 && v.name == "sell" { // Some systems show a sale as a negative quantity.
		s.fields[i].value = strings.Trim(s.fields[i].value, "-−()")
	}
	for i, f := range s.fields {
		if isPriceKey(f.key) {
			s.fields[i].value = withoutFloatNoise(f.value)
		}
	}
	if v.kind != market.Enter {
		return nil
	}
	return t.checkRecords(s.valueOf(symbolColumn))
}

// floatNoise is what binary arithmetic makes of a price, such as 150.10000000000002 or 150.09999999999999.
var floatNoise = regexp.MustCompile(`^\d+\.\d{4}(0{6}|9{6})\d+$`)

func withoutFloatNoise(price string) string {
	if len(price) < len("0.00000000001") || !floatNoise.MatchString(price) {
		return price
	}
	number, _ := strconv.ParseFloat(price, 64)
	return strconv.FormatFloat(number, 'f', 4, 64)
}

// checkRecords looks for what, in the columns that are ignored, would make the run differ from the trader's day.
func (t *rows) checkRecords(symbol string) error {
	for i, cell := range t.cells[:min(len(t.cells), len(t.columns))] {
		switch {
		case cell == "":
		case t.columns[i] == statusColumn && !t.told[statusColumn] && endedEarly(cell):
			t.tellOnce(statusColumn, "an order whose status is %s is entered like any other, and may trade; "+
				"delete such rows, or add a row that cancels each at its time", text.Quote(cell))
		case t.columns[i] == currencyColumn:
			if t.currencies == nil {
				t.currencies = map[string]string{}
			}
			earlier, known := t.currencies[symbol]
			if !known {
				t.currencies[symbol] = cell
			} else if !strings.EqualFold(earlier, cell) {
				return table.InColumn(i+1, fmt.Errorf("%s is priced in %s here and in %s above; give each currency's listing a symbol of its own",
					text.Quote(symbol), text.Quote(cell), text.Quote(earlier)))
			}
		}
	}
	return nil
}

func endedEarly(status string) bool {
	status = strings.ToLower(status)
	return slices.ContainsFunc([]string{"cancel", "cxl", "reject", "expire", "replace"}, func(word string) bool { return strings.Contains(status, word) })
}

// isTotal reports whether a row only sums up the others.
func (t *rows) isTotal(s *statement) bool {
	if verbNamed(s.verb.value) != nil {
		return false
	}
	first := slices.IndexFunc(t.cells, func(cell string) bool { return cell != "" })
	return first >= 0 && slices.Contains([]string{"total", "totals", "subtotal", "grandtotal"}, letters(t.cells[first]))
}
