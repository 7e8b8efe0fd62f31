package book

// holdStop queues a new or amended stop order, whole, at its stop price (rule L9).
func (b *Book) holdStop(i slot, stop Price) {
	s := b.store
	o := &s.orders[i]
	s.editAttrs(i).limit = o.price
	o.queue, o.price = stops, stop
	b.restPart(i)
	if b.last != NoPrice {
		b.noteForStops(b.last)
	}
}

// triggerStops lines up the stops that the latest sales have reached, behind those triggered before.
func (b *Book) triggerStops() {
	s := b.store
	start := len(s.triggered)
	for side, reach := range b.reach {
		for l := &b.ladders[stops][side]; l.best <= l.rank(reach); {
			i := s.prices.level(s.prices.first(l)).head
			b.dequeue(i)
			s.triggered = append(s.triggered, i)
		}
	}
	s.sortByTime(s.triggered[start:])
}

func (b *Book) stopArrives(i slot) {
	s := b.store
	o, a := &s.orders[i], s.editAttrs(i)
	s.emitFor(Triggered, o)
	o.seq, o.queue, o.price, a.limit = s.nextSeq(), s.continuousQueue(i), a.limit, NoPrice
	if o.queue == Lit && b.refusesPostOnly(o.flags, a.protection, o.side, o.price, o.open) {
		b.cancel(i, WouldTake)
		return
	}
	if b.phase == collecting && (o.tif == IOC || o.tif == FOK) { // Trading was interrupted before its turn came.
		b.cancel(i, Unfilled)
		return
	}
	b.arrive(i)
}
