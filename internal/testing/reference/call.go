package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// class is a kind of volume in a call.
type class int

const (
	atMarket      class = iota // MOC, and market orders in an opening call
	limitOnClose               // with displayed, the L of rule A2
	peggedAtLimit              // the Q of rule A2
	displayed
	reserve
	nonDisplay
	lastRanked // passive pegged LOC and closing offset orders
)

// interest is one part of an order in a call.
type interest struct {
	*order
	class class
	price book.Price // what it counts at
	qty   book.Qty
	call  bool // it is a call order in rule A1

	allowance *book.Volume // what its group may still trade, under rule A3
}

func (o *order) bookInterest() []*interest {
	return []*interest{
		{order: o, class: displayed, price: o.Price, qty: o.shown},
		{order: o, class: reserve, price: o.Price, qty: o.board - o.shown},
	}
}

func where(all []*interest, test func(*interest) bool) []*interest {
	return slices.DeleteFunc(slices.Clone(all), func(i *interest) bool { return !test(i) })
}

func ofClass(all []*interest, classes ...class) []*interest {
	return where(all, func(i *interest) bool { return slices.Contains(classes, i.class) })
}

func ofSide(all []*interest, side book.Side) []*interest {
	return where(all, func(i *interest) bool { return i.Side == side })
}

func executableAt(all []*interest, price book.Price) []*interest {
	return where(all, func(i *interest) bool { return reaches(i.Side, i.price, price) })
}

// volumeAt sums by side what is executable at a price: all of it, and that of call orders.
func volumeAt(all []*interest, price book.Price) (total, call [2]book.Volume) {
	for _, i := range all {
		if reaches(i.Side, i.price, price) {
			total[i.Side] += book.Volume(i.qty)
			if i.call {
				call[i.Side] += book.Volume(i.qty)
			}
		}
	}
	return total, call
}

func (s *symbol) callPrice(all []*interest, reference book.Price) book.Price {
	return s.choose(all, reference, s.ticksToTry(all, reference))
}

// ticksToTry returns every tick but those far from all limits and landmarks. There are up to two thousand million
// ticks, and along a stretch that holds none of these only the distance from the reference changes, so an end wins.
func (s *symbol) ticksToTry(all []*interest, landmarks ...book.Price) []book.Price {
	const near = 4
	if low, high := s.band(); s.m.model.PriceBand != 0 {
		landmarks = append(landmarks, low, high)
	}
	for _, i := range all {
		if i.class != atMarket {
			landmarks = append(landmarks, i.price)
		}
	}
	slices.Sort(landmarks)
	var ticks []book.Price
	for _, p := range slices.Compact(landmarks) {
		below, above := s.roundDown(p), s.roundUp(p)
		for range near {
			ticks = append(ticks, below, above)
			below, above = s.roundDown(below-1), s.roundUp(above+1)
		}
	}
	slices.Sort(ticks)
	return slices.Compact(ticks)
}

// bestPrice is rule A1. It returns book.NoPrice if nothing trades at any of the ticks.
func bestPrice(all []*interest, reference book.Price, ticks []book.Price) book.Price {
	price, best := book.NoPrice, []int64(nil)
	for _, p := range ticks {
		total, call := volumeAt(all, p)
		volume := min(total[book.Buy], total[book.Sell])
		imbalance := max(0, call[book.Buy]-total[book.Sell]) + max(0, call[book.Sell]-total[book.Buy])
		distance := max(p-reference, reference-p)
		score := [...]int64{int64(volume), -int64(imbalance), -int64(distance), int64(p)}
		if volume > 0 && slices.Compare(score[:], best) > 0 {
			price, best = p, append(best[:0], score[:]...)
		}
	}
	return price
}

// call is an allocation in progress.
type call struct {
	*symbol
	price  book.Price
	kind   book.TradeKind
	step   uint8
	public book.Volume

	onCloseInPublic bool // an on-close order has had a public trade
}

// executableInClose returns what can trade in a closing call at a price, passive pegged orders included (A4).
func (s *symbol) executableInClose(price book.Price) []*interest {
	all := s.closingInterest()
	for _, i := range all {
		if s.m.venue.PassivePegs && i.pegged && i.reaches(price) && !reaches(i.Side, i.price, price) {
			i.class, i.price = lastRanked, i.Price
		}
	}
	return executableAt(all, price)
}

func (c *call) allocateClose() {
	all := c.executableInClose(c.price)
	if c.m.venue.PriceBeforeBroker {
		c.byPriceBrokerTime(all)
	} else {
		c.byClass(all)
	}
	if c.MarketMaker != 0 && (c.onCloseInPublic || c.m.rules == market.Rules1) {
		c.fillByMarketMaker(where(all, func(i *interest) bool { return i.call }))
	}
}

// ranked returns the buys and then the sells, each sorted by a rank and then by time.
func ranked(all []*interest, rank func(a, b *interest) int) []*interest {
	return slices.SortedStableFunc(slices.Values(all), func(a, b *interest) int {
		return cmp.Or(cmp.Compare(a.Side, b.Side), rank(a, b), cmp.Compare(a.time, b.time))
	})
}

func byPrice(a, b *interest) int { return bestFirst(a.Side, a.price, b.price) }

