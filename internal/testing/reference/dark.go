package reference

import (
	"slices"

	"github.com/lastcall/lastcall/book"
)

func (s *symbol) oneTickWide(q book.Quote) bool {
	return twoSided(q) && s.roundUp(q[book.Buy]+1) == q[book.Sell]
}

// improved is the least that betters a side of the quote: one tick, or the midpoint of a one-tick spread.
func (s *symbol) improved(q book.Quote, side book.Side) (book.Price, bool) {
	if s.oneTickWide(q) {
		return midpoint(q, side), true
	}
	return s.tickBehind(opposite(side), q[side])
}

// executablePrice is rules D2 and D5. It reports false for an order that cannot trade under this NBBO.
func (s *symbol) executablePrice(o *order, q book.Quote) (book.Price, bool) {
	if locked(q) || o.Peg != 0 && !twoSided(q) {
		return 0, false
	}
	price, far := o.limit(), q[opposite(o.Side)]
	if s.oneTickWide(q) {
		price = capped(o.Side, price, midpoint(q, o.Side))
	} else if far != book.NoPrice {
		inside, ok := s.tickBehind(o.Side, far)
		if !ok {
			return 0, false
		}
		price = capped(o.Side, price, inside)
	}
	switch o.Peg {
	case book.PegMid:
		price = capped(o.Side, price, midpoint(q, o.Side))
	case book.PegPrimary:
		price = capped(o.Side, price, q[o.Side])
	case book.PegImprove:
		better, _ := s.improved(q, o.Side)
		price = capped(o.Side, price, better)
	}
	return price, true
}

// large is the size test of rule D4.
func (s *symbol) large(o *order, touch book.Price) bool {
	total := int64(o.filled) + int64(o.open())
	value, dollar := total*int64(touch), int64(book.Dollar)
	return !s.m.model.DarkSizeRule || total > 50*int64(s.lot) && value > 30_000*dollar || value > 100_000*dollar
}

// mayTakeDark is rules D3, D4 and D8: may the incoming order trade with a dark order at this price?
func (s *symbol) mayTakeDark(o *order, price book.Price, met book.Quote) bool {
	side := opposite(o.Side)
	touch := met[side]
	if touch == book.NoPrice {
		return true
	}
	if better, ok := s.improved(met, side); ok && price != touch && reaches(side, price, better) {
		return true
	}
	displayed := slices.ContainsFunc(s.orders, func(r *order) bool { return r.Side == side && r.shown > 0 && r.Price == price })
	return reaches(side, price, touch) && s.large(o, touch) && (o.Seek == 0 || o.Seek == book.SeekTouch && !displayed)
}

// darkOffers returns the older dark orders that an order may trade with. All are older than one that has just arrived.
func (s *symbol) darkOffers(o *order, met book.Quote) []offer {
	var offers []offer
	for _, r := range s.orders {
		if r.Side == o.Side || !r.restsDark() || r.time > o.time {
			continue
		}
		if price, ok := s.executablePrice(r, met); ok && s.mayTakeDark(o, price, met) {
			tier := darkOther
			if s.sameBroker(o, r) {
				tier = darkSameBroker
			}
			offers = append(offers, offer{r, price, tier, r.time})
		}
	}
	return offers
}

// withMinimum is rule D7 for an incoming order.
func (s *symbol) withMinimum(o *order, trade func(*symbol, *order)) {
	if o.MinQty == 0 || s.couldTrade(o, trade) >= min(o.MinQty, o.board) {
		trade(s, o)
	}
}

// retryDarkOrders is rule D9.
func (s *symbol) retryDarkOrders() {
	q := s.nbbo()
	for _, o := range s.oldestFirst((*order).restsDark) {
		if limit, ok := s.executablePrice(o, q); ok && o.board > 0 && !o.has(book.PostOnly) {
			s.withMinimum(o, func(s *symbol, o *order) { s.sweep(o, limit, s.darkOffers(o, q)) })
		}
	}
}
