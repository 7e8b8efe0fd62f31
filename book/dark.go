package book

import (
	"cmp"
	"math"
	"slices"
)

// The size that lets an order trade with dark orders at the touch (rule D4).
const (
	largeLots       = 50
	largeLotsValue  = 30_000 * int64(Dollar)
	largeAloneValue = 100_000 * int64(Dollar)
)

// darkCap returns the most that an order of a dark queue may pay, or false while the queue sleeps (rules D2, D5).
// Dark orders are kept by their limits and capped when they are read, so a change of the NBBO moves none of them.
func (b *Book) darkCap(q Queue, side Side, nbbo Quote) (Price, bool) {
	own, far := nbbo[side.index()], nbbo[side.Other().index()]
	switch {
	case nbbo.Locked(), q != NonDisplay && !nbbo.TwoSided():
		return NoPrice, false
	case far == NoPrice:
		return unlimited(side), true
	}
	inside := b.improved(side.Other(), nbbo, side)
	switch q {
	case midPegs:
		inside = side.Weaker(inside, nbbo.Midpoint(side))
	case primaryPegs:
		inside = own
	case improvePegs:
		inside = b.improved(side, nbbo, side)
	}
	return inside, inside.Valid()
}

// improved returns one side of the NBBO bettered by a tick or, on a one-tick spread, the midpoint as favoured rounds it.
func (b *Book) improved(side Side, nbbo Quote, favoured Side) Price {
	p := b.grid.behind(side.Other(), nbbo[side.index()])
	if nbbo.TwoSided() && p == nbbo[side.Other().index()] {
		return nbbo.Midpoint(favoured)
	}
	return p
}

// darkInReach reports whether a dark order of a side may be priced at that side's national quote, or better.
// No incoming order trades with any other (rule D4).
func (b *Book) darkInReach(side Side, touch int32) bool { return b.darkBound[side.index()] <= touch }

// darkSweep walks the dark orders of one side by executable price.
type darkSweep struct {
	side   Side
	limit  Price  // the worst price that the taker may have from them
	before uint64 // only older orders count
	caps   [darkQueues]Price
	levels [darkQueues]levelRef // the next of each queue
}

func (b *Book) newDarkSweep(side Side, nbbo Quote) darkSweep {
	d := darkSweep{side: side, before: math.MaxUint64}
	b.darkBound[side.index()] = afterAll
	for k := range darkQueues {
		if l := &b.ladders[NonDisplay+k][side.index()]; !l.empty() {
			b.darkBound[side.index()] = min(b.darkBound[side.index()], l.best)
			if limit, awake := b.darkCap(NonDisplay+k, side, nbbo); awake {
				d.caps[k], d.levels[k] = limit, b.store.prices.first(l)
			}
		}
	}
	return d
}

// executable returns the executable price of the next level of a queue.
func (b *Book) executable(d *darkSweep, k Queue) Price {
	return d.side.Weaker(b.store.prices.price(&b.ladders[NonDisplay+k][d.side.index()], d.levels[k]), d.caps[k])
}

// bestDark returns the best executable price that the sweep has left.
func (b *Book) bestDark(d *darkSweep) (best Price, found bool) {
	for k := range darkQueues {
		if d.levels[k] != 0 {
			if p := b.executable(d, k); !found || d.side.Reaches(p, best) {
				best, found = p, true
			}
		}
	}
	return best, found
}

// takeLevels moves the sweep past the levels that are executable at a price, and returns them.
func (b *Book) takeLevels(d *darkSweep, price Price) []levelRef {
	s := b.store
	s.group = s.group[:0]
	for k := range darkQueues {
		for d.levels[k] != 0 && b.executable(d, k) == price {
			s.group = append(s.group, d.levels[k])
			d.levels[k] = s.prices.next(&b.ladders[NonDisplay+k][d.side.index()], d.levels[k])
		}
	}
	return s.group
}

