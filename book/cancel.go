package book

// cancelLinked answers a request to cancel the order that link holds.
func (b *Book) cancelLinked(link *slot, why Reason) {
	s, i := b.store, *link
	o := at(s.orders, i)
	if o.queue != Lit || o.flags&(special|chained) != 0 {
		b.cancel(i, why)
		return
	}
	e := s.emit(Cancelled, b.symbol, o.id)
	e.Ref, e.Qty, e.Shown = o.ref, o.open, o.open
	e.Broker, e.Side, e.Reason, e.Marks = o.broker, o.side, why, Marks(o.flags&Anonymous)|Removed
	s.unlink(&b.ladders[Lit][o.side&1], o)
	*link = o.nextID
	s.release(i, o)
	b.count--
}

// afterCancel settles the book after a command in which nothing traded.
func (b *Book) afterCancel() {
	if b.followers != 0 {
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

func (b *Book) replace(link *slot, h hash, id OrderID, in *Order) {
	s := b.store
	if !b.passive(in) {
		if why := b.checkOrder(in, s.room+1); why != 0 {
			s.reject(b.symbol, id, why)
			return
		}
	}
	b.cancelLinked(link, Requested)
	b.enter(s.findHashed(h, id), id, in)
	b.afterCancel()
}
