package reference

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func (m *Market) enter(c *market.Command) {
	s := m.checkNew(c)
	if s == nil {
		m.refused(c)
		return
	}
	o := &order{Order: c.Order, id: c.ID, waiting: c.Order.Stop != book.NoPrice, instructions: m.appendage.Instructions}
	if o.instructions.AuctionOnly { // V8
		m.refuseIf(!m.model.Calls.AuctionOnly, book.NoAuctionOnlyOrders)
		if o.Type == book.Limit && o.Price == book.Market {
			o.Type = book.MOC
		} else if o.Type == book.Limit {
			o.Type = book.LOC
		}
	}
	m.refuseIf(!m.model.DarkOrders && (o.dark() || o.Seek != 0), book.NoDarkOrders)
	m.refuseIf(!o.unpriced() && !s.inBand(o.Price), book.OutsideBand)
	s.checkNumbers(o)
	s.checkAttributes(o)
	s.split(o, o.Qty)
	if o.onClose() {
		s.checkOnCloseEntry(o)
	} else {
		s.checkEntry(o)
	}
	if m.refused(c) {
		return
	}
	s.emit(book.Event{Kind: book.Accepted, ID: o.id, Side: o.Side, Price: o.Price, Qty: o.Qty, Broker: o.Broker})
	o.pegged = o.Type == book.LOC && m.phase == freeze
	o.inExtension = s.extended
	before := s.nbbo()
	s.orders = append(s.orders, o)
	s.arrive(o)
	s.settle(s.nbbo() != before)
}

// checkNew checks what orders and crosses have in common, and returns their symbol.
func (m *Market) checkNew(c *market.Command) *symbol {
	s := m.symbol(c.Symbol)
	_, live := m.find(c.ID)
	m.refuseIf(s == nil, book.UnknownSymbol)
	m.refuseIf(live != nil, book.DuplicateID)
	m.refuseIf(!validQty(c.Order.Qty), book.BadQty)
	m.refuseIf(c.Order.Broker > book.MaxBroker, book.BadBroker)
	return s
}

// checkLimit is rules N1 and N2 for the order's limit.
func (s *symbol) checkLimit(o *order) {
	refuseIf := s.m.refuseIf
	switch {
	case o.Type == book.MOC:
		refuseIf(!o.unpriced(), book.PricedMOC)
	case o.onClose():
		refuseIf(o.unpriced(), book.MissingPrice)
	default:
		refuseIf(o.Price == book.NoPrice && o.Peg == 0, book.MissingPrice)
		refuseIf(o.Price == book.Market && s.collecting() && !s.m.model.Calls.MarketOrders, book.MarketOrderInCall)
	}
	if !o.unpriced() {
		refuseIf(!validPrice(o.Price) || o.Price < s.tickAt(0), book.BadPrice)
		refuseIf(!s.onTick(o.Price) && !(o.dark() && s.onHalfTick(o.Price)), book.OffTick)
	}
}

func (s *symbol) checkNumbers(o *order) {
	refuseIf := s.m.refuseIf
	s.checkLimit(o)
	refuseIf(o.Show != 0 && (!validQty(o.Show) || o.Show%s.lot != 0), book.BadShow)
	refuseIf(o.MinQty != 0 && !validQty(o.MinQty), book.BadMinQty)
	refuseIf(o.Stop != book.NoPrice && !s.onTick(o.Stop), book.BadStop)
	refuseIf((o.TIF == book.GTD) != (o.Expire != 0), book.BadExpiry)
	refuseIf(o.Expire != 0 && (!o.Expire.Valid() || o.Expire < s.m.day.Date), book.BadExpiry)
	refuseIf(o.Peg != 0 && o.Qty%s.lot != 0, book.PegOddLot)
	refuseIf(o.TIF == book.OPG && s.m.rules == market.Rules1, book.BadAttribute)
	refuseIf(o.Side > book.Sell || o.TIF > book.OPG || o.Type > book.Offset || o.Flags >= 2*book.GuaranteedFill ||
		o.Peg > book.PegMarket || o.Seek > book.SeekTouch || o.Protection > book.ProtectReprice ||
		o.SelfTrade > book.Suppress || o.Cross != 0, book.BadAttribute)
}