// darkSweepFor starts a sweep of the dark orders that an arriving order may trade with (rules D3, D4 and D8).
func (b *Book) darkSweepFor(t *taker) darkSweep {
	other := t.side.Other().index()
	d := b.newDarkSweep(other, t.nbbo)
	d.limit = t.limit
	touch := t.nbbo[other]
	if touch == NoPrice || d.levels == [darkQueues]levelRef{} {
		return d
	}
	switch seek := b.store.attrs(t.slot).seek; {
	case seek == SeekImprove || !b.large(t.slot, touch):
		// A midpoint that had to be rounded may have fallen on the touch.
		touch = t.side.Weaker(b.improved(other, t.nbbo, other), t.side.shortOf(touch))
	case seek == SeekTouch && b.lit(other).bestPrice() == touch:
		touch = t.side.shortOf(touch)
	}
	d.limit = t.side.Weaker(t.limit, touch)
	return d
}

func (b *Book) large(i slot, touch Price) bool {
	total := int64(b.store.orders[i].filled + b.store.openQty(i))
	value := total * int64(touch)
	return !b.has.darkSizeRule || value > largeAloneValue || value > largeLotsValue && total > largeLots*int64(b.Lot())
}

// planHidden plans an arriving dark or seek-dark order (rules D6 to D8).
func (b *Book) planHidden(t *taker) {
	s := b.store
	if q := s.orders[t.slot].queue; q > NonDisplay {
		limit, awake := b.darkCap(q, t.side, t.nbbo)
		if !awake {
			return
		}
		t.limit = t.side.Weaker(t.limit, limit)
	}
	t.needed = max(t.needed, s.minimumOf(t))
	if s.attrs(t.slot).seek == 0 {
		b.planBook(t)
	} else {
		d := b.darkSweepFor(t)
		b.planDarkAlone(t, &d)
	}
	b.requireMinimum(t)
}

// minimumOf returns the fewest shares that a dark taker trades at once (rule D7).
func (s *Store) minimumOf(t *taker) Qty { return min(s.attrs(t.slot).size, t.wanted) }

// requireMinimum drops a plan that falls short of the taker's minimum.
func (b *Book) requireMinimum(t *taker) {
	if s := b.store; t.traded < s.minimumOf(t) {
		b.noteWaste(len(s.steps))
		s.steps, t.traded, t.stopped = s.steps[:0], 0, false
	}
}

// planDarkAlone plans a sweep that meets no displayed order.
func (b *Book) planDarkAlone(t *taker, d *darkSweep) {
	if !b.cannotSucceed(t, nil, d) {
		b.planDark(t, d, d.limit)
	}
}

// planDark goes on with a sweep as far as a limit: at each price, the taker's own broker first.
func (b *Book) planDark(t *taker, d *darkSweep, limit Price) {
	for t.left > 0 {
		price, found := b.bestDark(d)
		if !found || !t.side.Reaches(limit, price) {
			return
		}
		if b.tally != nil {
			b.planFromTally(t, d, price)
			continue
		}
		levels := b.takeLevels(d, price)
		b.noteWaste(len(levels) - 1)
		if t.broker != 0 {
			b.planByTime(t, levels, price, d.before, true)
		}
		b.planByTime(t, levels, price, d.before, false)
	}
}

