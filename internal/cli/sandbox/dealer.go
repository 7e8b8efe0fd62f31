package sandbox

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/synthetic"
)

// dealerLevels is how many prices a dealer quotes on each side.
const dealerLevels = 10

// dealer keeps a ladder of orders on both sides of the fair price, so that there is always someone to trade with.
type dealer struct {
	orders []book.OrderID
	// It quotes within band of the previous close, unless that is zero, since the venue would reject the rest.
	prevClose, band book.Price
}

// rung is a place in the ladder.
type rung struct {
	side  book.Side
	price book.Price
}

// refresh cancels the orders that the fair price has left behind or run through, and fills the gaps.
func (d *dealer) refresh(crowd *synthetic.Crowd, s *synthetic.Stock) {
	wanted := slices.DeleteFunc(ladder(s), func(r rung) bool {
		return d.band != 0 && max(r.price-d.prevClose, d.prevClose-r.price) > d.band
	})
	var covered [2 * dealerLevels]bool
	d.orders = slices.DeleteFunc(d.orders, func(id book.OrderID) bool {
		side, limit, live := crowd.Market.Lookup(id)
		place := slices.Index(wanted, rung{side, limit})
		if live && place >= 0 {
			covered[place] = true
			return false
		}
		if live {
			crowd.Cancel(id)
		}
		return true
	})
	for place, r := range wanted {
		if !covered[place] {
			depth := book.Qty(place / 2)
			qty := crowd.Lots(s, 20) + s.Lot*(5+2*depth)
			d.orders = append(d.orders, crowd.Enter(s, book.Order{Side: r.side, Price: r.price, Qty: qty}))
		}
	}
}

// ladder returns the places to quote, best first. They are a tick apart, or about a twentieth of a percent if that is
// more, and lie on multiples of that, so that a small move of the fair price changes only the ends.
func ladder(s *synthetic.Stock) (rungs []rung) {
	tick := s.Grid.At(s.Fair)
	gap := max(s.Fair/2000/tick, 1) * tick
	bid, ask := (s.Fair-1)/gap*gap, (s.Fair/gap+1)*gap
	for range dealerLevels {
		for _, r := range []rung{{book.Buy, bid}, {book.Sell, ask}} {
			if r.price.Valid() && s.Grid.Within(r.side, r.price) == r.price {
				rungs = append(rungs, r)
			}
		}
		bid, ask = bid-gap, ask+gap
	}
	return rungs
}
