package book

import (
	"slices"
)

// Queue is one of the places where a book keeps orders, each by price and time. Its numbers are stored in snapshots.
type Queue uint8

// The queues that a call draws on.
const (
	Lit            Queue = iota // displayed orders, each counted at its displayed size
	MarketOrders                // collected for an opening call
	MOCOrders                   // this queue and the next three hold only board-lot parts
	LOCOrders                   // entered before the freeze or in an extension
	PeggedLOC                   // at their own limits
	OffsetOrders                // at their own limits
	OnCloseOddLots              // the odd-lot parts of the orders in the four queues above
	NonDisplay                  // dark orders that are not pegged

	// The pegs follow NonDisplay in the order of their Peg values.
	midPegs
	primaryPegs
	improvePegs
	marketPegs

	oddLots
	stops // by their stop prices, nearest to triggering first
	termsOrders

	// Reserves is no queue of its own: it is the part of the Lit orders that is not displayed.
	Reserves
)

const darkQueues = marketPegs - NonDisplay + 1

// between takes one comparison, because a queue before first wraps around to a large number.
func (q Queue) between(first, last Queue) bool { return q-first <= last-first }

func (q Queue) dark() bool    { return q.between(NonDisplay, marketPegs) }
func (q Queue) odd() bool     { return q == oddLots || q == OnCloseOddLots }
func (q Queue) onClose() bool { return q.between(MOCOrders, OnCloseOddLots) }

// followsQuote reports whether a change of the NBBO can make the queue's orders trade.
func (q Queue) followsQuote() bool { return q.between(NonDisplay, oddLots) }

func (q Queue) orderType() OrderType {
	switch q {
	case MOCOrders:
		return MOC
	case LOCOrders, PeggedLOC:
		return LOC
	case OffsetOrders:
		return Offset
	}
	return Limit
}

func (b *Book) ladderOf(i slot) *ladder {
	if o := &b.store.orders[i]; o.queue < termsOrders {
		return &b.ladders[o.queue][o.side.index()]
	}
	return b.termsLadder(i)
}

// enqueue puts a part at the back of its queue. Its price and exposed quantity are set.
func (b *Book) enqueue(i slot) {
	if checked {
		b.assertCanQueue(i)
	}
	o := &b.store.orders[i]
	b.countQueued(o, 1)
	b.store.link(b.ladderOf(i), i, o)
	if b.tally != nil {
		b.addToTally(i)
		b.reviewTally()
	}
}

// dequeue takes a part out of its queue, if it is in one.
func (b *Book) dequeue(i slot) {
	s := b.store
	o := &s.orders[i]
	if o.level == 0 {
		return
	}
	b.countQueued(o, -1)
	if b.tally != nil {
		b.removeFromTally(i)
	}
	if o.flags&chained != 0 {
		s.unchain(i)
	}
	s.unlink(b.ladderOf(i), o)
	o.level, o.exposed = 0, 0
}

func (b *Book) countQueued(o *order, change int32) {
	switch {
	case o.queue < NonDisplay:
	case o.queue.dark():
		side := o.side.index()
		b.darks[side] += change
		b.followers += change
		b.darkBound[side] = min(b.darkBound[side], side.rank(o.price))
		if b.darks[side] == 0 {
			b.darkBound[side] = afterAll
		}
	case o.queue == oddLots:
		b.followers += change
	case o.queue == stops:
		// A waiting stop holds room for the odd-lot part that it may need when it triggers.
		b.store.room -= change
	}
}

// shrink takes shares off a part, the reserve first, and returns how many of them were exposed.
func (b *Book) shrink(i slot, qty Qty) Qty {
	o := &b.store.orders[i]
	exposed := max(0, o.exposed-(o.open-qty))
	b.consume(i, qty, exposed)
	return exposed
}

