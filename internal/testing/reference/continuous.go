package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// tier is a rank of rule L1 at one price. The first two are displayed volume.
type tier int

const (
	displayedSameBroker tier = iota
	displayedOther
	reserves
	darkSameBroker
	darkOther
	oddLots
)

// offer is one part of a resting order that an incoming order may trade with.
type offer struct {
	*order
	price book.Price
	tier  tier
	since uint64
}

// arrive takes an order that is new, amended out of its place, or triggered, as far as its rest.
func (s *symbol) arrive(o *order) {
	o.time = s.m.stamp()
	o.oddTime = o.time
	switch {
	case o.onClose():
	case o.waiting:
		s.triggerStops()
	case s.collecting() && o.immediate(): // a stop that an interruption overtook
		s.cancelRest(o, book.Unfilled)
	case s.collecting():
		o.display()
	case s.atClosingPrice():
		s.arriveAtClosingPrice(o)
	default:
		s.arriveInTrading(o)
	}
}

func (s *symbol) arriveInTrading(o *order) {
	met, asked := s.nbbo(), o.Price
	o.Price = s.tickLimited(o)
	if s.wouldTake(o) {
		inside, ok := s.postOnlyReprice(o)
		if !ok {
			o.Price = asked // It is turned away as it came.
			s.cancelRest(o, book.WouldTake)
			return
		}
		o.Price = inside
	}
	s.execute(o, func(s *symbol, o *order) {
		s.tradeBoardLots(o, met)
		s.tradeOddLot(o, met)
	})
}

// execute lets an incoming order trade, as its time in force allows (L4), and deals with its rest.
func (s *symbol) execute(o *order, trade func(*symbol, *order)) {
	if o.TIF == book.FOK && s.couldTrade(o, trade) < o.open() {
		s.cancelRest(o, book.Killed)
		return
	}
	trade(s, o)
	switch {
	case o.open() == 0:
	case s.m.hasRanges() && !o.immediate() && s.couldTradeOn(o): // V7
		s.startOwnCall(true)
		s.stopsToJoin = true
		s.tellState()
		o.display()
	case o.immediate() || o.unpriced() && o.Peg == 0:
		s.cancelRest(o, book.Unfilled)
	default:
		s.protectRest(o)
		o.display()
	}
	s.refillIcebergs()
}

func (s *symbol) couldTrade(o *order, trade func(*symbol, *order)) book.Qty {
	stage, twin := s.rehearse(o)
	trade(stage, twin)
	return twin.filled - o.filled
}

// tickLimited returns the limit that rule L3 leaves an order.
func (s *symbol) tickLimited(o *order) book.Price {
	from := s.nbbo()[opposite(o.Side)]
	if !s.m.model.TickLimit || o.Peg != 0 || s.atClosingPrice() || from == book.NoPrice && !o.unpriced() {
		return o.Price
	}
	from = cmp.Or(from, s.lastSale())
	room := 5 * book.Dollar
	switch {
	case from < book.Dollar:
		room = 10 * book.Cent
	case from < 5*book.Dollar:
		room = 25 * book.Cent
	case from < 50*book.Dollar:
		room = 50 * book.Cent
	case from < 100*book.Dollar:
		room = book.Dollar
	}
	low, high := s.band()
	switch {
	case o.Side == book.Buy && (o.unpriced() || o.Price > from+room):
		return min(max(s.roundDown(from+room), low), high)
	case o.Side == book.Sell && (o.unpriced() || o.Price < from-room):
		return min(max(s.roundUp(from-room), low), high)
	}
	return o.Price
}

// wouldTake, postOnlyReprice and checkPostOnly are rule L5.
func (s *symbol) wouldTake(o *order) bool {
	best := s.bbo()[opposite(o.Side)]
	return o.has(book.PostOnly) && o.lit() && o.board > 0 && best != book.NoPrice && o.reaches(best)
}

func (s *symbol) postOnlyReprice(o *order) (book.Price, bool) {
	inside, ok := s.tickBehind(o.Side, s.bbo()[opposite(o.Side)])
	return inside, ok && o.Protection == book.ProtectReprice
}

