package book

// Collect makes the book take orders without trading, until Open (rules P1 and S6).
func (b hostedBook) Collect() { b.phase = collecting }

// Open starts continuous trading and appends what that sets off to out. A book that was collecting must have had its
// call, so that it is not crossed. What is left of market orders is booked at price (rule P4), or without the tick
// limit cancelled.
func (b hostedBook) Open(price Price, out []Event) []Event {
	s := b.store
	s.out = out
	b.endCall(price)
	b.phase = trading
	if b.last != NoPrice {
		b.noteForStops(b.last)
	}
	b.settled = b.nationalRanks()
	b.crossDark()
	b.settle()
	return s.finish()
}

// EndCall is the part of Open that follows any call, for one that no continuous trading comes after.
func (b hostedBook) EndCall(price Price, out []Event) []Event {
	b.store.out = out
	b.endCall(price)
	return b.store.finish()
}

func (b *Book) endCall(price Price) {
	b.cancelOPG()
	b.bookMarketOrders(b.grid.Ceil(price))
}

// cancelOPG cancels, oldest first, what is left of the orders that were for the opening call only (rule P5).
func (b *Book) cancelOPG() {
	if !b.mayHoldOPG {
		return
	}
	b.mayHoldOPG = false
	for _, i := range b.list(Lit, oddLots) {
		if b.store.orders[i].tif == OPG {
			b.cancel(i, OpeningOver)
		}
	}
}

func (b *Book) bookMarketOrders(price Price) {
	s := b.store
	s.listed = s.listed[:0]
	gather := func(l *ladder) {
		if r := s.prices.first(l); r != 0 && !s.prices.price(l, r).Valid() {
			s.listed = s.appendLevel(s.listed, r)
		}
	}
	for _, q := range [...]Queue{MarketOrders, NonDisplay, oddLots, termsOrders} {
		b.eachLadder(q, q, gather)
	}
	s.sortByTime(s.listed)
	for _, part := range s.listed {
		i := s.whole(part)
		if !b.has.tickLimit {
			if s.orders[part].symbol != 0 {
				b.cancel(i, Unfilled)
			}
			continue
		}
		b.dequeue(part)
		s.orders[part].price = price
		if o := &s.orders[i]; o.level == 0 {
			o.price = price
			if o.queue == MarketOrders {
				o.queue = Lit
			}
		}
		b.restPart(part)
	}
	if b.has.tickLimit {
		s.restoreTimeOrder(s.listed)
	}
}

// Shut makes the book refuse all but cancels and on-close orders.
func (b hostedBook) Shut() { b.phase = shut }

// OpenAtClosingPrice starts the closing price session (rule K1).
func (b hostedBook) OpenAtClosingPrice(price Price) { b.phase, b.closingPrice = atClosingPrice, price }

// RestoreLimits gives the icebergs that moved to the closing price their own limits back (rule K4),
// and appends the events to out.
func (b hostedBook) RestoreLimits(out []Event) []Event {
	s := b.store
	s.out = out
	for _, i := range b.list(Lit, termsOrders) {
		o, a := &s.orders[i], s.attrs(i)
		if !a.moved {
			continue
		}
		shown := o.exposed
		b.dequeue(i)
		o.price, a.limit, a.moved = a.limit, NoPrice, false
		if shown > 0 {
			s.emitFor(Withdrawn, o).takeOff(o, shown, true)
			b.display(i, shown)
		}
	}
	s.restoreTimeOrder(s.listed)
	return s.finish()
}

// CancelOnClose cancels the on-close orders, oldest first, and appends the events to out.
func (b hostedBook) CancelOnClose(why Reason, out []Event) []Event {
	return b.cancelQueues(MOCOrders, OnCloseOddLots, why, out)
}

func (b *Book) cancelQueues(first, last Queue, why Reason, out []Event) []Event {
	b.store.out = out
	for _, i := range b.list(first, last) {
		b.cancel(i, why)
	}
	return b.store.finish()
}

// Expire cancels the GTD orders that are dated no later than through and, if day is true, the day orders too. It
// cancels the oldest first and appends the events to out. The cancels do not make any other order trade or move.
func (b *Book) Expire(day bool, through Date, out []Event) []Event {
	s := b.store
	s.out = out
	for _, i := range b.list(Lit, termsOrders) {
		if tif := s.orders[i].tif; tif == GTD && s.attrs(i).expire <= through || day && !tif.carriesOver() {
			b.cancel(i, Expired)
		}
	}
	return s.finish()
}

// NewDay forgets the day's trades and the away quote, and takes a new previous close (rule S5). If that changes the
// board lot, the orders are split anew; an odd lot that cannot be kept is cancelled, and its event appended to out.
// Changes to the display make no event: call Republish once the new day's feed has begun.
func (b hostedBook) NewDay(prevClose Price, out []Event) []Event {
	s := b.store
	s.out = out
	rules := b.rules
	rules.PrevClose = prevClose
	b.tape, b.closingPrice = tape{}, NoPrice
	b.setAway(Quote{})
	b.changeRules(rules)
	return s.finish()
}

// changeRules takes up rules with the same tick, and splits the orders anew if their board lot is another.
func (b *Book) changeRules(r Rules) {
	s, oldLot := b.store, b.Lot()
	b.setRules(r)
	b.settled = b.nationalRanks()
	if b.Lot() != oldLot {
		orders := b.list(Lit, termsOrders)
		shown := make([]Qty, len(orders))
		for k, i := range orders {
			// A stop is not split until it triggers, and must keep the room that it holds.
			shown[k] = s.orders[i].exposed
			if s.orders[i].queue != stops {
				b.lift(i)
			}
		}
		for k, i := range orders {
			b.splitAnew(i, shown[k])
		}
	}
}

func (b *Book) splitAnew(i slot, shown Qty) {
	s := b.store
	o, a, open := &s.orders[i], s.attrs(i), s.openQty(i)
	if odd := open - b.BoardLots(open); odd > 0 && a.peg != 0 {
		s.emitCancelled(i, odd, PegOddLot)
		b.shrink(i, odd)
		open -= odd
	}
	roundUp := func(q Qty) Qty { return b.BoardLots(min(q+b.Lot()-1, MaxQty)) }
	iceberg := a.size != 0 && o.flags&Dark == 0 && a.seek == 0
	if iceberg {
		a.size = roundUp(a.size)
	}
	if o.queue == stops {
		s.retire(i)
		return
	}
	b.split(i, open)
	events := len(s.out)
	b.rest(i)
	s.out = s.out[:events]
	if iceberg && o.queue == Lit && shown > 0 && o.exposed > roundUp(shown) {
		b.consume(i, 0, o.exposed-roundUp(shown))
	}
}

// Republish appends a Displayed event for each displayed part, in queue order.
func (b hostedBook) Republish(out []Event) []Event {
	s := b.store
	s.out = out
	for _, i := range b.list(Lit, Lit) {
		s.emitDisplayed(&s.orders[i])
	}
	return s.finish()
}