// planByTime meets the orders of levels that are capped at the same price, oldest first, through a heap of
// each level's next order: those of the taker's broker, or else the others.
func (b *Book) planByTime(t *taker, levels []levelRef, price Price, before uint64, ownBroker bool) {
	s := b.store
	heap := s.cursors[:0]
	for _, r := range levels {
		first := s.prices.level(r).head
		if ownBroker {
			first = s.firstOfBroker(r, t.broker)
		}
		if first != 0 {
			heap = append(heap, first)
		}
	}
	s.cursors = heap
	for k := len(heap)/2 - 1; k >= 0; k-- {
		s.siftDown(heap, k)
	}
	for len(heap) > 0 && t.left > 0 && s.orders[heap[0]].seq < before {
		i := heap[0]
		o := &s.orders[i]
		willing := t.left >= s.leastTaker(i)
		if willing && (ownBroker || t.broker == 0 || o.preferred() != t.broker) {
			s.meet(t, i, o.open, price, false)
		}
		heap[0] = o.next
		if ownBroker {
			heap[0] = s.nextOfBroker(i)
		}
		if !willing {
			b.noteWaste(1)
		}
		if heap[0] == 0 {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		s.siftDown(heap, 0)
	}
}

func (s *Store) siftDown(heap []slot, k int) {
	for child := 2*k + 1; child < len(heap); k, child = child, 2*child+1 {
		if child+1 < len(heap) && s.orders[heap[child+1]].seq < s.orders[heap[child]].seq {
			child++
		}
		if s.orders[heap[k]].seq < s.orders[heap[child]].seq {
			return
		}
		heap[k], heap[child] = heap[child], heap[k]
	}
}

// darkLevel is a level of dark orders whose price overlaps the other side. Two equal values hold the same orders
// with the same sizes: an order that joins a level changes its newest, and any other change lowers its volume.
type darkLevel struct {
	ref    levelRef
	price  Price
	newest uint64
	volume Volume
}

// crossDark applies rule D9.
//
// Orders that overlap and cannot trade, for a minimum quantity or post-only, would be tried again at every change of
// the quote. So the last overlap that gave nothing is remembered, with its prices reduced to their order, which is
// all that the outcome depends on. Meeting it again costs by the level and not by the order.
func (b *Book) crossDark() {
	// A buy's rank is its price negated, so this says that no dark buy's limit reaches a dark sell's.
	if -b.darkBound[Buy] < b.darkBound[Sell] {
		return
	}
	s, nbbo := b.store, b.NBBO()
	overlap := b.darkOverlap(nbbo)
	if len(overlap) == 0 || slices.Equal(overlap, b.stuck) {
		return
	}
	s.listed = s.listed[:0]
	for _, level := range overlap {
		s.listed = s.appendLevel(s.listed, level.ref)
	}
	s.sortByTime(s.listed)
	quiet := len(s.out)
	for _, i := range s.listed {
		if s.orders[i].flags&PostOnly == 0 {
			b.actAsIncoming(i, nbbo)
		}
	}
	if len(s.out) == quiet {
		b.stuck = append(b.stuck[:0], overlap...)
	}
}

// darkOverlap returns the levels that reach the best executable price of the other side, their prices numbered in order.
func (b *Book) darkOverlap(nbbo Quote) []darkLevel {
	s := b.store
	sweeps := [2]darkSweep{b.newDarkSweep(Buy, nbbo), b.newDarkSweep(Sell, nbbo)}
	bid, bids := b.bestDark(&sweeps[Buy])
	ask, asks := b.bestDark(&sweeps[Sell])
	if !bids || !asks || bid < ask {
		return nil
	}
	s.overlap = s.overlap[:0]
	for k := range sweeps {
		for p, found := b.bestDark(&sweeps[k]); found && ask <= p && p <= bid; p, found = b.bestDark(&sweeps[k]) {
			for _, r := range b.takeLevels(&sweeps[k], p) {
				lv := s.prices.level(r)
				s.overlap = append(s.overlap, darkLevel{r, p, s.orders[lv.tail].seq, lv.volume})
			}
		}
	}
	slices.SortFunc(s.overlap, func(x, y darkLevel) int {
		return cmp.Or(cmp.Compare(x.price, y.price), cmp.Compare(x.newest, y.newest))
	})
	var previous, number Price
	for k := range s.overlap {
		if level := &s.overlap[k]; level.price != previous {
			previous = level.price
			number++
		}
		s.overlap[k].price = number
	}
	return s.overlap
}

// actAsIncoming lets a resting dark order trade with older ones. Executable prices that overlap
// are inside the NBBO, so every such trade is at a better price and rules D3 and D4 bar none.
func (b *Book) actAsIncoming(i slot, nbbo Quote) {
	s := b.store
	o := &s.orders[i]
	t := b.newTaker(i, nbbo)
	limit, _ := b.darkCap(o.queue, o.side, nbbo)
	d := b.newDarkSweep(o.side.Other(), nbbo)
	d.before, d.limit = o.seq, o.side.Weaker(o.price, limit)
	s.steps, t.needed = s.steps[:0], s.minimumOf(&t)
	b.planDarkAlone(&t, &d)
	b.requireMinimum(&t)
	b.execute()
	if t.stopped {
		b.cancel(i, SelfTradeCancel)
	} else {
		s.retire(i)
	}
}
