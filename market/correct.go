package market

import (
	"github.com/lastcall/lastcall/book"
)

// Break is the appendage of a BreakTrade command (rule S9). A market keeps no list of its trades, so the command brings
// all that the market needs to know. The sender must make sure that the trade is one of today's, and that it has not
// been broken already.
type Break struct {
	Match      uint64
	At         Time // the time of the trade
	Price      book.Price
	Qty        book.Qty
	Suppressed bool     // the trade was kept off the tape
	Sale       book.Qty // how many of the shares set the last sale (rule N6)

	// WasLast says that the trade is the symbol's latest sale. LastSale is then the price of the sale before it, or
	// book.NoPrice if there was none.
	//
	// Sold guards against a sale that comes after the command was made. If it is not zero, WasLast and LastSale count
	// only if Market.Sold still returns the same volume.
	WasLast  bool
	LastSale book.Price
	Sold     book.Volume

	// Orders holds the ids of the buyer's order and the seller's, and Named says which of the two are given. If such an
	// order is still live, the broken shares no longer count as filled.
	Named  [2]bool
	Orders [2]book.OrderID
}

// Broken is what a TradeBroken event tells.
type Broken struct {
	Match      uint64
	Price      book.Price
	Qty        book.Qty
	Suppressed bool
	LastSale   book.Price // the symbol's last sale from now on
}

// BrokenOf reads a TradeBroken event.
func BrokenOf(e *Event) Broken {
	return Broken{e.Match, e.Price, e.Qty, e.Marks&book.Suppressed != 0, book.Price(e.Shown)}
}

func (b Broken) event() Event {
	e := Event{Kind: TradeBroken, Match: b.Match, Price: b.Price, Qty: b.Qty, Shown: book.Qty(b.LastSale)}
	if b.Suppressed {
		e.Marks = book.Suppressed
	}
	return e
}

// Sold returns the total shares of today's trades that set a symbol's last sale, less the shares of those that were
// broken.
func (m *Market) Sold(number book.Symbol) book.Volume {
	s := m.symbol(number)
	if s == nil {
		return 0
	}
	return s.kept.SoldBeforeVWAP + s.Turnover().Volume
}

// SalesEnd returns the instant from which no trade sets the last sale, except those of a closing call. The instant may
// be a random one, which must not be disclosed before it has come.
func (m *Market) SalesEnd() Time {
	for k := 1; k < len(m.schedule); k++ {
		if m.schedule[k-1].stage.closing && !m.schedule[k].stage.closing {
			return m.schedule[k].at
		}
	}
	return never
}

// correct carries out the operator's commands that came with Rules2.
func (m *Market) correct(c *Command, out []Event) []Event {
	s := m.symbol(c.Symbol)
	switch {
	case m.rules == Rules1:
		return m.reject(c, 0, book.BadCommand, out)
	case c.Kind == CancelErroneous:
		return m.cancelErroneous(c, out)
	case s == nil:
		return m.reject(c, 0, book.UnknownSymbol, out)
	case c.Kind == Relist:
		return m.relist(s, c, out)
	case c.Kind == Delist:
		return m.delist(s, c, out)
	}
	return m.breakTrade(s, c, out)
}

// cancelErroneous is rule S8: the one cancel that rules C2 and C7 do not bar.
func (m *Market) cancelErroneous(c *Command, out []Event) []Event {
	o, live := m.Lookup(c.ID)
	if !live {
		return m.reject(c, 0, book.UnknownOrder, out)
	}
	out = m.emit(out, o.Symbol, Event{Kind: Done, ID: c.ID, Detail: uint8(c.Kind)})
	return m.withdraw(c.ID, book.Erroneous, out)
}

func (m *Market) breakTrade(s *symbol, c *Command, out []Event) []Event {
	b := &m.appendage.Break
	stillLast := b.WasLast && (b.Sold == 0 || b.Sold == m.Sold(s.Number))
	switch {
	case !m.public():
		return m.reject(c, s.Number, book.Closed, out)
	case !b.possible(m.Now()) || !m.takeBackSale(s, b):
		return m.reject(c, s.Number, book.BadBreak, out)
	}
	s.forgetSale(sale{b.At, b.Price, b.Sale})
	if stillLast {
		s.SetLastSale(b.LastSale)
	}
	if s.Close.Extended { // The close must not be bound to a price that no longer stands.
		s.Close.Published.Reference = s.LastOrClose()
	}
	for side := range book.NoSide {
		if b.Named[side] {
			s.TakeBackFill(b.Orders[side], side, b.Qty)
		}
	}
	return m.emit(m.done(c, out), s.Number, Broken{b.Match, b.Price, b.Qty, b.Suppressed, s.LastSale()}.event())
}

func (b *Break) possible(now Time) bool {
	switch {
	case b.Match == 0, b.At < 0, b.At > now, !b.Price.Valid(), !b.Qty.Valid(), b.Sale < 0, b.Sale > b.Qty:
		return false
	case b.Sale == 0:
		return !b.WasLast
	}
	return !b.Suppressed && (b.LastSale == book.NoPrice || b.LastSale.Valid())
}

// takeBackSale takes a trade out of the sum that holds it, and reports whether that can have held it.
func (m *Market) takeBackSale(s *symbol, b *Break) bool {
	windowStart := m.day.Close - m.model.Close.VWAPWindow
	if !m.model.Close.MarketOnClose || m.Now() < windowStart || b.At >= windowStart {
		return s.TakeBackSale(b.Price, b.Sale)
	}
	if book.Volume(b.Sale) > s.kept.SoldBeforeVWAP {
		return false
	}
	s.kept.SoldBeforeVWAP -= book.Volume(b.Sale)
	return true
}
