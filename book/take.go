package book

// simple reports whether an arriving order is whole board lots for the display, that nothing can stop once it trades.
func (b *Book) simple(o *order) bool {
	return o.queue == Lit && o.flags&^attribution == 0 && o.tif != FOK && b.phase == trading && !b.ranged &&
		b.lot.divides(int32(o.open))
}

// takeFront trades a simple order with the plain orders at the front of the other side. That needs no plan, because
// each trade stands whatever comes after it. It reports whether nothing more is in the order's reach. If something is,
// such as an iceberg or a dark order, a plan goes on from there, by the NBBO that the order met on arrival.
func (b *Book) takeFront(i slot, o *order) (finished bool) {
	s, l := b.store, b.lit(o.side.Other())
	if b.tally != nil || b.darkInReach(o.side.Other(), l.national()) {
		return false
	}
	for limit := l.rank(o.price); !l.empty() && limit >= l.best; {
		r := s.prices.first(l)
		var preferred slot
		if b.has.brokerPreference && o.preferred() != 0 {
			preferred = s.firstOfBroker(r, o.broker)
		}
		for level := s.prices.level(r); level.head != 0; {
			j := level.head
			if preferred != 0 {
				j, preferred = preferred, s.nextOfBroker(preferred)
			}
			maker := at(s.orders, j)
			if maker.flags&special != 0 {
				return false
			}
			qty := min(o.open, maker.open)
			e := b.emitTrade(i, j, maker.price, qty, ContinuousTrade)
			e.Match, e.Ref, e.Shown = s.numberMatch(true), maker.ref, qty
			b.sale(maker.price, qty)
			o.open, o.filled = o.open-qty, o.filled+qty
			if qty < maker.open {
				maker.open, maker.exposed, maker.filled = maker.open-qty, maker.open-qty, maker.filled+qty
				level.volume -= Volume(qty)
				return true
			}
			e.Marks |= Removed
			s.unchain(j)
			s.unlink(l, maker)
			s.forget(j)
			if o.open == 0 {
				return true
			}
		}
	}
	return true
}