// byClass is rule A2.
func (c *call) byClass(all []*interest) {
	m := ranked(ofClass(all, atMarket), byPrice)
	q := ranked(ofClass(all, peggedAtLimit), byPrice)
	l := ranked(ofClass(all, limitOnClose, displayed), byPrice)
	lq := ranked(slices.Concat(l, q), byPrice)
	h := ranked(ofClass(all, reserve, nonDisplay), func(a, b *interest) int {
		return cmp.Or(byPrice(a, b), cmp.Compare(a.class, b.class))
	})
	c.pairSameBrokerFirst(m, m)
	c.pairSameBrokerFirst(m, lq)
	c.pair(m, h, anyBroker)
	c.pairSameBrokerFirst(l, l)
	c.pair(h, lq, anyBroker)
	c.pairSameBrokerFirst(q, l)
	c.pair(h, h, anyBroker)
	last := ranked(ofClass(all, lastRanked), c.byGroup)
	c.pair(last, slices.Concat(m, lq, h, last), anyBroker)
}

// byGroup ranks the groups of rule A3, or in an opening call those of P3. It is zero within a group.
func (c *call) byGroup(a, b *interest) int {
	kind := func(i *interest) class {
		if i.class == limitOnClose || i.class == peggedAtLimit {
			return displayed
		}
		return i.class
	}
	byKind := cmp.Compare(kind(a), kind(b))
	switch {
	case a.class == lastRanked || b.class == lastRanked || a.class == atMarket || b.class == atMarket:
		return byKind
	case c.kind == book.ClosingTrade && c.m.model.Close.MarketOnClose && c.m.rules == market.Rules1:
		return cmp.Or(byKind, byPrice(a, b))
	}
	return cmp.Or(byPrice(a, b), byKind)
}

// byPriceBrokerTime is rule A3.
func (c *call) byPriceBrokerTime(all []*interest) {
	all = ranked(all, c.byGroup)
	total, _ := volumeAt(all, c.price)
	for _, side := range sides {
		left := min(total[book.Buy], total[book.Sell])
		var previous *interest
		for _, i := range ofSide(all, side) {
			if previous != nil && c.byGroup(previous, i) == 0 {
				i.allowance = previous.allowance
			} else {
				i.allowance = new(book.Volume)
			}
			share := min(left, book.Volume(i.qty))
			*i.allowance += share
			left -= share
			previous = i
		}
	}
	moc, rest := ofClass(all, atMarket), where(all, func(i *interest) bool { return i.class != atMarket })
	c.pairSameBrokerFirst(moc, moc)
	c.pairSameBrokerFirst(moc, rest)
	c.pairSameBrokerFirst(rest, rest)
}

func anyBroker(_, _ *order) bool { return true }

func (c *call) pairSameBrokerFirst(first, second []*interest) {
	c.pair(first, second, c.sameBroker)
	c.pair(first, second, anyBroker)
}

// pair is one step: the first-named take turns, buys before sells, each going down the other side's list.
func (c *call) pair(first, second []*interest, admits func(a, b *order) bool) {
	c.step++
	for _, a := range first {
		for _, b := range second {
			if qty := min(a.room(), b.room()); qty > 0 && a.Side != b.Side && admits(a.order, b.order) {
				c.trade(a, b, qty)
			}
		}
	}
}

func (i *interest) room() book.Qty {
	if i.allowance == nil {
		return i.qty
	}
	return book.Qty(min(book.Volume(i.qty), *i.allowance))
}

func (i *interest) take(qty book.Qty) {
	i.qty -= qty
	i.board -= qty
	if i.class == displayed {
		i.shown -= qty
	}
	if i.allowance != nil {
		*i.allowance -= book.Volume(qty)
	}
}

// trade is rules A6 and A7.
func (c *call) trade(a, b *interest, qty book.Qty) {
	a.take(qty)
	b.take(qty)
	active, passive := a.order, b.order
	if a.onClose() == b.onClose() && a.time < b.time || !a.onClose() && b.onClose() {
		active, passive = passive, active
	}
	var marks book.Marks
	if sameOwner(active, passive) && (a.SelfTrade == book.Suppress || b.SelfTrade == book.Suppress) {
		marks = book.Suppressed
	}
	if marks == 0 && active.onClose() {
		c.onCloseInPublic = true
	}
	c.report(active, passive, qty, marks)
}

func (c *call) report(active, passive *order, qty book.Qty, marks book.Marks) {
	if marks&book.Suppressed == 0 {
		c.public += book.Volume(qty)
	}
	c.print(active, passive, book.Event{Price: c.price, Qty: qty, Trade: c.kind, Marks: marks, Detail: c.step})
}

// fillByMarketMaker is rule A5, for the executable on-close orders.
func (c *call) fillByMarketMaker(onClose []*interest) {
	const oddLotStep, boardLotStep = 20, 21
	var odd [2]book.Volume
	c.step = oddLotStep
	for _, i := range ranked(onClose, func(a, b *interest) int { return cmp.Or(c.byGroup(a, b), cmp.Compare(a.oddTime, b.oddTime)) }) {
		if qty := i.odd; qty > 0 {
			odd[i.Side] += book.Volume(qty)
			i.odd = 0
			c.report(i.order, nil, qty, book.OddLot)
		}
	}
	c.step = boardLotStep
	lot := book.Volume(c.lot)
	for _, i := range ranked(onClose, c.byGroup) {
		other := &odd[opposite(i.Side)]
		if qty := book.Qty(min(book.Volume(i.qty), *other/lot*lot)); qty > 0 {
			*other -= book.Volume(qty)
			i.qty -= qty
			i.board -= qty
			c.report(i.order, nil, qty, 0)
		}
	}
}