// checkAttributes is rule N9.
func (s *symbol) checkAttributes(o *order) {
	refuseIf := s.m.refuseIf
	unseen := o.dark() || o.Seek != 0
	special := unseen || o.Show != 0 || o.MinQty != 0 || o.waiting || o.has(book.PostOnly|book.GuaranteedFill)
	refuseIf(o.MinQty != 0 && !unseen, book.MinQtyDisplayed)
	refuseIf(o.has(book.PostOnly) && o.immediate(), book.PostOnlyImmediate)
	refuseIf(o.onClose() && (special || o.TIF != book.Day || o.Terms != 0), book.OnCloseAttribute)
	refuseIf(o.has(book.NoPeg) && o.Type != book.LOC, book.NoPegMisplaced)
	refuseIf(o.Show != 0 && unseen, book.DarkIceberg)
	refuseIf(o.Seek != 0 && o.carriesOver(), book.SeekResting)
	refuseIf(o.TIF == book.OPG && (unseen || o.waiting || o.Terms != 0), book.OpeningAttribute)
	refuseIf(o.Terms != 0 && special, book.TermsAttribute)
	refuseIf(o.has(book.GuaranteedFill) && (unseen || o.has(book.PostOnly)), book.GuaranteeAttribute)
}

// checkEntry asks whether the symbol takes this order for its continuous book now.
func (s *symbol) checkEntry(o *order) {
	s.checkOpenForOrders()
	s.m.refuseIf(s.collecting() && o.immediate(), book.NotTradingYet, book.Halted) // P1
	s.m.refuseIf(!s.collecting() && o.TIF == book.OPG, book.TooLateForOpening)     // P5
	if s.atClosingPrice() {
		s.checkClosingPriceEntry(o)
	}
	s.checkPostOnly(o)
}

func (m *Market) cancel(c *market.Command) {
	why := book.Requested
	if c.Reason == book.Disconnected || c.Reason == book.ByOperator {
		why = c.Reason
	}
	s, o := m.find(c.ID)
	m.refuseIf(o == nil, book.UnknownOrder)
	m.refuseIf(!m.inHours() && why != book.ByOperator, book.Closed)
	if o != nil {
		m.refuseIf(m.noCancels() && why != book.ByOperator, book.NoCancelNow)
		s.checkCancelNearClose(o)
	}
	if m.refused(c) {
		return
	}
	before := s.nbbo()
	s.cancelRest(o, why)
	s.settle(s.nbbo() != before)
}

// amend is rule L6.
func (m *Market) amend(c *market.Command) {
	s, o := m.find(c.ID)
	price, total, stop := c.Order.Price, c.Order.Qty, c.Order.Stop
	if m.rules == market.Rules1 {
		stop = book.NoPrice
	}
	m.refuseIf(price == book.NoPrice && total == 0 && stop == book.NoPrice, book.EmptyAmend)
	if o == nil {
		m.refuseIf(true, book.UnknownOrder)
		m.refuseIf(!m.inHours(), book.Closed)
		m.refused(c)
		return
	}
	if total == 0 || s.takesPriceAmendsOnly(o) {
		total = o.filled + o.open()
	}
	next := *o
	if price != book.NoPrice && price != o.ownLimit {
		next.Price = price
	}
	if stop != book.NoPrice && !s.takesPriceAmendsOnly(o) { // L9
		m.refuseIf(!o.waiting, book.NotWaitingStop)
		m.refuseIf(!s.onTick(stop), book.BadStop)
		next.Stop = stop
	}
	open := max(total, o.filled) - o.filled
	repriced := next.limit() != o.limit() || next.Stop != o.Stop
	losesPlace := open > 0 && (repriced || open > o.open())

	m.refuseIf(!validQty(total), book.BadQty)
	m.refuseIf(o.Peg != 0 && open%s.lot != 0, book.PegOddLot)
	if price != book.NoPrice {
		s.checkLimit(&next)
		m.refuseIf(!next.unpriced() && !s.inBand(next.Price) && !s.atClosingPrice(), book.OutsideBand)
	}
	m.refuseIf(m.noCancels(), book.NoCancelNow)
	if o.onClose() {
		s.checkOnCloseAmend(o, &next)
	} else {
		s.checkOpenForOrders()
	}
	s.split(&next, open)
	if o.odd == 0 {
		next.oddTime = m.stamp()
	}
	if s.atClosingPrice() {
		s.checkClosingPriceAmend(o, &next)
	}
	if losesPlace {
		s.checkPostOnly(&next)
	}
	if m.refused(c) {
		return
	}

	s.emit(book.Event{Kind: book.Amended, ID: o.id, Side: o.Side, Price: cmp.Or(next.Price, book.Market), Qty: cmp.Or(open, o.open()), Broker: o.Broker})
	before := s.nbbo()
	switch {
	case open == 0:
		s.cancelRest(o, book.AmendedAway)
	case losesPlace:
		*o = next
		o.shown = 0
		s.arrive(o)
	default:
		*o = next
	}
	s.settle(s.nbbo() != before)
}
