package book

func (b *Book) emitAccepted(id OrderID, in *Order) *Event {
	e := b.store.emit(Accepted, b.symbol, id)
	e.Price, e.Qty, e.Broker, e.Side, e.Marks = in.Price, in.Qty, in.Broker, in.Side, Marks(in.Flags&Anonymous)
	return e
}

// create stores a lit order, in the index but in no queue.
func (b *Book) create(link *slot, id OrderID, in *Order) (slot, *order) {
	s := b.store
	i := s.take()
	*link = i
	b.count++
	o := at(s.orders, i)
	o.level, o.exposed = 0, 0
	o.id, o.seq, o.nextID, o.price, o.open, o.filled = id, s.nextSeq(), 0, in.Price, in.Qty, 0
	o.broker, o.symbol, o.side, o.queue, o.flags, o.tif = in.Broker, b.symbol, in.Side, Lit, in.Flags, in.TIF
	return i, o
}

// EnterPegged takes a LOC order of the freeze, which is pegged (rule C4), and appends its events to out.
func (b hostedBook) EnterPegged(id OrderID, o *Order, out []Event) []Event {
	s := b.store
	s.out = out
	b.enter(s.find(id), id, o, true)
	return s.finish()
}

// EnterWith takes an order that has instructions, and appends its events to out.
func (b hostedBook) EnterWith(id OrderID, o *Order, instructions Instructions, out []Event) []Event {
	s := b.store
	s.out, s.instructions = out, instructions
	b.enter(s.find(id), id, o, false)
	s.instructions = Instructions{}
	return s.finish()
}

func (b *Book) enter(link *slot, id OrderID, in *Order, pegged bool) {
	s := b.store
	if *link != 0 {
		s.reject(b.symbol, id, DuplicateID)
		return
	}
	// Most orders have nothing more to check, and no attribute to store.
	ordinary := in.plain() && b.regular(in.Price, in.Qty) && s.room > 0 && s.instructions == Instructions{}
	if !ordinary {
		if why := b.checkOrder(in, s.room); why != 0 {
			s.reject(b.symbol, id, why)
			return
		}
	}
	accepted := b.emitAccepted(id, in)
	i, o := b.create(link, id, in)
	switch {
	case !ordinary:
		b.place(i, in, pegged)
	case in.TIF == IOC || b.mayTake(in.Side, in.Price):
		b.arrive(i)
	default:
		// Its acceptance says that it is displayed, in place of a Displayed event.
		o.ref, o.exposed = s.nextRef(), o.open
		accepted.Ref, accepted.Shown = o.ref, o.exposed
		b.enqueue(i)
		return
	}
	b.settle()
}

// place gives a new order its attributes, and sends it to the queue that they call for.
func (b *Book) place(i slot, in *Order, pegged bool) {
	s := b.store
	o := &s.orders[i]
	o.price = storedLimit(in.Side, in.Price)
	if in.Seek != 0 && in.TIF == Day {
		o.tif = IOC
	}
	if in.TIF == OPG {
		b.mayHoldOPG = true
	}
	if in.Peg != 0 {
		o.flags |= Dark
	}
	a := attributes{
		key: in.Key, size: max(in.Show, in.MinQty), expire: in.Expire,
		protection: in.Protection, selfTrade: in.SelfTrade, terms: in.Terms, peg: in.Peg, seek: in.Seek,
		instructions: s.instructions,
	}
	if a != (attributes{}) {
		*s.editAttrs(i) = a
	}
	switch {
	case in.Stop != NoPrice:
		b.holdStop(i, in.Stop)
	case in.Type == Limit:
		o.queue = s.continuousQueue(i)
		b.arrive(i)
	default:
		o.queue = onCloseQueue(in.Type, pegged)
		b.arrive(i)
	}
}

func onCloseQueue(t OrderType, pegged bool) Queue {
	switch {
	case t == MOC:
		return MOCOrders
	case t == Offset:
		return OffsetOrders
	case pegged:
		return PeggedLOC
	}
	return LOCOrders
}

// continuousQueue returns the queue of a priced order for the continuous book.
func (s *Store) continuousQueue(i slot) Queue {
	a := s.attrs(i)
	switch {
	case a.terms != 0:
		return termsOrders
	case s.orders[i].flags&Dark != 0:
		return NonDisplay + Queue(a.peg)
	}
	return Lit
}

// split gives an order an open quantity, in its two parts (rule N4). A new odd-lot part is in no queue.
// Neither part may be queued, unless the caller sees to its level.
func (b *Book) split(i slot, open Qty) {
	s := b.store
	o := &s.orders[i]
	o.open = open
	if o.queue != termsOrders && o.queue != stops {
		o.open = b.BoardLots(open)
	}
	twin := s.attrs(i).twin
	switch odd := open - o.open; {
	case odd == 0 && twin == 0:
	case twin != 0:
		s.orders[twin].open = odd
	case s.room == 0:
		// Only a change of the board lot gets here: all else has seen to the room first.
		s.emitCancelled(i, odd, Full)
	default:
		s.addOddPart(i, odd)
	}
}

func (s *Store) addOddPart(i slot, odd Qty) slot {
	twin := s.take()
	s.editAttrs(i).twin = twin
	o := &s.orders[i]
	s.orders[twin] = order{
		id: o.id, seq: o.seq, price: o.price, open: odd,
		broker: o.broker, symbol: o.symbol, side: o.side, queue: oddLots, flags: o.flags &^ chained, tif: o.tif,
	}
	if o.queue.onClose() {
		s.orders[twin].queue = OnCloseOddLots
	}
	if s.extras[i].moved {
		s.orders[twin].price = s.extras[i].limit
	}
	s.extras[twin].attributes = attributes{key: s.extras[i].key, selfTrade: s.extras[i].selfTrade, twin: i}
	return twin
}

// rest books both parts of an order at its price and with its time, and frees it if nothing is open.
func (b *Book) rest(i slot) {
	s := b.store
	o := &s.orders[i]
	if o.queue == Lit && !o.price.Valid() {
		o.queue = MarketOrders
	}
	if twin := s.attrs(i).twin; twin != 0 {
		odd := &s.orders[twin]
		odd.price, odd.seq = o.price, o.seq
		if s.extras[i].moved {
			odd.price = s.extras[i].limit
		}
		b.restPart(twin)
	}
	b.restPart(i)
	s.retire(i)
}

func (b *Book) restPart(i slot) {
	switch o := &b.store.orders[i]; {
	case o.open == 0:
	case o.queue == Lit:
		b.display(i, b.store.peak(i))
	default:
		o.exposed = o.open
		b.enqueue(i)
	}
}

// peak returns the size of a lit order's next displayed part.
func (s *Store) peak(i slot) Qty {
	if show := s.attrs(i).size; show != 0 {
		return min(show, s.orders[i].open)
	}
	return s.orders[i].open
}

// display queues a lit order with a new displayed part.
func (b *Book) display(i slot, shown Qty) {
	s := b.store
	o := &s.orders[i]
	o.ref, o.exposed = s.nextRef(), shown
	b.enqueue(i)
	s.emitDisplayed(o)
}

func (s *Store) emitDisplayed(o *order) {
	e := s.emitFor(Displayed, o)
	e.Ref, e.Price, e.Shown = o.ref, o.price, o.exposed
}
