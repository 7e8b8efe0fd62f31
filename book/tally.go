package book

// A plan walks the book order by order, which is the quickest way when it trades with most of what it meets.
// Three kinds of plan do not: one that is dropped, because a fill-or-kill order or a minimum quantity cannot be met,
// one that passes over dark orders for their minimums, and one that looks for the oldest dark order among many limits
// that are capped at one price. A book in which such walks have grown costly builds a tally of its orders, which
// answers all three questions without a walk, and drops it again once the flow has changed.
// The tally decides only how long a plan takes, never what it holds.

const (
	// stepsForgiven is how many wasted steps the store puts up with for each order that arrives. It is about
	// what keeping a tally would cost that order.
	stepsForgiven = 16
	// stepsToBuild is about what building a tally costs, in steps for each order of the book.
	stepsToBuild = 32
)

// waste counts the steps of a book's plans that came to nothing, less those that have been forgiven since.
type waste struct {
	steps uint64
	asOf  uint64 // the store's count of arrivals when steps was last brought up to date
}

func (w *waste) forgive(arrivals uint64) {
	w.steps -= min(w.steps, stepsForgiven*(arrivals-w.asOf))
	w.asOf = arrivals
}

// noteWaste counts steps that were wasted, or that would have been without the tally, and builds that when it is due.
// The count stops at twice what a tally costs, so that one is not kept for long after its last use.
func (b *Book) noteWaste(steps int) {
	price := stepsToBuild * uint64(b.count)
	b.waste.forgive(b.store.seq)
	b.waste.steps = min(b.waste.steps+uint64(steps), 2*price)
	if b.tally == nil && b.waste.steps > price {
		b.buildTally()
	}
}

func (b *Book) buildTally() {
	b.tally = newTree()
	b.eachQueued(b.addToTally)
}

// reviewTally drops a tally that has not been of use for a while.
func (b *Book) reviewTally() {
	b.waste.forgive(b.store.seq)
	if b.waste.steps == 0 {
		b.tally = nil
	}
}

// tallyList names some of the orders of one ladder: all of them, those that one broker is preferred for, or one owner's.
type tallyList struct {
	owner  SelfTradeKey
	broker Broker
	queue  Queue
	side   Side
	terms  Terms
}

// eachEntry gives the keys under which the tally holds a queued part: one for each list that it is in.
func (b *Book) eachEntry(i slot, visit func(treeKey)) {
	o, a := &b.store.orders[i], b.store.attrs(i)
	if o.queue != Lit && o.queue != termsOrders && !o.queue.dark() {
		return
	}
	all := tallyList{queue: o.queue, side: o.side, terms: a.terms}
	visit(all.keyOf(o))
	if o.queue.dark() && o.preferred() != 0 {
		visit(all.of(o.broker, SelfTradeKey{}).keyOf(o))
	}
	if a.key != (SelfTradeKey{}) {
		visit(all.of(o.broker, a.key).keyOf(o))
	}
}

func (l tallyList) of(broker Broker, owner SelfTradeKey) tallyList {
	l.broker, l.owner = broker, owner
	return l
}

func (l tallyList) keyOf(o *order) treeKey { return treeKey{l, l.side.rank(o.price), o.seq} }

// start lies before all of a list's orders, and end after those that are priced to trade at a limit.
func (l tallyList) start() treeKey          { return treeKey{l, unknownRank, 0} }
func (l tallyList) end(limit Price) treeKey { return treeKey{l, l.side.rank(limit), latestSeq} }

const latestSeq = 1<<64 - 1

func (b *Book) addToTally(i slot) {
	s := b.store
	b.eachEntry(i, func(key treeKey) { b.tally.insert(key, i, s.orders[i].open, s.leastTaker(i)) })
}

func (b *Book) removeFromTally(i slot) { b.eachEntry(i, b.tally.remove) }

// leastTaker returns the fewest shares that an incoming order must have left to trade with a part (rule D7).
func (s *Store) leastTaker(i slot) Qty {
	if o := &s.orders[i]; o.queue.dark() {
		return min(s.attrs(i).size, o.open)
	}
	return 0
}

