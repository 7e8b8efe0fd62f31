package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// callInterest is rules P2 and V8: what takes part in any call but that of the Market-on-Close facility.
func (s *symbol) callInterest(closing bool) []*interest {
	var all []*interest
	for _, o := range s.oldestFirst(func(o *order) bool { return o.lit() || o.onClose() && (closing || o.instructions.AuctionOnly) }) {
		switch {
		case o.unpriced():
			all = append(all, &interest{order: o, class: atMarket, price: o.limit(), qty: o.board})
		case o.onClose():
			all = append(all, &interest{order: o, class: limitOnClose, price: o.Price, qty: o.board})
		default:
			all = append(all, o.bookInterest()...)
		}
	}
	for _, i := range all {
		i.call = true
	}
	return all
}

// holdCall makes the trades of such a call (P3). Its price is the reference if nothing trades.
func (s *symbol) holdCall(kind book.TradeKind) *call {
	all, reference := s.callInterest(kind == book.ClosingTrade), s.openingReference()
	c := &call{symbol: s, kind: kind}
	if reference != book.NoPrice {
		c.price = s.callPrice(all, reference)
	}
	switch {
	case c.price == book.NoPrice:
		c.price = reference
	case s.m.model.Calls.Allocation == auction.PriceTime:
		c.byPriceAndTime(executableAt(all, c.price))
	default:
		c.byPriceBrokerTime(executableAt(all, c.price))
	}
	if c.public > 0 {
		s.lastCall = c.price
	}
	s.refillAfterCall()
	s.clearIndication()
	return c
}

// endCall is rules P4 and P5.
func (s *symbol) endCall(price book.Price) {
	s.cancelAll(func(o *order) bool { return o.TIF == book.OPG }, book.OpeningOver)
	left := s.oldestFirst(func(o *order) bool { return o.unpriced() && !o.onClose() && !o.waiting && o.Peg == 0 })
	if !s.m.model.TickLimit {
		slices.SortFunc(left, func(a, b *order) int { return cmp.Compare(a.oldestPart(), b.oldestPart()) })
		for _, o := range left {
			s.cancelRest(o, book.Unfilled)
		}
		return
	}
	for _, o := range left {
		o.Price = s.roundUp(price)
		o.display()
	}
}

// open runs an opening call and starts continuous trading.
func (s *symbol) open() { s.startTrading(s.holdCall(book.OpeningTrade).price) }

func (s *symbol) startTrading(price book.Price) {
	s.endCall(price)
	s.clearIndication()
	s.tellState()
	s.triggerStops()
	s.settle(true)
}

// openingReference is the last sale, which is the previous close at 09:30. A plain symbol may have neither.
func (s *symbol) openingReference() book.Price {
	q := s.bbo()
	if twoSided(q) {
		return cmp.Or(s.lastSale(), midpoint(q, book.Sell))
	}
	return cmp.Or(s.lastSale(), q[book.Buy], q[book.Sell])
}
