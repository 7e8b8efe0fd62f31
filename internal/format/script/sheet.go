package script

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Sheet writes trades and closes as CSV.
type Sheet struct {
	names *Names
	out   *csv.Writer
	date  string
}

// NewSheet starts a sheet with its header.
func NewSheet(w io.Writer, names *Names) *Sheet {
	s := &Sheet{names: names, out: csv.NewWriter(w)}
	s.row("date", "time", "event", "sym", "price", "qty", "buy", "sell", "active", "kind", "public")
	return s
}

// Add writes the row of a trade, a break or a close, and nothing for any other event.
func (s *Sheet) Add(e *market.Event) {
	switch date, began := dayBegun(e); {
	case began:
		s.date = date.String()
	case e.Kind == book.Traded:
		buyer, seller := e.Parties()
		public := "yes"
		if e.Marks&book.Suppressed != 0 {
			public = "no"
		}
		s.row(s.date, e.Time.String(), "trade", inert(s.names.Symbol(e.Symbol)), e.Price.String(), strconv.Itoa(int(e.Qty)),
			s.party(buyer), s.party(seller), value.Sides[e.Side], value.TradeKinds[e.Trade], public)
	case e.Kind == market.TradeBroken:
		s.row(s.date, e.Time.String(), "broken", inert(s.names.Symbol(e.Symbol)), e.Price.String(), strconv.Itoa(int(e.Qty)), "", "", "", "", "")
	case e.Kind == market.Closed:
		s.row(s.date, e.Time.String(), "close", inert(s.names.Symbol(e.Symbol)), e.Price.String(),
			strconv.FormatInt(int64(e.Volume()), 10), "", "", "", "", "")
	}
}

// Flush writes what is buffered, and returns the first error of any write.
func (s *Sheet) Flush() error {
	s.out.Flush()
	return s.out.Error()
}

func (s *Sheet) row(cells ...string) { _ = s.out.Write(cells) } // Flush has the error.

func (s *Sheet) party(p book.Party) string {
	if p.MarketMaker {
		return marketMakerID
	}
	return inert(s.names.ID(p.ID))
}

// inert puts an apostrophe wherever a spreadsheet could see the start of a formula: at the start of the cell, and
// after a semicolon, tab or line end, at which a spreadsheet set up for another delimiter splits it.
func inert(cell string) string {
	var safe strings.Builder
	atStart := true
	for _, r := range cell {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) || safe.Len() == 0 && unicode.IsSpace(r) {
			safe.WriteByte('\'')
		}
		safe.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (unicode.IsSpace(r) || r == '"')
	}
	return safe.String()
}
