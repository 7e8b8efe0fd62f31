package reference

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func (s *symbol) mayBeEligible() bool {
	return s.m.model.Close.MarketOnClose && (s.MarketMaker != 0 || !s.m.venue.NeedsMarketMaker)
}

// eligible is rules C1 and V8.
func (s *symbol) eligible() bool {
	return s.m.model.Calls.AuctionOnly || s.nominated && s.mayBeEligible()
}

func (s *symbol) tellEligibility() {
	e := book.Event{Kind: market.EligibilityChanged}
	if s.Eligible {
		e.Detail = 1
	}
	s.emit(e)
}

// setEligible is rule C1.
func (s *symbol) setEligible(c *market.Command) {
	s.m.refuseIf(c.Eligible() && !s.mayBeEligible() || s.m.model.Calls.AuctionOnly, book.NoMarketMaker, book.NoClosingCall)
	if s.m.refused(c) {
		return
	}
	s.m.done(c)
	s.nominated = c.Eligible()
	if c.Eligible() == s.Eligible {
		return
	}
	s.Eligible = c.Eligible()
	if s.m.inHours() {
		s.tellEligibility()
	}
	if !s.Eligible {
		s.cancelAll((*order).onClose, book.EligibilityWithdrawn)
		s.clearImbalance()
		s.published.Volume = 0
		if s.extended && s.m.rules > market.Rules1 { // C7
			s.close(book.NoPrice)
		}
	}
	s.tellState()
}

// singleMessage reports whether the venue follows rule C10.
func (m *Market) singleMessage() bool { return m.venue.ImbalanceEvery == 0 }

// checkOnCloseEntry is the entries of rules C1, C2, C7 and C10.
func (s *symbol) checkOnCloseEntry(o *order) {
	m, refuseIf := s.m, s.m.refuseIf
	refuseIf(!s.Eligible, book.NotEligible)
	refuseIf(m.venue.Plain, book.NoClosingCall)
	refuseIf(o.Type == book.Offset && !m.venue.OffsetOrders, book.NoOffsetOrders)
	refuseIf(m.phase == recess && !s.halted && s.ownCallEnds == 0, book.Closed)
	switch {
	case !m.model.Close.MarketOnClose:
		refuseIf(o.Type == book.MOC && !m.model.Calls.MarketOrders, book.MarketOrderInCall)
		if m.phase == night || m.phase >= afterClose && !s.collecting() {
			s.checkOpenForOrders()
			refuseIf(true, book.Closed, book.NotForClosingPrice)
		}
	case s.extended && !s.halted && s.Eligible && o.Type == book.LOC:
		s.checkOffsets(o)
		reference := s.lastSale()
		pushed := reaches(opposite(o.Side), o.Price, reference)
		refuseIf(!pushed || !s.withinBound(o.Price, reference), book.OutsideBound)
	case m.phase == night || m.phase >= afterClose:
		s.checkOpenForOrders()
		refuseIf(true, book.Closed, book.NotForClosingPrice, book.TooLateForMOC)
	case m.phase < imbalancePeriod || o.Type == book.Offset:
	case o.Type == book.MOC:
		refuseIf(m.phase == freeze || m.singleMessage(), book.TooLateForMOC)
	default:
		refuseIf(m.phase == freeze && o.has(book.NoPeg), book.WouldBePegged)
		if m.singleMessage() {
			s.checkOffsets(o)
			refuseIf(!s.inTriggerRange(o.Price, exact(s.lastSale()), s.lastSale()), book.OutsideBound)
		}
	}
}

func (s *symbol) checkOffsets(o *order) {
	s.m.refuseIf(s.published.Volume == 0 || s.published.Side == o.Side, book.WrongSide)
	s.m.refuseIf(book.Volume(o.Qty-o.Qty%s.lot) > s.published.Volume, book.OverImbalance)
}

// checkCancelNearClose is the cancels of rules C2, C7 and C10.
func (s *symbol) checkCancelNearClose(o *order) {
	m := s.m
	outOfCall := !o.onClose() && (o.Peg != 0 || o.MinQty != 0 || o.board == 0 || o.waiting || o.Terms != 0)
	switch {
	case !m.model.Close.MarketOnClose:
	case s.extended && outOfCall && !m.venue.TriggerOnLastSale && m.rules > market.Rules1:
	case s.extended:
		m.refuseIf(!o.inExtension || !m.venue.CancelInExtension, book.InExtension, book.Committed)
	case !o.onClose() || o.Type == book.Offset || m.phase < imbalancePeriod:
	default:
		m.refuseIf(o.committed || !m.singleMessage() || m.phase == freeze, book.Committed)
	}
}

func (s *symbol) takesPriceAmendsOnly(o *order) bool {
	return o.Type == book.LOC && s.m.phase == imbalancePeriod && !s.m.singleMessage()
}

// checkOnCloseAmend is the amends of rules C2, C7 and C10.
func (s *symbol) checkOnCloseAmend(o, next *order) {
	switch {
	case s.extended, !s.m.model.Close.MarketOnClose, s.m.phase == recess:
		s.checkOpenForOrders()
	case s.takesPriceAmendsOnly(o):
		s.m.refuseIf(o.reaches(next.Price), book.NotMoreAggressive)
	default:
		s.m.refuseIf(o.Type != book.Offset && s.m.phase >= imbalancePeriod, book.Committed)
	}
}
