package book

// arrive takes an order through the book. It is in no queue, and its board-lot slot holds all its open quantity.
func (b *Book) arrive(i slot) {
	s := b.store
	o := &s.orders[i]
	nbbo := b.NBBO()
	simple := b.simple(o)
	if simple {
		o.price = b.tickLimited(o.side, o.price)
		if b.takeFront(i, o) {
			b.bookRest(i, o)
			return
		}
	}
	b.split(i, o.open)
	if b.phase == collecting || o.queue.onClose() || b.phase == atClosingPrice && o.queue != Lit {
		b.rest(i)
		return
	}
	a := s.attrs(i)
	// A simple order has its tick limit already, from the quote that it met before it traded.
	if a.peg == 0 && !simple {
		o.price = b.tickLimited(o.side, o.price)
	}
	postOnly := o.flags&PostOnly != 0
	wouldTake := postOnly && o.queue == Lit && o.open > 0 && !b.repricePostOnly(o)

	s.steps = s.steps[:0]
	t := b.newTaker(i, nbbo)
	if o.tif == FOK {
		t.needed = t.wanted
	}
	if !postOnly && t.left > 0 && !b.oddLotFails(i, nbbo) {
		b.planBoardLots(&t)
	}
	complete, stopped := t.complete(), t.stopped
	if a.twin != 0 && !stopped && b.phase == trading {
		t = b.planOddPart(i, nbbo)
		complete, stopped = complete && t.complete(), t.stopped
	}
	if o.tif == FOK && !complete {
		b.noteWaste(len(s.steps))
		b.cancel(i, Killed)
		return
	}
	b.execute()

	switch {
	case stopped:
		b.cancel(i, SelfTradeCancel)
	case b.ranged && o.tif != IOC && b.stoppedByRanges(i):
		b.interrupt()
		b.rest(i)
	case o.tif == IOC, a.peg == 0 && !o.price.Valid():
		b.cancel(i, Unfilled)
	case wouldTake || !b.protect(i):
		b.cancel(i, Protected)
	default:
		b.rest(i)
	}
	b.refill()
}

// planOddPart adds the plan of an order's odd-lot part to that of its board lots.
func (b *Book) planOddPart(i slot, nbbo Quote) taker {
	t := b.newTaker(b.store.attrs(i).twin, nbbo)
	t.limit = b.store.orders[i].price
	b.planOddLot(&t)
	return t
}

// oddLotFails reports whether a fill-or-kill order will be killed for its odd lot, which spares the longer plan of
// its board lots.
func (b *Book) oddLotFails(i slot, nbbo Quote) bool {
	s := b.store
	if s.orders[i].tif != FOK || s.attrs(i).twin == 0 || b.phase != trading {
		return false
	}
	odd := b.planOddPart(i, nbbo)
	s.steps = s.steps[:0]
	return !odd.complete()
}

// bookRest frees, cancels or displays what is left of a simple order.
func (b *Book) bookRest(i slot, o *order) {
	switch {
	case o.open == 0:
		b.store.forget(i)
	case o.tif == IOC || !o.price.Valid():
		b.store.emitCancelled(i, o.open, Unfilled)
		b.store.forget(i)
	default:
		b.display(i, o.open)
	}
}

// tickLimited applies rule L3 to a limit.
func (b *Book) tickLimited(side Side, limit Price) Price {
	if !b.has.tickLimit || b.phase != trading {
		return limit
	}
	from := priceOfRank(b.national(side.Other()))
	if from == NoPrice {
		if limit.Valid() {
			return limit
		}
		from = b.LastOrClose()
	}
	furthest := from + tickLimit(from)
	if side == Sell {
		furthest = from - tickLimit(from)
	}
	if limit.Valid() && side.Reaches(furthest, limit) {
		return limit
	}
	low, high := b.band()
	return min(max(b.grid.Within(side, furthest), b.grid.Lowest(), low), high)
}

// repricePostOnly keeps a post-only order behind the other side (rule L5), and reports whether it can be booked.
// One that does not ask for this has been turned away before.
func (b *Book) repricePostOnly(o *order) bool {
	quote := b.lit(o.side.Other()).bestPrice()
	if quote == NoPrice || !o.side.Reaches(o.price, quote) {
		return true
	}
	if b.phase == atClosingPrice {
		return false
	}
	o.price = b.grid.behind(o.side, quote)
	return true
}

// protect applies rules L7 and K5 to the rest of an order, and reports whether it can be booked.
func (b *Book) protect(i slot) bool {
	o, protection := &b.store.orders[i], b.store.attrs(i).protection
	if protection == Directed || o.open == 0 || o.queue.dark() {
		return true
	}
	away := priceOfRank(b.lit(o.side.Other()).away)
	if away == NoPrice || !o.side.Reaches(o.price, away) {
		return true
	}
	inside := b.grid.behind(o.side, away)
	if protection == ProtectCancel || b.phase == atClosingPrice || !inside.Valid() {
		return false
	}
	o.price = inside
	return true
}

// refill shows a new part of each iceberg whose displayed part is used up (rules L2 and K4).
func (b *Book) refill() {
	s := b.store
	if len(s.refills) == 0 {
		return
	}
	s.sortByTime(s.refills)
	for _, i := range s.refills {
		// The slot may have been freed since, but not taken again: nothing is stored while orders trade.
		o := &s.orders[i]
		if o.open == 0 {
			continue
		}
		b.dequeue(i)
		if b.phase == atClosingPrice && o.price != b.closingPrice {
			a := s.editAttrs(i)
			a.moved, a.limit, o.price = true, o.price, b.closingPrice
		}
		o.seq = s.nextSeq()
		b.display(i, s.peak(i))
	}
	s.refills = s.refills[:0]
}

// settle does what a command has set off: dark orders that can now meet, odd lots that the quote has reached,
// and stops, each of which sets off the same in turn.
func (b *Book) settle() {
	s := b.store
	if b.phase != trading && !b.interrupted {
		b.reach = [2]Price{}
		return
	}
	for next := 0; ; next++ {
		if b.followers != 0 && b.phase == trading {
			if ranks := b.nationalRanks(); ranks != b.settled {
				b.settled = ranks
				b.crossDark()
			}
			if b.followers > b.darks[Buy]+b.darks[Sell] {
				b.fillOddLots(b.NBBO())
			}
		}
		if b.reach[Buy] != NoPrice && !(b.ladders[stops][Buy].empty() && b.ladders[stops][Sell].empty()) {
			b.triggerStops()
		}
		b.reach = [2]Price{}
		if next == len(s.triggered) {
			s.triggered, b.interrupted = s.triggered[:0], false
			if checked {
				b.assertSettled()
			}
			return
		}
		b.stopArrives(s.triggered[next])
	}
}
