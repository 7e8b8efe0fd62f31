package book

// Matching has two halves. Planning walks the book and lists what an incoming order would do, changing nothing;
// executing carries the list out. A fill-or-kill order or a minimum quantity is judged on the very plan that would
// be executed, so what is counted and what trades cannot differ.

// step is one thing that an incoming part does on meeting a resting one.
type step struct {
	taker, maker slot // a maker of 0 is the market maker
	price        Price
	qty          Qty
	action       action
	displayed    bool // the shares come off the maker's displayed part
}

type action uint8

const (
	fill action = iota
	fillOffTape
	cancelMaker
	decrementBoth
)

// taker is an incoming part while its plan is made.
type taker struct {
	slot      slot
	side      Side
	limit     Price
	wanted    Qty // its open quantity at the start
	left      Qty // zero too once it is stopped
	traded    Qty
	needed    Qty    // with fewer shares than this, the plan is dropped
	broker    Broker // whose orders go first; zero for none
	selfTrade SelfTrade
	stopped   bool // by its owner's order
	nbbo      Quote
}

func (b *Book) newTaker(i slot, nbbo Quote) taker {
	o := &b.store.orders[i]
	t := taker{slot: i, side: o.side, limit: o.price, wanted: o.open, left: o.open, nbbo: nbbo}
	if b.has.brokerPreference && o.queue != termsOrders && o.queue != oddLots {
		t.broker = o.preferred()
	}
	t.selfTrade = b.store.attrs(i).selfTrade
	return t
}

func (t *taker) complete() bool { return t.traded == t.wanted }

// planBoardLots plans the board-lot part of an arriving order.
func (b *Book) planBoardLots(t *taker) {
	s := b.store
	o, a := &s.orders[t.slot], s.attrs(t.slot)
	t.limit = b.protectedLimit(t.slot)
	if b.ranged && b.phase == trading && o.queue == Lit && !b.keepInRanges(t) {
		return
	}
	switch {
	case b.phase == atClosingPrice:
		b.planAtClosingPrice(t)
	case o.queue == termsOrders:
		b.planAlone(t, &b.termsBook(a.terms).ladders[t.side.Other().index()], tallyList{queue: termsOrders, terms: a.terms})
	case o.flags&GuaranteedFill != 0 && b.guarantees(t):
		b.planGuaranteed(t)
	case o.queue.dark() || a.seek != 0:
		b.planHidden(t)
	default:
		b.planBook(t)
	}
}

// protectedLimit returns an order's limit, held back by the away quote where rule L7 or D6 says so.
func (b *Book) protectedLimit(i slot) Price {
	o := &b.store.orders[i]
	away := priceOfRank(b.lit(o.side.Other()).away)
	if away == NoPrice || b.store.attrs(i).protection == Directed && !o.queue.dark() {
		return o.price
	}
	return o.side.Weaker(o.price, away)
}

// planAtClosingPrice applies rule K3.
func (b *Book) planAtClosingPrice(t *taker) {
	if !t.side.Reaches(t.limit, b.closingPrice) {
		return
	}
	t.limit = b.closingPrice
	if b.controls.CloseByTime {
		b.planCloseByTime(t)
	} else {
		b.planAlone(t, b.lit(t.side.Other()), tallyList{queue: Lit})
	}
}

// planBook plans a sweep of the displayed and the dark orders (rule L1).
func (b *Book) planBook(t *taker) {
	other := t.side.Other()
	if !b.darkInReach(other, t.nbbo.rank(other)) {
		b.planAlone(t, b.lit(other), tallyList{queue: Lit})
		return
	}
	dark := b.darkSweepFor(t)
	if !b.cannotSucceed(t, &tallyList{queue: Lit, side: other}, &dark) {
		b.planLadder(t, b.lit(other), &dark)
		b.planDark(t, &dark, dark.limit)
	}
}

// planAlone plans a sweep of one ladder, with no dark orders between its levels. The list names it in the tally.
func (b *Book) planAlone(t *taker, l *ladder, list tallyList) {
	list.side = t.side.Other()
	if l.rank(t.limit) >= l.best && !b.cannotSucceed(t, &list, nil) {
		b.planLadder(t, l, nil)
	}
}

// planLadder goes through the levels that the taker's limit reaches, and before each through the
// dark orders, if any, that have a better price.
func (b *Book) planLadder(t *taker, l *ladder, dark *darkSweep) {
	trie := &b.store.prices
	for r := trie.first(l); r != 0; r = trie.next(l, r) {
		price := trie.price(l, r)
		if !t.side.Reaches(t.limit, price) {
			return
		}
		if dark != nil {
			b.planDark(t, dark, t.side.Weaker(dark.limit, t.side.shortOf(price)))
		}
		if b.phase == atClosingPrice {
			price = b.closingPrice
		}
		b.planLevel(t, r, price)
		if t.left == 0 {
			return
		}
	}
}

