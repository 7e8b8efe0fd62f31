package market

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
)

// operate carries out the commands that are not about an order. They are taken at any time.
func (m *Market) operate(c *Command, out []Event) []Event {
	s := m.symbol(c.Symbol)
	switch {
	case c.Kind == List:
		return m.list(c, out)
	case c.Kind == FinishDay:
		return m.done(c, m.finishDay(out))
	case c.Kind == ChangeVenue:
		return m.changeVenue(c, out)
	case c.Kind >= Relist && c.Kind <= BreakTrade:
		return m.correct(c, out)
	case c.Kind > ChangeVenue:
		return m.reject(c, 0, book.BadCommand, out)
	case s == nil:
		return m.reject(c, 0, book.UnknownSymbol, out)
	case c.Kind == Away:
		if why := s.CheckAway(c.Quote()); why != 0 {
			return m.reject(c, s.Number, why, out)
		}
		return s.SetAway(c.Quote(), m.done(c, out))
	case c.Kind == Halt:
		return m.halt(s, c, out)
	case c.Kind == Resume:
		return m.resume(s, c, out)
	case c.Kind == Eligible:
		return m.setEligible(s, c, out)
	}
	return m.showBook(s, m.done(c, out))
}

func (m *Market) done(c *Command, out []Event) []Event {
	return m.emit(out, c.Symbol, Event{Kind: Done, ID: c.ID, Detail: uint8(c.Kind)})
}

func (m *Market) changeVenue(c *Command, out []Event) []Event {
	v := cmp.Or(c.VenueWith(&m.appendage), CSE())
	if v.Validate() != nil || !v.CanFollow(m.venue) && len(m.symbols) > 0 {
		return m.reject(c, 0, book.BadVenue, out)
	}
	m.nextVenue = v
	return m.done(c, out)
}

func (m *Market) halt(s *symbol, c *Command, out []Event) []Event {
	if s.Halted && !s.ResumeAsked {
		return m.reject(c, s.Number, book.AlreadyHalted, out)
	}
	s.Halted, s.ResumeAsked = true, false
	return m.enterState(s, m.done(c, out))
}

func (m *Market) resume(s *symbol, c *Command, out []Event) []Event {
	if !s.Halted || s.ResumeAsked {
		return m.reject(c, s.Number, book.NotHalted, out)
	}
	s.Halted, s.ResumeAsked = s.HeldOver, s.HeldOver
	return m.enterState(s, m.done(c, out))
}

func (m *Market) setEligible(s *symbol, c *Command, out []Event) []Event {
	eligible := c.Eligible()
	if why := m.barsEligibility(s); why != 0 && (eligible || m.model.Calls.AuctionOnly) {
		return m.reject(c, s.Number, why, out)
	}
	out, s.Asked = m.done(c, out), eligible
	if eligible == s.Eligible {
		return out
	}
	s.Eligible = eligible
	if m.public() {
		out = m.emit(out, s.Number, Event{Kind: EligibilityChanged, Detail: bit(eligible)})
	}
	if !eligible {
		s.Close.Published.Volume = 0
		out = m.clearImbalance(s, s.CancelOnClose(book.EligibilityWithdrawn, out))
	}
	// Under Rules1, the extension ran on to its end with no on-close order left.
	if !eligible && s.Close.Extended && m.rules > Rules1 {
		return m.tryClose(s, s.Close.Published.Reference, out)
	}
	return m.enterState(s, out)
}

func (m *Market) showBook(s *symbol, out []Event) []Event {
	m.resting = s.AppendOrders(m.resting[:0])
	for _, o := range m.resting {
		out = m.emit(out, s.Number, Event{
			Kind: book.Resting, ID: o.ID, Side: o.Side, Price: o.Price, Qty: o.Open, Shown: o.Shown, Broker: o.Broker,
		})
	}
	return out
}
