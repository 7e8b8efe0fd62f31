package book

import "cmp"

// amend applies rules L6, L9 and K5.
func (b *Book) amend(i slot, price Price, total Qty, stop Price) {
	s := b.store
	o := &s.orders[i]
	if s.rules1 { // Under Rules1, the stop price of an amend was not read.
		stop = NoPrice
	}
	if why := cmp.Or(b.checkAmend(i, price, total, stop), b.checkNewStop(i, stop)); why != 0 {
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
	movesStop := stop != NoPrice && stop != o.price
	keepsPlace := limit == oldLimit && open <= oldOpen && !movesStop
	if why := b.checkAmended(i, limit, open, keepsPlace); why != 0 {
		s.reject(b.symbol, o.id, why)
		return
	}

	e := s.emitFor(Amended, o)
	e.Price, e.Qty = limit, open
	if !limit.Valid() {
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
		b.arriveAnew(i, limit, open, stop)
	}
	b.settle()
}

// checkAmend checks what an amend says.
func (b *Book) checkAmend(i slot, price Price, total Qty, stop Price) Reason {
	o, a := &b.store.orders[i], b.store.attrs(i)
	switch {
	case b.phase == shut:
		return Closed
	case price == NoPrice && total == 0 && stop == NoPrice:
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

// checkNewStop checks the stop price that an amend gives, if it gives one.
func (b *Book) checkNewStop(i slot, stop Price) Reason {
	switch o := &b.store.orders[i]; {
	case stop == NoPrice:
	case o.queue != stops:
		return NotWaitingStop
	case !b.grid.On(stop):
		return BadStop
	case b.phase == atClosingPrice && stop != o.price:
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
	change := open - b.store.openQty(i)
	switch {
	// Under Rules1, the quantity could change by any amount.
	case b.phase == atClosingPrice && change%b.Lot() != 0 && !b.store.rules1:
		return NotByBoardLots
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

// arriveAnew gives an order that has left its queues a new time, limit and size, and a waiting stop any new trigger.
func (b *Book) arriveAnew(i slot, limit Price, open Qty, stop Price) {
	s := b.store
	o := &s.orders[i]
	o.seq = s.nextSeq()
	if o.queue == stops {
		stop = cmp.Or(stop, o.price)
		o.price, o.open = limit, open
		b.holdStop(i, stop)
		return
	}
	if o.queue == MarketOrders {
		o.queue = Lit
	}
	o.price, o.open = limit, open
	s.emptyOddPart(i)
	b.arrive(i)
}
