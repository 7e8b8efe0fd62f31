package synthetic

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// CloseOrdersMost bounds the calls of Commit for one symbol in a day.
const CloseOrdersMost = 100

const closeLotsMost = 60

// Commit enters an on-close order: funds send MOC orders that lean to one side, and dealers wait further out.
func (c *Crowd) Commit(s *Stock) {
	o := book.Order{Side: c.Side(), Type: book.MOC, Qty: c.Lots(s, closeLotsMost)}
	switch {
	case c.Chance(45):
		o.Type, o.Price = book.LOC, s.Behind(o.Side, c.Random.IntN(150))
	case c.Chance(70):
		o.Side = s.Pressure
	case c.Chance(25):
		o.Qty -= book.Qty(c.Random.Int32N(int32(s.Lot)))
	}
	c.Enter(s, o)
}

// Rebalance sends a MOC order larger than the other side can ever be, but for one dealer whose limit is further off
// than a percentage. The call would be at that limit, so past the venue's trigger the close is extended.
func (c *Crowd) Rebalance(s *Stock, past market.Percent) {
	size := s.Lot * (2*QuotesPerSymbol*quoteLotsMost*icebergParts + CloseOrdersMost*closeLotsMost)
	dealer := s.Pressure.Other()
	c.Enter(s, book.Order{Side: s.Pressure, Type: book.MOC, Qty: size})
	c.Enter(s, book.Order{Side: dealer, Type: book.LOC, Qty: 2 * size, Price: s.Behind(dealer, min(int(past)+3_00, 50_00))})
}

// Offset answers the published imbalance with a LOC order for part of it.
func (c *Crowd) Offset(s *Stock) {
	s.Imbalance.Volume -= c.offer(s, c.partOfImbalance(s), -20)
}

// OffsetInExtension answers the imbalance of an extension, in which dealers commit more and are paid for it.
func (c *Crowd) OffsetInExtension(s *Stock) {
	c.partOfImbalance(s) // Without this draw, every seed would give another day than it always has.
	c.offer(s, s.Imbalance.Volume/8, 50+c.Random.IntN(150))
}

func (c *Crowd) partOfImbalance(s *Stock) book.Volume {
	return s.Imbalance.Volume * book.Volume(12+c.Random.IntN(24)) / 100
}

// offer enters a LOC order against the imbalance, at a premium in hundredths of a percent, and returns its size.
func (c *Crowd) offer(s *Stock, shares book.Volume, premium int) book.Volume {
	qty := book.Qty(min(shares, book.Volume(book.MaxQty))) / s.Lot * s.Lot
	if qty == 0 || s.Close != book.NoPrice {
		return 0
	}
	side := s.Imbalance.Side.Other()
	c.Enter(s, book.Order{Side: side, Type: book.LOC, Qty: qty, Price: s.behind(s.Imbalance.Reference, side, premium)})
	return book.Volume(qty)
}

// TradeAtClose sends an order for the closing price session.
func (c *Crowd) TradeAtClose(s *Stock) {
	c.Enter(s, book.Order{Side: c.Side(), Qty: c.Lots(s, quoteLotsMost), Price: s.Close})
}
