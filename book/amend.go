package book

// amend applies rules L6 and K5.
func (b *Book) amend(i slot, price Price, total Qty) {
	s := b.store
	o := &s.orders[i]
	if why := b.checkAmend(i, price, total); why != 0 {
		s.reject(b.symbol, o.id, why)
		return
	}
	oldLimit, oldOpen := s.limitOf(i), s.openQty(i)
	limit, open := oldLimit, oldOpen
	if price != NoPrice && b.phase != atClosingPrice {
		limit = storedLimit(o.side, price)
	}
	if total != 0 {
		open = total - o.filled
	}
	keepsPlace := limit == oldLimit && open <= oldOpen
	if why := b.checkAmended(i, limit, open, keepsPlace); why != 0 {
		s.reject(b.symbol, o.id, why)
		return
	}

	e := s.emitFor(Amended, o)
	if e.Price, e.Qty = limit, open; !limit.Valid() {
		e.Price = Market
	}
	switch {
	case open <= 0:
		e.Qty = oldOpen
		b.cancel(i, AmendedAway)
	case keepsPlace:
		b.reduce(i, open, e)
	default:
		e.takeOff(o, o.exposed, true)
		b.lift(i)
		b.arriveAnew(i, limit, open)
	}
	b.settle()
}

// checkAmend checks what an amend says.
func (b *Book) checkAmend(i slot, price Price, total Qty) Reason {
	o, a := &b.store.orders[i], b.store.attrs(i)
	switch {
	case b.phase == shut:
		return Closed
	case price == NoPrice && total == 0:
		return EmptyAmend
	case total != 0 && !total.Valid():
		return BadQty
	case price == NoPrice:
		return 0
	case b.phase != atClosingPrice:
		return b.checkPrice(o.queue.orderType(), price, o.flags&Dark != 0)
	case price != Market && !price.Valid(),
		storedLimit(o.side, price) != b.store.limitOf(i) && !(a.moved && price == a.limit):
		return NotAtClosingPrice
	}
	return 0
}

// checkAmended checks the order that an amend would leave.
func (b *Book) checkAmended(i slot, limit Price, open Qty, keepsPlace bool) Reason {
	o, a := &b.store.orders[i], b.store.attrs(i)
	if open <= 0 {
		return 0
	}
	odd := b.BoardLots(open) != open
	switch {
	case odd && a.peg != 0:
		return PegOddLot
	case odd && a.twin == 0 && b.store.room == 0 && o.queue != termsOrders && o.queue != stops:
		return Full
	case b.phase == atClosingPrice && o.queue == Lit && o.open == 0 && open >= b.Lot() && limit != b.closingPrice:
		// Its new board lots could not trade at their own price, and might cross the book there.
		return NotAtClosingPrice
	case !keepsPlace && o.queue == Lit && b.refusesPostOnly(o.flags, a.protection, o.side, limit, open):
		return WouldTake
	}
	return 0
}

// reduce lowers an order's open quantity where it stands. The board-lot part cannot grow by that; the odd one can.
func (b *Book) reduce(i slot, open Qty, e *Event) {
	s := b.store
	o, board := &s.orders[i], open
	if o.queue != termsOrders && o.queue != stops {
		board = b.BoardLots(open)
	}
	if board < o.open {
		e.takeOff(o, b.shrink(i, o.open-board), board == 0)
	}
	switch twin, odd := s.attrs(i).twin, open-board; {
	case twin != 0:
		fewer := s.orders[twin].open - odd
		b.consume(twin, fewer, fewer)
		s.retire(i)
	case odd > 0:
		twin = s.addOddPart(i, odd)
		s.orders[twin].seq = s.nextSeq()
		b.restPart(twin)
	}
}

// arriveAnew gives an order that has left its queues a new time, limit and size.
func (b *Book) arriveAnew(i slot, limit Price, open Qty) {
	s := b.store
	o := &s.orders[i]
	o.seq = s.nextSeq()
	if o.queue == stops {
		o.open, s.extras[i].limit = open, limit
		b.restPart(i)
		return
	}
	if o.queue == MarketOrders {
		o.queue = Lit
	}
	o.price, o.open, s.orders[s.attrs(i).twin].open = limit, open, 0
	b.arrive(i)
}