// planLevel takes the taker's own broker's exposed volume, then the others', then the reserves.
func (b *Book) planLevel(t *taker, r levelRef, price Price) {
	s := b.store
	if t.broker != 0 && t.left > 0 {
		for i := s.firstOfBroker(r, t.broker); i != 0 && t.left > 0; i = s.nextOfBroker(i) {
			s.meet(t, i, s.orders[i].exposed, price, true)
		}
	}
	head, reserves := s.prices.level(r).head, false
	for i := head; i != 0 && t.left > 0; i = s.orders[i].next {
		o := &s.orders[i]
		reserves = reserves || o.open > o.exposed
		if t.broker == 0 || o.preferred() != t.broker {
			s.meet(t, i, o.exposed, price, true)
		}
	}
	for i := head; reserves && i != 0 && t.left > 0; i = s.orders[i].next {
		if s.reserveStands(t, i) {
			s.meet(t, i, s.orders[i].open-s.orders[i].exposed, price, false)
		}
	}
}

// reserveStands reports whether an order still has a reserve once the plan is past its displayed part.
// One of the taker's owner that the plan got past without trading is gone, reserve and all.
func (s *Store) reserveStands(t *taker, i slot) bool {
	return s.orders[i].open > s.orders[i].exposed && (t.selfTrade == Suppress || !s.prevents(t, i))
}

// meet plans what the taker does with the shares that a resting part offers.
func (s *Store) meet(t *taker, maker slot, offered Qty, price Price, exposed bool) {
	st := step{taker: t.slot, maker: maker, price: price, qty: min(t.left, offered), displayed: exposed}
	if s.prevents(t, maker) {
		s.meetOwner(t, st)
		return
	}
	t.left, t.traded = t.left-st.qty, t.traded+st.qty
	s.steps = append(s.steps, st)
}

// execute carries out the plan. It leaves the incoming order for the caller to book or free.
func (b *Book) execute() {
	s := b.store
	for k := range s.steps {
		switch st := &s.steps[k]; st.action {
		case fill, fillOffTape:
			b.trade(st)
		case cancelMaker:
			// An order met in both its parts went with the first.
			if s.orders[st.maker].symbol != 0 {
				b.cancel(s.whole(st.maker), SelfTradeCancel)
			}
		case decrementBoth:
			b.decrement(st.maker, st.qty)
			s.retire(s.whole(st.maker))
			b.decrement(st.taker, st.qty)
		}
	}
}

func (b *Book) trade(st *step) {
	s := b.store
	e := b.emitTrade(st.taker, st.maker, st.price, st.qty, b.tradeKind())
	e.Match = s.numberMatch(st.action == fill)
	switch queue := s.orders[st.taker].queue; {
	case queue == termsOrders:
		e.Marks |= SpecialTerms
	case queue == oddLots:
		e.Marks |= OddLot
	case st.action == fill && b.phase == trading:
		b.sale(st.price, st.qty)
	}
	if st.action == fillOffTape {
		e.Marks |= Suppressed
	}
	b.fillPart(st.taker, st.qty)
	if st.maker != 0 {
		b.fillMaker(st.maker, st.qty, st.displayed, e)
	}
}

func (b *Book) tradeKind() TradeKind {
	if b.phase == atClosingPrice {
		return ClosingPriceTrade
	}
	return ContinuousTrade
}

// fillPart fills shares that are not displayed.
func (b *Book) fillPart(i slot, qty Qty) {
	b.store.orders[b.store.whole(i)].filled += qty
	b.shrink(i, qty)
}

// fillMaker fills a resting part and frees it if it is done. The effect on the display is noted in e.
func (b *Book) fillMaker(i slot, qty Qty, exposed bool, e *Event) {
	s := b.store
	o := &s.orders[i]
	if !exposed || o.queue != Lit {
		b.fillPart(i, qty)
	} else {
		e.takeOff(o, qty, qty == o.exposed)
		if e.Price != o.price {
			e.Marks |= OffPrice
		}
		if qty == o.exposed && qty < o.open {
			s.refills = append(s.refills, i)
		}
		o.filled += qty
		b.consume(i, qty, qty)
	}
	if o.open == 0 {
		s.retire(s.whole(i))
	}
}
