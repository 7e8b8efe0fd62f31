package book

// withdraw answers a request to cancel an order.
func (b *Book) withdraw(i slot, why Reason) {
	b.cancel(i, why)
	b.afterQuoting()
}

// afterQuoting settles the book after a command in which nothing traded and only displayed board lots can have come.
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
		s.emitCancelled(o, open, why).takeOff(o, o.exposed, true)
	}
	b.lift(i)
	o.open, s.orders[s.attrs(i).twin].open = 0, 0
	s.retire(i)
}

// lift takes both parts of an order out of their queues.
func (b *Book) lift(i slot) {
	b.dequeue(i)
	b.dequeue(b.store.attrs(i).twin)
}

func (s *Store) emitCancelled(o *order, qty Qty, why Reason) *Event {
	e := s.emitFor(Cancelled, o)
	e.Qty, e.Reason = qty, why
	return e
}

// takeOff notes that exposed shares of a part have gone, which is public if they were displayed.
func (e *Event) takeOff(o *order, exposed Qty, all bool) {
	if o.queue != Lit || exposed == 0 {
		return
	}
	e.Ref, e.Shown = o.ref, exposed
	if all {
		e.Marks |= Removed
	}
}
