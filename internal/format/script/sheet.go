package script

import (
	"io"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Sheet writes trades and closes as CSV.
type Sheet struct {
	// OnTerminal has an id quoted, with escapes, if it holds a character that a terminal would obey.
	OnTerminal bool

	names *Names
	out   table.Writer
	date  string
}

// NewSheet starts a sheet with its header.
func NewSheet(w io.Writer, names *Names) *Sheet {
	out := table.NewWriter(w, "date", "time", "event", "sym", "price", "qty", "buy", "sell", "active", "kind", "public")
	return &Sheet{names: names, out: out}
}

// Add writes the row of a trade, a break or a close, and nothing for any other event.
func (s *Sheet) Add(e *market.Event) {
	switch date, began := dayBegun(e); {
	case began:
		s.date = date.String()
	case e.Kind == book.Traded:
		buyer, seller := Parties(e)
		s.out.Add(s.date, e.Time.String(), "trade", s.names.Symbol(e.Symbol), e.Price.String(), strconv.Itoa(int(e.Qty)),
			s.party(buyer), s.party(seller), value.Sides[e.Side], value.TradeKinds[e.Trade], public(e))
	case e.Kind == market.TradeBroken:
		s.out.Add(s.date, e.Time.String(), "broken", s.names.Symbol(e.Symbol), e.Price.String(), strconv.Itoa(int(e.Qty)), "", "", "", "", public(e))
	case e.Kind == market.Closed:
		s.out.Add(s.date, e.Time.String(), "close", s.names.Symbol(e.Symbol), e.Price.String(),
			strconv.FormatInt(int64(e.Volume()), 10), "", "", "", "", "")
	}
}

func public(e *market.Event) string {
	if e.Marks&book.Suppressed != 0 {
		return "no"
	}
	return "yes"
}

// Flush writes what is buffered, and returns the first error of any write.
func (s *Sheet) Flush() error { return s.out.Flush() }

func (s *Sheet) party(p book.Party) string {
	if p.MarketMaker {
		return marketMakerID
	}
	id := s.names.ID(p.ID)
	switch {
	case id == marketMakerID:
		return "'" + id
	case s.OnTerminal && strings.ContainsFunc(id, text.IsControl):
		return text.Printable(id)
	}
	return id
}