func (s *symbol) checkPostOnly(o *order) {
	if o.Side > book.Sell || !s.trading() && !s.atClosingPrice() {
		return
	}
	limited := *o
	limited.Price = s.tickLimited(o)
	_, repriced := s.postOnlyReprice(o)
	if s.atClosingPrice() {
		repriced = o.Protection == book.ProtectReprice // K5
	}
	s.m.refuseIf(s.wouldTake(&limited) && !repriced, book.WouldTake)
}

// tradingLimit is the order's limit, held back by the away quote where rule L7 or D6 says so.
func (s *symbol) tradingLimit(o *order) book.Price {
	away := s.away[opposite(o.Side)]
	if away == book.NoPrice || o.Protection == book.Directed && !o.dark() {
		return o.limit()
	}
	return capped(o.Side, o.limit(), away)
}

// protectRest is rule L7 for a rest, and K5.
func (s *symbol) protectRest(o *order) {
	away := s.away[opposite(o.Side)]
	if o.Protection == book.Directed || o.dark() || o.board == 0 || away == book.NoPrice || !o.reaches(away) {
		return
	}
	if inside, ok := s.tickBehind(o.Side, away); ok && o.Protection == book.ProtectReprice && !s.atClosingPrice() {
		o.Price = inside
	} else {
		s.cancelRest(o, book.Protected)
	}
}

func (s *symbol) tradeBoardLots(o *order, met book.Quote) {
	limit, inRanges := s.tradingLimit(o), s.ranges()
	best := s.bbo()[opposite(o.Side)]
	switch {
	case o.lit() && best != book.NoPrice && !inRanges(best): // V7
		return
	case o.board == 0 || o.has(book.PostOnly):
		return
	case o.Terms != 0:
		s.sweep(o, limit, s.termsOffers(o))
		return
	case s.guaranteed(o, met) && !s.pastRanges(o.Side, met[opposite(o.Side)]):
		s.fillGuaranteed(o, met)
		return
	case o.Peg != 0:
		var awake bool
		limit, awake = s.executablePrice(o, met)
		if !awake {
			return
		}
	}
	s.withMinimum(o, func(s *symbol, o *order) {
		s.sweep(o, limit, slices.DeleteFunc(s.offers(o, met), func(r offer) bool { return !inRanges(r.price) }))
	})
}

func (s *symbol) offers(o *order, met book.Quote) []offer {
	if o.Seek != 0 {
		return s.darkOffers(o, met)
	}
	return append(s.litOffers(o), s.darkOffers(o, met)...)
}

func (s *symbol) litOffers(o *order) []offer {
	var offers []offer
	for _, r := range s.orders {
		if r.Side == o.Side || r.shown == 0 {
			continue
		}
		displayed := displayedOther
		if s.sameBroker(o, r) {
			displayed = displayedSameBroker
		}
		offers = append(offers, offer{r, r.Price, displayed, r.time}, offer{r, r.Price, reserves, r.time})
	}
	return offers
}

// termsOffers is rule L10. Nothing of that book is displayed, so its orders are all reserve.
func (s *symbol) termsOffers(o *order) []offer {
	var offers []offer
	for _, r := range s.orders {
		if r.Side != o.Side && r.Terms == o.Terms {
			offers = append(offers, offer{r, r.Price, reserves, r.time})
		}
	}
	return offers
}

// sweep is rule L1: the incoming order takes the offers within its limit, best first.
func (s *symbol) sweep(o *order, limit book.Price, offers []offer) {
	slices.SortFunc(offers, func(a, b offer) int {
		if s.atClosingPrice() && s.m.model.Close.ByTime { // V9
			return cmp.Or(cmp.Compare(max(a.tier, displayedOther), max(b.tier, displayedOther)), cmp.Compare(a.since, b.since))
		}
		return cmp.Or(bestFirst(opposite(o.Side), a.price, b.price), cmp.Compare(a.tier, b.tier), cmp.Compare(a.since, b.since))
	})
	for _, r := range offers {
		if reaches(o.Side, limit, r.price) {
			s.meet(o, r)
		}
	}
}

