package book

import "github.com/lastcall/lastcall/internal/hosted"

// controls is what a venue asks of a book beyond its Rules. A snapshot does not hold them: the market sets them anew.
type controls = hosted.Controls[Price, Qty, Event]

// Control sets what the venue asks of the book from now on.
func (b hostedBook) Control(c controls) {
	b.controls, b.ranged = c, c.Ranges != nil
	b.fitFastPath()
}

// fitFastPath chooses the prices that the fast path takes: those in the band that its two divisors can check.
// The general rules take all others, so a book with a long tick table is fast around its previous close.
func (b *Book) fitFastPath() {
	s := b.grid.stretchAround(b.rules.PrevClose)
	b.tick = [2]divisor{newDivisor(int32(b.grid.At(s.split - 1))), newDivisor(int32(b.grid.At(s.split)))}
	low, high := b.band()
	low, high = max(low, s.low), min(high, s.high)
	b.fastFrom, b.fastCount, b.tickSplit = low, uint32(max(high-low+1, 0)), s.split
}

// band returns the lowest and the highest limit that the book takes.
func (b *Book) band() (low, high Price) {
	if b.controls.BandHigh == NoPrice {
		return 1, MaxPrice
	}
	return b.controls.BandLow, b.controls.BandHigh
}

func (b *Book) inBand(p Price) bool {
	low, high := b.band()
	return low <= p && p <= high
}

// keepInRanges holds a taker to the prices at which the venue lets continuous trading go on (rule V7).
// It reports false if the very first trade would be outside them.
func (b *Book) keepInRanges(t *taker) bool {
	low, high := b.controls.Ranges()
	furthest := high
	if t.side == Sell {
		furthest = low
	}
	t.limit = t.side.Weaker(t.limit, furthest)
	best := b.lit(t.side.Other()).bestPrice()
	return best == NoPrice || low <= best && best <= high
}

// stoppedByRanges reports whether an order that has traded all it may could trade on, were it not for the ranges.
func (b *Book) stoppedByRanges(i slot) bool {
	o := &b.store.orders[i]
	if b.phase != trading || o.queue != Lit || o.open == 0 || o.flags&PostOnly != 0 {
		return false
	}
	best := b.lit(o.side.Other()).bestPrice()
	return best != NoPrice && o.side.Reaches(b.protectedLimit(i), best)
}

// interrupt has the market start a call, in which the book collects orders. The call's end is a new step of the
// market's schedule, which the rest of a batch must not run past.
func (b *Book) interrupt() {
	s := b.store
	s.out = b.controls.Interrupt(s.out)
	s.until = min(s.until, s.host.Until())
	b.interrupted = true
}

// planCloseByTime plans a sweep at the closing price that ranks the resting orders by time alone (rule V9):
// first all that they display, and then their reserves.
func (b *Book) planCloseByTime(t *taker) {
	s, l := b.store, b.lit(t.side.Other())
	s.cursors = s.cursors[:0]
	for _, displayed := range [...]bool{true, false} {
		for r := s.prices.first(l); r != 0 && t.side.Reaches(t.limit, s.prices.price(l, r)); r = s.prices.next(l, r) {
			s.cursors = append(s.cursors, s.prices.level(r).head)
		}
		for k := len(s.cursors)/2 - 1; k >= 0; k-- {
			s.siftDown(s.cursors, k)
		}
		for i := s.takeOldestCursor(); i != 0 && t.left > 0; i = s.takeOldestCursor() {
			switch o := &s.orders[i]; {
			case displayed:
				s.meet(t, i, o.exposed, b.closingPrice, true)
			case s.reserveStands(t, i):
				s.meet(t, i, o.open-o.exposed, b.closingPrice, false)
			}
		}
		if t.left == 0 {
			return
		}
	}
}

// takeOldestCursor returns the oldest order that a cursor is at, or zero, and moves that cursor down its level.
// The cursors are a heap, with the oldest first.
func (s *Store) takeOldestCursor() slot {
	if len(s.cursors) == 0 {
		return 0
	}
	i := s.cursors[0]
	s.cursors[0] = s.orders[i].next
	if s.cursors[0] == 0 {
		last := len(s.cursors) - 1
		s.cursors[0], s.cursors = s.cursors[last], s.cursors[:last]
	}
	s.siftDown(s.cursors, 0)
	return i
}
