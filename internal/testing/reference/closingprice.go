package reference

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// checkClosingPriceEntry is rule K2.
func (s *symbol) checkClosingPriceEntry(o *order) {
	s.m.refuseIf(!o.lit() || o.unpriced() || o.Qty%s.lot != 0, book.NotForClosingPrice)
	s.m.refuseIf(o.Price != s.closingPrice, book.NotAtClosingPrice)
}

// checkClosingPriceAmend is rule K5. Board lots that grew out of an odd lot at another price could cross the book.
func (s *symbol) checkClosingPriceAmend(o, next *order) {
	firstBoardLots := o.lit() && o.board == 0 && next.board > 0
	s.m.refuseIf(next.limit() != o.limit() || firstBoardLots && o.Price != s.closingPrice, book.NotAtClosingPrice)
	s.m.refuseIf(next.Stop != o.Stop, book.NotAtClosingPrice)
	s.m.refuseIf(next.open() > 0 && next.open()%s.lot != o.open()%s.lot && s.m.rules > market.Rules1, book.NotByBoardLots)
}

// arriveAtClosingPrice is rules K3, K5 and K6. Only an amend brings it an order that takes no part.
func (s *symbol) arriveAtClosingPrice(o *order) {
	switch {
	case !o.lit() || o.unpriced():
	case s.wouldTake(o):
		s.cancelRest(o, book.Protected)
	default:
		s.execute(o, func(s *symbol, o *order) {
			if reaches(o.Side, s.tradingLimit(o), s.closingPrice) {
				s.sweep(o, s.closingPrice, s.litOffers(o))
			}
		})
	}
}

// endClosingPriceSession is 17:00: day orders expire (S1), and icebergs get their limits back (K4).
func (s *symbol) endClosingPriceSession() {
	if s.resumeAtFive {
		s.halted, s.resumeAtFive = false, false
	}
	s.tellState()
	s.cancelAll(func(o *order) bool { return !o.carriesOver() }, book.Expired)
	for _, o := range s.orders {
		o.Price, o.ownLimit = cmp.Or(o.ownLimit, o.Price), book.NoPrice
	}
}
