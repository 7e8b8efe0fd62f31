package reference

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
)

func (s *symbol) openUnlessHalted() {
	if !s.halted {
		s.open()
	}
}

// open runs an opening call (P2 to P5) and starts continuous trading.
func (s *symbol) open() {
	var all []*interest
	for _, o := range s.oldestFirst((*order).lit) {
		if o.unpriced() {
			all = append(all, &interest{order: o, class: atMarket, price: o.limit(), qty: o.board})
		} else {
			all = append(all, o.bookInterest()...)
		}
	}
	for _, i := range all {
		i.call = true
	}
	reference := s.openingReference()
	price := book.NoPrice
	if reference != book.NoPrice {
		price = s.callPrice(all, reference)
	}
	if price != book.NoPrice {
		call := &call{symbol: s, price: price, kind: book.OpeningTrade}
		call.byPriceBrokerTime(executableAt(all, price))
		s.refillIcebergs()
	}
	s.cancelAll(func(o *order) bool { return o.TIF == book.OPG }, book.OpeningOver)
	for _, o := range s.oldestFirst(func(o *order) bool { return o.unpriced() && !o.onClose() && !o.waiting && o.Peg == 0 }) {
		if s.m.venue.Plain {
			s.cancelRest(o, book.Unfilled)
			continue
		}
		o.Price = cmp.Or(price, s.roundUp(reference))
		o.display()
	}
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