// cannotSucceed reports whether the tally shows that a taker will fall short of the shares that it needs.
// It may meet the orders of one list, if lit is set, and those of a dark sweep, if there is one.
func (b *Book) cannotSucceed(t *taker, lit *tallyList, dark *darkSweep) bool {
	if t.needed == 0 || b.tally == nil {
		return false
	}
	var most Volume
	if lit != nil {
		most = b.mostFrom(t, *lit, t.limit)
	}
	for k := Queue(0); dark != nil && k < darkQueues; k++ {
		list := tallyList{queue: NonDisplay + k, side: dark.side}
		inReach := dark.levels[k] != 0 && dark.side.Reaches(dark.caps[k], dark.limit)
		if inReach && b.tally.first(list.start(), list.end(dark.limit), t.left) != 0 {
			most += b.mostFrom(t, list, dark.limit)
		}
	}
	if most >= Volume(t.needed) {
		return false
	}
	b.noteWaste(int(b.count))
	return true
}

// mostFrom returns a bound on the shares that a taker can have from one list, up to a limit.
func (b *Book) mostFrom(t *taker, list tallyList, limit Price) Volume {
	s := b.store
	key := s.attrs(t.slot).key
	if t.selfTrade == 0 || t.selfTrade == Suppress || key == (SelfTradeKey{}) {
		return b.tally.volume(list.start(), list.end(limit))
	}
	own := list.of(s.orders[t.slot].broker, key)
	// Shares that are decremented do not trade, so an order that needs all of them fails at its owner's too.
	stops := t.selfTrade == CancelNewest || t.selfTrade == Decrement && t.needed == t.wanted
	if stops && !list.queue.dark() {
		if i := b.tally.first(own.start(), own.end(limit), MaxQty); i != 0 {
			o := &s.orders[i]
			limit = o.price
			// Only a broker's preference that leaves this order out can put later ones ahead of it.
			if t.broker == 0 || o.preferred() != 0 {
				return b.tally.volume(list.start(), list.keyOf(o)) - Volume(o.open)
			}
		}
	}
	return b.tally.volume(list.start(), list.end(limit)) - b.tally.volume(own.start(), own.end(limit))
}

// planFromTally meets the dark orders that are executable at a price, as planByTime would, and moves the sweep on to
// the next levels with an order that would trade with what is left.
func (b *Book) planFromTally(t *taker, d *darkSweep, price Price) {
	if t.broker != 0 {
		b.meetOldest(t, d, price, t.broker)
	}
	b.meetOldest(t, d, price, 0)
	for k := range darkQueues {
		if d.levels[k] == 0 || b.executable(d, k) != price {
			continue
		}
		list := tallyList{queue: NonDisplay + k, side: d.side}
		d.levels[k] = 0
		if i := b.tally.first(list.end(price), list.end(unlimited(d.side.Other())), t.left); i != 0 {
			d.levels[k] = b.store.orders[i].level
		}
	}
}

// meetOldest meets the orders of the taker's broker or, given zero, the others.
func (b *Book) meetOldest(t *taker, d *darkSweep, price Price, broker Broker) {
	s := b.store
	b.tally.startWalk()
	for k := range darkQueues {
		if d.levels[k] != 0 && b.executable(d, k) == price {
			list := tallyList{queue: NonDisplay + k, side: d.side, broker: broker}
			from := list.keyOf(&s.orders[s.prices.level(d.levels[k]).head])
			from.seq = 0
			b.tally.include(keyRange{from, list.end(price)})
		}
	}
	for t.left > 0 {
		i := b.tally.nextOldest(t.left)
		if i == 0 || s.orders[i].seq >= d.before {
			break
		}
		if o := &s.orders[i]; broker != 0 || t.broker == 0 || o.preferred() != t.broker {
			s.meet(t, i, o.open, price, false)
		}
	}
	if b.tally.walk.passed {
		b.noteWaste(int(b.count))
	}
}
