package market

import (
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// pegging is what pegged LOC and closing offset orders count at. Its fields are stored in snapshots.
type pegging struct {
	Reference  book.Price // rule C4
	OffsetSide book.Side  // the side whose offset orders take part, or book.NoSide (rule C10)
	OffsetCap  book.Price
}

// closeOnMarket ends a symbol's continuous trading with the call of the Market-on-Close facility.
func (m *Market) closeOnMarket(s *symbol, out []Event) []Event {
	s.HeldOver = s.Halted
	s.Close.Pinned = m.pin(s)
	return m.tryClose(s, s.Close.Pinned.Reference, out)
}

func (m *Market) endExtensions(out []Event) []Event {
	for _, s := range m.symbols {
		if s.Close.Extended {
			out = m.tryClose(s, s.Close.Published.Reference, out)
		}
	}
	return out
}

func (m *Market) pin(s *symbol) pegging {
	p := pegging{Reference: s.reference(), OffsetSide: book.NoSide}
	if m.venue.OffsetOrders {
		m.call.gatherOnClose(s, p.Reference)
		if at, _ := m.call.imbalanceAt(p.Reference); at.Volume > 0 {
			p.OffsetSide = at.Side.Other()
			p.OffsetCap = s.BBO()[p.OffsetSide]
			if p.OffsetCap == book.NoPrice {
				p.OffsetCap = anyLimit(at.Side)
			}
		}
	}
	return p
}

// tryClose closes a symbol or, the first time, extends it (rules C6 to C9).
func (m *Market) tryClose(s *symbol, reference book.Price, out []Event) []Event {
	outcome, price := m.findClose(s, reference)
	switch outcome {
	case OutcomeExtended:
		m.report(s, outcome, reference, price)
		return m.extend(s, out)
	case OutcomeCall, OutcomeBounded:
		s.PrefetchOnClose()
		m.gatherExecutable(s, price)
		m.report(s, outcome, reference, price)
		m.allocateClose(s, price)
	default:
		price, m.call.fills = s.Grid().Ceil(s.LastOrClose()), m.call.fills[:0]
		m.report(s, outcome, reference, price)
	}
	var volume book.Volume
	if s.Shut(); s.Eligible {
		out, volume = s.Call(book.ClosingTrade, price, m.call.fills, out)
	}
	// Under Rules1, suppressed trades alone set the closing price.
	if volume == 0 && m.rules > Rules1 {
		price = s.Grid().Ceil(s.LastOrClose())
	}
	out = m.clearIndication(s, out)
	out = m.clearImbalance(s, s.CancelOnClose(book.Expired, out))
	s.Close.Price, s.Close.Extended, s.calls.CloseTraded = price, false, volume > 0
	out = m.emit(out, s.Number, closedEvent(price, volume))
	return m.enterState(s, out)
}

// findClose decides how a symbol closes. The price is that of the call, or the one that set off the extension.
func (m *Market) findClose(s *symbol, reference book.Price) (Outcome, book.Price) {
	switch {
	case s.Halted:
		return OutcomeHalted, book.NoPrice
	case !s.Eligible:
		return OutcomeNotEligible, book.NoPrice
	case !m.gatherInterest(s):
		return OutcomeNoOrders, book.NoPrice
	}
	outcome, nearest := OutcomeCall, m.tieReference(s, reference)
	price := m.price(s, nearest, auction.AllPrices()).Price
	switch {
	case price == book.NoPrice, m.inTriggerRange(s, reference, price):
	case !s.Close.Extended:
		outcome = OutcomeExtended
	default:
		outcome, price = OutcomeBounded, m.price(s, nearest, m.venue.bound(reference)).Price
	}
	switch {
	case price == book.NoPrice:
		return OutcomeNoTrade, price
	// Under Rules1, any on-close order was enough for a call, however far its limit was from the price.
	case m.rules > Rules1 && !m.onCloseExecutable(s, price):
		return OutcomeNotExecutable, price
	}
	return outcome, price
}

func (m *Market) inTriggerRange(s *symbol, reference, price book.Price) bool {
	var triggers [2]Trigger
	return slices.ContainsFunc(m.appendTriggers(triggers[:0], s, reference), func(t Trigger) bool { return t.Range().Contains(price) })
}

// tieReference returns the price that the third test of rule A1 measures from. It is that of rule C3, also at the end
// of an extension, when the reference of the ranges is the last sale (rule C8).
func (m *Market) tieReference(s *symbol, reference book.Price) book.Price {
	if m.rules == Rules1 { // The last sale broke the tie too.
		return reference
	}
	return s.Close.Pinned.Reference
}

// gatherInterest sums all that takes part in the closing call, and reports whether any of it is on-close.
func (m *Market) gatherInterest(s *symbol) bool {
	c, pinned := &m.call, s.Close.Pinned
	c.gatherOnClose(s, pinned.Reference)
	if pinned.OffsetSide != book.NoSide {
		c.addCapped(s, book.OffsetOrders, pinned.OffsetSide, pinned.OffsetCap)
	}
	needed := m.depthNeeded(s)
	if needed == [2]book.Volume{} {
		return false
	}
	for side := range book.NoSide {
		if m.observe != nil {
			needed[side] = everything
		}
		c.interest.Add(side, c.read(s, book.Lit, side, needed[side]), false)
		c.interest.Add(side, c.read(s, book.Reserves, side, needed[side]), false)
		c.interest.Add(side, c.read(s, book.NonDisplay, side, everything), false)
	}
	return true
}

// extend applies rule C7.
func (m *Market) extend(s *symbol, out []Event) []Event {
	m.call.gatherOnClose(s, s.Close.Pinned.Reference)
	at, _ := m.call.imbalanceAt(s.LastOrClose())
	s.Close.Extended, s.Close.Published, s.Close.PublishedSeq = true, at, m.store.Seq()
	message := Extension{Reference: at.Reference, Side: at.Side, Volume: at.Volume}
	if average, traded := vwap(s.Turnover()); traded {
		message.VWAP = average.rounded()
	}
	return m.emit(m.enterState(s, out), s.Number, message.event())
}