func (s *symbol) meet(o *order, r offer) {
	trade := book.Event{Price: r.price}
	incoming, resting, available := &o.board, &r.board, r.board-r.shown
	switch {
	case r.tier <= displayedOther:
		available = r.shown
	case r.tier == oddLots:
		incoming, resting, available = &o.odd, &r.odd, r.odd
		trade.Marks = book.OddLot
	case o.Terms != 0:
		trade.Marks = book.SpecialTerms
	}
	trade.Qty = min(*incoming, available)
	if trade.Qty == 0 || r.tier != oddLots && o.board < min(r.MinQty, r.board) { // D7
		return
	}
	if sameOwner(o, r.order) {
		if s.preventSelfTrade(o, r.order, incoming, resting) {
			return
		}
		if o.SelfTrade == book.Suppress {
			trade.Marks |= book.Suppressed
		}
	}
	*incoming -= trade.Qty
	*resting -= trade.Qty
	if r.tier <= displayedOther {
		r.shown -= trade.Qty
	}
	if s.atClosingPrice() {
		trade.Price, trade.Trade = s.closingPrice, book.ClosingPriceTrade
	}
	s.print(o, r.order, trade)
}

// preventSelfTrade is rule L8 for the two parts that met. It reports whether it took the trade's place.
func (s *symbol) preventSelfTrade(o, r *order, incoming, resting *book.Qty) bool {
	switch o.SelfTrade {
	case book.CancelNewest:
		s.cancelRest(o, book.SelfTradeCancel)
	case book.CancelOldest:
		s.cancelRest(r, book.SelfTradeCancel)
	case book.Decrement:
		qty := min(*incoming, *resting)
		*incoming -= qty
		*resting -= qty
		r.shown = min(r.shown, r.board)
		s.cancelled(r, qty, book.SelfTradeDecrement)
		s.cancelled(o, qty, book.SelfTradeDecrement)
		s.dropFinished()
	default:
		return false
	}
	return true
}

// refillIcebergs is rule L2, and K4.
func (s *symbol) refillIcebergs() { s.refill(s.atClosingPrice()) }

// refillAfterCall moves none, though trading at the close may start at the same instant.
func (s *symbol) refillAfterCall() { s.refill(false) }

func (s *symbol) refill(toClosingPrice bool) {
	for _, o := range s.oldestFirst(func(o *order) bool { return o.lit() && !o.unpriced() && o.shown == 0 && o.board > 0 }) {
		o.time = s.m.stamp()
		if toClosingPrice && o.Price != s.closingPrice {
			o.ownLimit, o.Price = o.Price, s.closingPrice
		}
		o.display()
	}
}

// triggerStops marks the stops that today's last sale has reached (L9).
func (s *symbol) triggerStops() {
	if !s.trading() || s.lastSaleToday == book.NoPrice {
		return
	}
	for _, o := range s.orders {
		if o.waiting && reaches(o.Side, s.lastSaleToday, o.Stop) {
			o.triggered = true
		}
	}
}

func (s *symbol) followQuote(changed bool) {
	if changed {
		s.retryDarkOrders()
	}
	s.fillRestingOddLots()
}

// settle does what follows a command in continuous trading, until nothing is left to do.
func (s *symbol) settle(nbboChanged bool) {
	var queue []*order
	defer func() { s.stopsToJoin = false }()
	for s.trading() || s.stopsToJoin {
		if s.trading() {
			s.followQuote(nbboChanged)
		}
		queue = append(queue, s.oldestFirst(func(o *order) bool { return o.triggered && !slices.Contains(queue, o) })...)
		if len(queue) == 0 {
			return
		}
		stop, before := queue[0], s.nbbo()
		queue = queue[1:]
		stop.waiting, stop.triggered = false, false
		s.emit(book.Event{Kind: book.Triggered, ID: stop.id, Side: stop.Side, Broker: stop.Broker})
		s.arrive(stop)
		nbboChanged = s.nbbo() != before
	}
}
