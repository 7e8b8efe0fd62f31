package book

// withdraw answers a request to cancel an order.
func (b *Book) withdraw(i slot, why Reason) {
	b.cancel(i, why)
	b.afterQuoting()
}

// afterQuoting settles the book after a command that made no trade and brought no hidden order. Such a command can
// set something off only by moving the quote that dark orders and odd lots follow.
func (b *Book) afterQuoting() {
	if b.followers != 0 {
		b.settleQuote()
	}
}

func (b *Book) settleQuote() {
	if b.national(Buy) != b.settled[Buy] || b.national(Sell) != b.settled[Sell] {
		b.settle()
	}
}

// cancel cancels all that is open of an order, queued or not.
func (b *Book) cancel(i slot, why Reason) {
	s := b.store
	o := &s.orders[i]
	if open := s.openQty(i); open > 0 {
		s.emitCancelled(i, open, why).takeOff(o, o.exposed, true)
	}
	b.lift(i)
	o.open = 0
	s.emptyOddPart(i)
	s.retire(i)
}

// lift takes both parts of an order out of their queues.
func (b *Book) lift(i slot) {
	b.dequeue(i)
	if twin := b.store.attrs(i).twin; twin != 0 {
		b.dequeue(twin)
	}
}

// emptyOddPart leaves no shares in an order's odd-lot part, if it has one. That part must be in no queue.
func (s *Store) emptyOddPart(i slot) {
	if twin := s.attrs(i).twin; twin != 0 {
		s.orders[twin].open = 0
	}
}

func (s *Store) emitCancelled(part slot, qty Qty, why Reason) *Event {
	e := s.emitFor(Cancelled, &s.orders[part])
	e.Qty, e.Reason, e.Price = qty, why, s.cancelledPrice(s.limitOf(s.whole(part)))
	return e
}

// cancelledPrice returns the Price of the Cancelled event of an order with this limit. Under Rules1 it had none.
func (s *Store) cancelledPrice(limit Price) Price {
	if s.rules1 || !limit.Valid() {
		return NoPrice
	}
	return limit
}

// takeOff notes in the event that a part's exposed shares, or all of them, have left the display.
// It does nothing for a part that was not displayed.
func (e *Event) takeOff(o *order, exposed Qty, all bool) {
	if o.queue != Lit || exposed == 0 {
		return
	}
	e.Ref, e.Shown = o.ref, exposed
	if all {
		e.Marks |= Removed
	}
}