// consume takes shares off a part, of which some were exposed. A part with none left leaves its queue.
func (b *Book) consume(i slot, qty, exposed Qty) {
	if checked {
		b.assertCanConsume(i, qty, exposed)
	}
	o := &b.store.orders[i]
	o.open -= qty
	if o.open == 0 {
		b.dequeue(i)
		return
	}
	if o.level == 0 { // It is arriving, and exposes nothing yet.
		return
	}
	o.exposed -= exposed
	b.store.prices.level(o.level).volume -= Volume(exposed)
	if b.tally != nil {
		b.removeFromTally(i)
		b.addToTally(i)
	}
}

// retire frees what is used up of an order: its odd-lot part, or all of it.
func (s *Store) retire(i slot) {
	if twin := s.attrs(i).twin; twin != 0 {
		if s.orders[twin].open > 0 {
			return
		}
		s.release(twin, &s.orders[twin])
		s.extras[i].twin = 0
	}
	if s.orders[i].open == 0 {
		s.forget(i)
	}
}

// appendLevel appends the parts of one level.
func (s *Store) appendLevel(dst []slot, r levelRef) []slot {
	for i := s.prices.level(r).head; i != 0; i = s.orders[i].next {
		dst = append(dst, i)
	}
	return dst
}

// appendOrders appends the orders of a ladder. An order with two parts is left to its board-lot part.
func (s *Store) appendOrders(dst []slot, l *ladder) []slot {
	for r := s.prices.first(l); r != 0; r = s.prices.next(l, r) {
		for i := s.prices.level(r).head; i != 0; i = s.orders[i].next {
			if whole := s.whole(i); whole == i || s.orders[whole].level == 0 {
				dst = append(dst, whole)
			}
		}
	}
	return dst
}

// list returns the orders of the queues from first to last, oldest first. The next list overwrites it.
func (b *Book) list(first, last Queue) []slot {
	s := b.store
	s.listed = s.listed[:0]
	b.eachLadder(first, last, func(l *ladder) { s.listed = s.appendOrders(s.listed, l) })
	s.sortByTime(s.listed)
	return s.listed
}

func (b *Book) eachQueued(visit func(slot)) {
	s := b.store
	b.eachLadder(Lit, termsOrders, func(l *ladder) {
		for r := s.prices.first(l); r != 0; r = s.prices.next(l, r) {
			for i := s.prices.level(r).head; i != 0; i = s.orders[i].next {
				visit(i)
			}
		}
	})
}

func (b *Book) eachLadder(first, last Queue, visit func(*ladder)) {
	for q := first; q <= min(last, stops); q++ {
		visit(&b.ladders[q][Buy])
		visit(&b.ladders[q][Sell])
	}
	if last == termsOrders {
		for _, t := range b.terms {
			visit(&t.ladders[Buy])
			visit(&t.ladders[Sell])
		}
	}
}

// restoreTimeOrder mends the levels that parts joined with an old time. The feed knows only the back of a queue,
// so a displayed order that another has got ahead of is displayed again.
func (s *Store) restoreTimeOrder(joined []slot) {
	s.group = s.group[:0]
	for _, i := range joined {
		if o := &s.orders[i]; o.level != 0 && o.prev != 0 && s.orders[o.prev].seq > o.seq {
			s.group = append(s.group, o.level)
		}
	}
	slices.Sort(s.group)
	for _, r := range slices.Compact(s.group) {
		s.cursors = s.appendLevel(s.cursors[:0], r)
		s.sortByTime(s.cursors)
		lv, prev := s.prices.level(r), slot(0)
		for _, i := range s.cursors {
			s.unchain(i)
			o := &s.orders[i]
			if prev != 0 && o.queue == Lit && o.ref < s.orders[prev].ref {
				s.emitFor(Withdrawn, o).takeOff(o, o.exposed, true)
				o.ref = s.nextRef()
				s.emitDisplayed(o)
			}
			if prev != 0 {
				s.orders[prev].next = i
			}
			o.prev, o.next = prev, 0
			prev = i
		}
		lv.head, lv.tail = s.cursors[0], prev
	}
}
