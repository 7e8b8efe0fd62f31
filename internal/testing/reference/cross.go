package reference

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// cross is rules X1 to X3, and K7.
func (m *Market) cross(c *market.Command) {
	s := m.checkNew(c)
	x := &order{Order: c.Order, id: c.ID}
	if s != nil {
		s.checkCross(x)
	}
	if m.refused(c) {
		return
	}
	s.emit(book.Event{Kind: book.Accepted, ID: x.id, Side: book.NoSide, Price: x.Price, Qty: x.Qty, Broker: x.Broker})
	before := s.nbbo()
	s.split(x, x.Qty)
	if x.Cross == book.RegularCross {
		s.interfere(x)
	}
	displaced := x.filled
	x.Side = book.NoSide
	if x.open() > 0 {
		trade := book.Event{
			Kind: book.Traded, ID: x.id, Contra: x.id, Broker: x.Broker, ContraBroker: x.Broker, Side: book.NoSide,
			Price: x.Price, Qty: x.open(), Trade: book.CrossTrade, Detail: uint8(x.Cross),
		}
		if x.has(book.Anonymous) {
			trade.Marks = book.AnonymousOrder | book.AnonymousContra
		}
		if x.board == 0 {
			trade.Marks |= book.OddLot
		}
		s.emit(trade)
		if x.board > 0 && !x.anyPrice() && !s.atClosingPrice() {
			s.recordSale(x.Price, x.board)
		}
	}
	if displaced > 0 {
		s.cancelled(x, displaced, book.Interference)
	}
	s.refillIcebergs()
	s.settle(s.nbbo() != before)
}

func (o *order) anyPrice() bool { return o.Cross == book.BasisCross || o.Cross == book.VWAPCross }

func (s *symbol) checkCross(x *order) {
	s.m.refuseIf(!x.anyPrice() && !s.inBand(x.Price), book.OutsideBand)
	refuseIf := s.m.refuseIf
	plain := book.Order{Side: x.Side, Price: x.Price, Qty: x.Qty, Broker: x.Broker, Cross: x.Cross, Flags: x.Flags & book.Anonymous}
	refuseIf(x.Order != plain || x.Cross > book.ClosingPriceCross, book.BadAttribute)
	refuseIf(x.unpriced(), book.MissingPrice)
	refuseIf(!validPrice(x.Price) || x.Price < s.tickAt(0) && !x.anyPrice(), book.BadPrice)
	s.checkOpenForOrders()
	refuseIf(s.collecting(), book.NotTradingYet, book.Halted)
	refuseIf(x.Cross == book.ClosingPriceCross && !s.atClosingPrice(), book.CrossOutOfSession)
	if x.anyPrice() {
		return
	}
	quote := s.nbbo()
	if s.atClosingPrice() {
		quote = s.bbo()
		refuseIf(x.Price != s.closingPrice, book.NotAtClosingPrice)
	}
	refuseIf(!s.onTick(x.Price), book.OffTick)
	refuseIf(!atOrInside(quote, x.Price), book.CrossOutsideQuote)
}

// interfere is rule X3. The book is not locked, so only one side of the cross can be displaced.
func (s *symbol) interfere(x *order) {
	for _, r := range s.oldestFirst(func(r *order) bool { return r.shown > 0 && r.Price == x.Price && s.sameBroker(x, r) }) {
		x.Side = opposite(r.Side)
		s.meet(x, offer{order: r, price: r.Price, tier: displayedSameBroker})
	}
}
