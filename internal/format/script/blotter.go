package script

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// This file reads a trader's blotter: a table of orders, in a trader's words, that leaves out what a script spells out.

// sideWords gives the verb for each word for a side, as the function letters reduces it.
var sideWords = map[string]string{
	"buy": "buy", "b": "buy", "bot": "buy", "bought": "buy",
	"sell": "sell", "s": "sell", "sld": "sell", "sold": "sell", "ss": "sell", "short": "sell", "sellshort": "sell", "shortsell": "sell",
}

// actionOf returns the verb that a cell stands for, or else the cell.
func actionOf(cell string) string {
	if verbNamed(cell) != nil {
		return cell
	}
	if side, known := sideWords[letters(cell)]; known {
		return side
	}
	return cell
}

// takeSide joins the cell of a Side column with that of an Action column beside it.
func (s *statement) takeSide(side field) error {
	if side.value == "" {
		return nil
	}
	verb, known := sideWords[letters(side.value)]
	stated, isOrder := sideWords[letters(s.verb.value)]
	switch {
	case !known:
		return table.InColumn(side.column, value.Unknown("side", side.value, []string{"buy", "sell"}))
	case s.verb.value == "" || strings.EqualFold(s.verb.value, "new"):
		s.verb = field{actionColumn, verb, side.column}
	case isOrder && stated != verb:
		return table.InColumn(side.column, fmt.Errorf("the side is %s, but the action is %s", verb, stated))
	}
	return nil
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

func isMarket(cell string) bool {
	return strings.EqualFold(cell, "market") || strings.EqualFold(cell, "mkt")
}

// respellType puts an order's type as a script has it, where a market order is a limit order at the price MKT.
func (s *statement) respellType() error {
	kind, price := s.valueOf("type"), s.valueOf("price")
	if isMarket(kind) || strings.EqualFold(kind, "lmt") {
		s.take("type")
	} else if kind != "" {
		if _, err := value.OrderTypes.Parse(kind); err != nil {
			return table.InColumn(s.take("type").column, value.Unknown("type", kind, append([]string{"market"}, value.OrderTypes...)))
		}
	}
	if !isMarket(kind) && !isMarket(price) {
		return nil
	}
	cell := s.take("price")
	if !isMarket(price) && strings.Trim(price, "0.,$ \u00a0") != "" {
		return table.InColumn(cell.column, errors.New("a market order has no price: empty this cell, or make the type Limit"))
	}
	s.fields = append(s.fields, field{"price", "MKT", cell.column})
	return nil
}

// cutDate parts a cell such as "2026-12-18 09:31:00" into its date and its time. Most cells have no date.
func cutDate(cell string) (date, clock string) {
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		if _, err := value.ParseTime(cell); err == nil || cell == "" {
			return "", cell
		}
		if _, err := value.ParseDate(cell); err == nil {
			return cell, ""
		}
		return "", cell
	}
	before := strings.TrimRight(cell[:colon], "0123456789")
	date = strings.TrimRight(before, " ,T-\u00a0")
	if date == before || len(date) < len("1/2/26") {
		return "", cell
	}
	return date, cell[len(before):]
}

// completeRow supplies what a row of a blotter leaves unsaid: the start of its day, and its order's id.
func (r *Reader) completeRow(s *statement) error {
	v := verbNamed(s.verb.value)
	if v == nil {
		return nil
	}
	beside := field{key: dateColumn, column: s.time.column}
	beside.value, s.time.value = cutDate(s.time.value)
	if v.kind == market.NewDay {
		if beside.value != "" {
			s.fields = append(s.fields, beside)
		}
		return nil
	}
	if err := r.followDates(s.take(dateColumn), beside); err != nil {
		return err
	}
	// A server remembers ids for the day, so those made up for one file would clash with those of the next.
	if (v.kind == market.Enter || v.kind == market.Cross) && s.index(idKey.name) < 0 && !r.client {
		s.fields = append(s.fields, field{key: idKey.name, value: r.source.table.rowID()})
	}
	if v.kind == market.Enter {
		return s.respellType()
	}
	return nil
}

// rowID names an order after its row. Where other rows have ids of their own, a bare number could be one of those.
func (t *rows) rowID() string {
	if slices.Contains(t.columns, idKey.name) {
		return "row" + strconv.Itoa(t.row)
	}
	return strconv.Itoa(t.row)
}

// followDates starts a new day if a row's date is not today's. A row may give it in a column and beside its time.
func (r *Reader) followDates(cells ...field) error {
	var date book.Date
	var column int
	for i, cell := range cells {
		if cell.value == "" {
			continue
		}
		last := &r.lastDates[i]
		if cell.value != last.cell {
			parsed, err := value.ParseDate(cell.value)
			if err != nil {
				return table.InColumn(cell.column, err)
			}
			*last = parsedDate{cell.value, parsed}
		}
		if date != 0 && date != last.date {
			return table.InColumn(cell.column, fmt.Errorf("the row has two dates, %s and %s", date, last.date))
		}
		date, column = last.date, cell.column
	}
	if date == 0 || date == r.date {
		return nil
	}
	if err := r.startDay(date, plan{}); err != nil {
		return table.InColumn(column, err)
	}
	return nil
}

// parsedDate spares the many rows of one day from being tried against every form of date.
type parsedDate struct {
	cell string
	date book.Date
}

// meetUnlisted deals with a command for a symbol that is not listed. A table with no symbol rows has it listed, if
// the venue needs nothing but its name. Otherwise the market will reject the command, and the advice is noted.
func (r *Reader) meetUnlisted(name string, at book.Time) book.Symbol {
	if r.names.countUnlisted(name) {
		return 0
	}
	plain, t := r.calendar.effectiveVenue().Plain, r.source.table
	// Listing abc beside ABC would split one stock's orders between two books.
	twin := r.byUpperCase[strings.ToUpper(name)]
	if plain && t != nil && !r.hasSymbolLines && twin == "" {
		listing := market.Listing{Name: market.NameOf(name)}
		number := r.list(name, 0)
		c := market.ListSymbol(at, number, listing)
		c.ID = r.names.OrderID(name)
		r.queue = append(r.calendar.release(r.queue), entry{c, &market.Appendage{Listing: listing}})
		return number
	}

	var advice string
	shown := text.Printable(name)
	switch {
	case twin != "":
		advice = fmt.Sprintf("names are case-sensitive, so write %s in line %d", text.Printable(twin), r.Line())
	case t == nil:
		advice = fmt.Sprintf(`add "symbol %s prev_close=PRICE" above line %d`, shown, r.Line())
	default:
		advice = fmt.Sprintf(`above row %d, add a row with "symbol" under %s, "%s" under %s and its previous close under %s`,
			t.row, t.heading(actionColumn), shown, t.heading(symbolColumn), t.heading("prev_close"))
		if !r.hasSymbolLines {
			advice += ", or run with --venue plain"
		}
	}
	r.names.noteUnlisted(name, advice)
	return 0
}

// heading names the column of a key as the file does.
func (t *rows) heading(key string) string {
	if i := slices.Index(t.columns, key); i >= 0 {
		return text.Quote(t.header[i])
	}
	return "a new column " + strconv.Quote(key)
}
