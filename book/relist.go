package book

// Relist gives a shut book new rules, between two days (rule S7). It cancels the orders that are off the new tick,
// oldest first, and splits the others anew if the board lot has changed. They keep their time. It appends the events
// to out, and as with NewDay, changes to the display make none.
func (b hostedBook) Relist(r Rules, out []Event) []Event {
	s := b.store
	s.out = out
	if r.Tick != b.rules.Tick {
		b.changeTick(r)
	}
	b.changeRules(r)
	return s.finish()
}

// CancelAll cancels every order, oldest first, and appends the events to out.
func (b hostedBook) CancelAll(why Reason, out []Event) []Event {
	return b.cancelQueues(Lit, termsOrders, why, out)
}

// Remove takes an empty book out of its store, and frees its symbol's number.
func (b hostedBook) Remove() {
	b.pruneLadders()
	b.store.books[b.symbol] = nil
	b.store.bookCount--
}

// changeTick moves the orders to ladders of the new tick, since a ladder counts prices in ticks.
// The away quote goes with the old ladders.
func (b *Book) changeTick(r Rules) {
	s, grid := b.store, r.grid()
	for _, i := range b.list(Lit, termsOrders) {
		if !s.fitsGrid(i, grid) {
			b.cancel(i, OffNewTick)
		}
	}
	var parts []slot
	b.eachQueued(func(i slot) { parts = append(parts, i) })
	s.sortByTime(parts)
	exposed := make([]Qty, len(parts))
	for k, i := range parts {
		exposed[k] = s.orders[i].exposed
		b.dequeue(i)
	}
	b.pruneLadders()
	b.tally, b.terms = nil, nil
	b.setGrid(grid)
	for k, i := range parts {
		s.orders[i].exposed = exposed[k]
		b.enqueue(i)
	}
}

// fitsGrid reports whether an order's limit and its stop price would be taken on a grid.
func (s *Store) fitsGrid(i slot, g Grid) bool {
	o, a := &s.orders[i], s.attrs(i)
	limit := o.price
	if o.queue == stops {
		if !g.On(o.price) {
			return false
		}
		limit = a.limit
	}
	dark := o.flags&Dark != 0 || a.peg != 0
	return !limit.Valid() || g.On(limit) || dark && g.onHalf(limit)
}
