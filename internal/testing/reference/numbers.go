package reference

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func validPrice(p book.Price) bool { return p >= 1 && p <= book.MaxPrice }
func validQty(q book.Qty) bool     { return q >= 1 && q <= book.MaxQty }

func opposite(side book.Side) book.Side {
	if side == book.Buy {
		return book.Sell
	}
	return book.Buy
}

// bestFirst orders two prices of one side with the more aggressive first.
func bestFirst(side book.Side, a, b book.Price) int {
	if side == book.Buy {
		return cmp.Compare(b, a)
	}
	return cmp.Compare(a, b)
}

func reaches(side book.Side, limit, price book.Price) bool { return bestFirst(side, limit, price) <= 0 }

// capped returns the less aggressive of a limit and a cap.
func capped(side book.Side, limit, cap book.Price) book.Price {
	if reaches(side, limit, cap) {
		return cap
	}
	return limit
}

func noLimit(side book.Side) book.Price {
	if side == book.Buy {
		return math.MaxInt32
	}
	return 0
}

// tickAt is the size of the tick that holds at a price (N2).
func (s *symbol) tickAt(p book.Price) book.Price {
	tick := book.Price(1)
	for _, row := range s.m.model.TickTable.Rows() {
		if p >= row.From || row.From == 0 {
			tick = row.Tick
		}
	}
	return cmp.Or(s.Tick, tick)
}

func (s *symbol) onTick(p book.Price) bool { return validPrice(p) && p%s.tickAt(p) == 0 }

func (s *symbol) onHalfTick(p book.Price) bool {
	return validPrice(p) && p >= s.tickAt(0) && 2*int64(p)%int64(s.tickAt(p)) == 0
}

// roundDown returns the highest valid tick at or below p, or the lowest of all.
func (s *symbol) roundDown(p book.Price) book.Price {
	p = min(max(p, s.tickAt(0)), book.MaxPrice)
	return p - p%s.tickAt(p)
}

// roundUp returns the lowest valid tick at or above p, or the highest of all.
func (s *symbol) roundUp(p book.Price) book.Price {
	down := s.roundDown(p)
	if down >= p {
		return down
	}
	return s.roundDown(down + s.tickAt(down))
}

// tickBehind returns the next valid tick that is less aggressive than p for a side, if there is one.
func (s *symbol) tickBehind(side book.Side, p book.Price) (book.Price, bool) {
	if side == book.Buy {
		below := s.roundDown(p - 1)
		return below, below < p
	}
	above := s.roundUp(p + 1)
	return above, above > p
}

// boardLot is rule N3.
func (s *symbol) boardLot() book.Qty {
	lot := book.Qty(1)
	for _, row := range s.m.model.LotTable.Rows() {
		if s.PrevClose >= row.From {
			lot = row.Lot
		}
	}
	return cmp.Or(s.Lot, lot)
}

// wholeLots rounds a quantity up to board lots.
func (s *symbol) wholeLots(q book.Qty) book.Qty { return (q + s.lot - 1) / s.lot * s.lot }

// split divides an open quantity into the order's two parts (N4).
func (s *symbol) split(o *order, open book.Qty) {
	o.odd = open % s.lot
	if o.Terms != 0 {
		o.odd = 0
	}
	o.board = open - o.odd
	o.shown = min(o.shown, o.board)
}

// improve puts a price into a quote if it is the best of its side.
func improve(q *book.Quote, side book.Side, p book.Price) {
	if p != book.NoPrice && (q[side] == book.NoPrice || reaches(side, p, q[side])) {
		q[side] = p
	}
}

// bbo and nbbo are rule N5.
func (s *symbol) bbo() book.Quote {
	var q book.Quote
	for _, o := range s.orders {
		if o.shown > 0 {
			improve(&q, o.Side, o.Price)
		}
	}
	return q
}

func (s *symbol) nbbo() book.Quote {
	q := s.bbo()
	for _, side := range sides {
		improve(&q, side, s.away[side])
	}
	return q
}

func (s *symbol) setAway(c *market.Command) {
	for _, p := range c.Quote() {
		s.m.refuseIf(p != book.NoPrice && !s.onTick(p), book.BadPrice, book.OffTick)
	}
	if s.m.refused(c) {
		return
	}
	s.m.done(c)
	before := s.nbbo()
	s.away = c.Quote()
	s.settle(s.nbbo() != before)
}

func twoSided(q book.Quote) bool { return q[book.Buy] != book.NoPrice && q[book.Sell] != book.NoPrice }
func locked(q book.Quote) bool   { return twoSided(q) && q[book.Buy] >= q[book.Sell] }

func atOrInside(q book.Quote, p book.Price) bool {
	return p >= q[book.Buy] && (q[book.Sell] == book.NoPrice || p <= q[book.Sell])
}

// midpoint rounds half a price unit down for a buy, and up for a sell.
func midpoint(q book.Quote, side book.Side) book.Price {
	sum := int64(q[book.Buy]) + int64(q[book.Sell])
	if side == book.Sell {
		sum++
	}
	return book.Price(sum / 2)
}

// lastSale is rule N6's, with the previous close standing in.
func (s *symbol) lastSale() book.Price { return cmp.Or(s.lastSaleToday, s.PrevClose) }

func (s *symbol) recordSale(price book.Price, qty book.Qty) {
	s.lastSaleToday = price
	s.sales = append(s.sales, sale{s.m.now, price, qty})
	s.lastTrades = slices.DeleteFunc(append(s.lastTrades, sale{s.m.now, price, qty}), func(t sale) bool {
		return t.at < s.m.now-s.m.model.Close.LastTrades
	})
	s.triggerStops()
}

// sameBroker is rule N7.
func (s *symbol) sameBroker(a, b *order) bool {
	const noPreference = book.Anonymous | book.Jitney
	return s.m.model.BrokerPreference && a.Broker != 0 && a.Broker == b.Broker && !a.has(noPreference) && !b.has(noPreference)
}

func sameOwner(a, b *order) bool {
	return a.Broker == b.Broker && a.Key == b.Key && a.Key != book.SelfTradeKey{}
}

func exact(p book.Price) *big.Rat { return big.NewRat(int64(p), 1) }

// roundedDown drops the fraction of a price unit.
func roundedDown(r *big.Rat) book.Price {
	return book.Price(new(big.Int).Div(r.Num(), r.Denom()).Int64())
}

func percentOf(centre *big.Rat, p market.Percent) *big.Rat {
	return new(big.Rat).Mul(centre, big.NewRat(int64(p), 100_00))
}

// within reports whether p is no further from the centre than the distance.
func within(p book.Price, centre, distance *big.Rat) bool {
	gap := new(big.Rat).Sub(exact(p), centre)
	return gap.Abs(gap).Cmp(distance) <= 0
}
