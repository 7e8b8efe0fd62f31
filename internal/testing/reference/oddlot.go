package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// oddLotBook returns one side of the book of rule O1, by price and time.
func (s *symbol) oddLotBook(side book.Side) []*order {
	lots := s.oldestFirst(func(o *order) bool { return o.regular() && o.Side == side && o.odd > 0 })
	slices.SortFunc(lots, func(a, b *order) int {
		return cmp.Or(bestFirst(side, a.Price, b.Price), cmp.Compare(a.oddTime, b.oddTime))
	})
	return lots
}

// tradeOddLot is rule O2 for an incoming order.
func (s *symbol) tradeOddLot(o *order, met book.Quote) {
	for _, r := range s.oddLotBook(opposite(o.Side)) {
		if atOrInside(met, r.Price) && o.reaches(r.Price) {
			s.meet(o, offer{order: r, price: r.Price, tier: oddLots})
		}
	}
	s.fillOddLot(o, met)
}

func (s *symbol) fillRestingOddLots() {
	for _, side := range sides {
		for _, o := range s.oddLotBook(side) {
			s.fillOddLot(o, s.nbbo())
		}
	}
}

func (s *symbol) marketMakerFills(o *order, q book.Quote) bool {
	touch := q[opposite(o.Side)]
	return s.MarketMaker != 0 && touch != book.NoPrice && o.reaches(touch)
}

func (s *symbol) fillOddLot(o *order, q book.Quote) {
	if qty := o.odd; qty > 0 && s.marketMakerFills(o, q) {
		o.odd = 0
		s.print(o, nil, book.Event{Price: q[opposite(o.Side)], Qty: qty, Marks: book.OddLot})
	}
}

func (s *symbol) guaranteed(o *order, met book.Quote) bool {
	return o.has(book.GuaranteedFill) && o.board <= s.Guarantee && s.marketMakerFills(o, met)
}

// fillGuaranteed is rules O3 and O4.
func (s *symbol) fillGuaranteed(o *order, met book.Quote) {
	touch := met[opposite(o.Side)]
	fill := func(qty book.Qty) {
		if qty > 0 {
			o.board -= qty
			s.print(o, nil, book.Event{Price: touch, Qty: qty})
		}
	}
	share := book.Qty(int64(o.board) * int64(s.Participation) / 100)
	fill(share - share%s.lot)
	s.sweep(o, touch, s.offers(o, met))
	fill(o.board)
}
