package market

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// This file takes symbols from one session to the next, and through the calls that they have by themselves: the
// extension of a call, and the interruption of continuous trading (rules V1, V6 and V7).

// callState is what a symbol remembers of the day's calls. It is stored in snapshots as it is.
type callState struct {
	OwnCallEnds Time // zero unless it is in a call of its own
	Interrupted bool // that call interrupts continuous trading
	LastPrice   book.Price
	CloseTraded bool // its closing call had a public trade
	Told        bool // Indication is out, and not yet cleared
	Indication  indication
}

// stageBefore returns the stage that the step at hand ends.
func (m *Market) stageBefore() stage {
	if m.passed == 0 {
		return stage{}
	}
	return m.schedule[m.passed-1].stage
}

// markOpening marks the first instant of the day at which anything can trade.
func (m *Market) markOpening(out []Event) []Event {
	if m.stage.opened && !m.stageBefore().opened {
		return m.mark(TradingOpened, out)
	}
	return out
}

// periodOfStage returns the period that the session at hand starts in.
func (m *Market) periodOfStage() period {
	switch {
	case m.period == afterHours:
		return afterHours
	case m.stage.kind == AtCloseSession:
		return closingPriceSession
	case m.period >= afterClose || m.stageBefore().closing:
		return afterClose
	case m.stage.kind == ContinuousSession:
		return continuous
	}
	return preOpen
}

// changeSession starts any session but the day's first, and the one after the close.
func (m *Market) changeSession(out []Event) []Event {
	out, m.period = m.markOpening(out), m.periodOfStage()
	callEnds := m.stageBefore().kind == CallSession
	for _, s := range m.symbols {
		switch {
		case !callEnds || s.Halted:
		case m.outsideRanges(s, false):
			m.startOwnCall(s, false)
		case m.period != continuous: // Continuous trading starts with its own call; see enterState.
			out = m.holdCall(s, out)
		}
		if m.stage.kind == CallSession {
			m.dropOwnCall(s) // It goes on as the session's call.
		}
		out = m.enterState(s, out)
	}
	return out
}

// closeTrading ends the session that sets the closing price.
func (m *Market) closeTrading(out []Event) []Event {
	out, m.period = m.mark(TradingClosed, m.markOpening(out)), m.periodOfStage()
	byCall := m.stageBefore().kind == CallSession
	for _, s := range m.symbols {
		switch {
		case m.model.Close.MarketOnClose:
			out = m.closeOnMarket(s, out)
		case s.calls.OwnCallEnds != 0: // That call becomes its closing call.
		case byCall && !s.Halted && m.outsideRanges(s, true):
			m.reportCall(s, OutcomeExtended, book.NoPrice)
			m.startOwnCall(s, false)
			out = m.enterState(s, out)
		default:
			out = m.closeSymbol(s, byCall, out)
		}
	}
	return out
}

// closeSymbol gives a symbol its closing price, on a venue without the Market-on-Close facility (rule V6).
func (m *Market) closeSymbol(s *symbol, byCall bool, out []Event) []Event {
	s.HeldOver = s.Halted
	var volume book.Volume
	price := m.closeWithoutTrade(s)
	switch {
	case s.Halted:
		m.reportCall(s, OutcomeHalted, price)
	case !byCall:
		m.reportCall(s, OutcomeNoClosingCall, price)
	default:
		called, traded := m.allocateCall(s, true)
		if traded {
			m.reportCall(s, OutcomeCall, called)
		} else {
			m.reportCall(s, OutcomeNoTrade, price)
		}
		out, volume = s.Call(book.ClosingTrade, called, m.call.fills, out)
		out = s.EndCall(called, out)
		if volume > 0 {
			price = called
		}
	}
	s.Shut()
	out = m.clearIndication(s, s.CancelOnClose(book.Expired, out))
	s.Close.Price, s.calls.CloseTraded = price, volume > 0
	return m.enterState(s, m.emit(out, s.Number, closedEvent(price, volume)))
}

// interrupt stops a symbol's continuous trading with a call. Its book calls it in the midst of a command.
func (m *Market) interrupt(s *symbol, out []Event) []Event {
	m.startOwnCall(s, true)
	m.setAlarm()
	return m.enterState(s, out)
}

func byEndOfOwnCall(a, b *symbol) int {
	return cmp.Or(cmp.Compare(a.calls.OwnCallEnds, b.calls.OwnCallEnds), cmp.Compare(a.Number, b.Number))
}

func (m *Market) startOwnCall(s *symbol, interrupted bool) {
	const timeBits = 48 // a day has fewer nanoseconds
	random := m.day.draw(uint64(s.Number)<<timeBits|uint64(m.Now()), m.model.Ranges.RandomEnd)
	s.calls.OwnCallEnds, s.calls.Interrupted = m.Now()+m.model.Ranges.Extension+random, interrupted
	m.awaitOwnCall(s)
}

func (m *Market) awaitOwnCall(s *symbol) {
	at, _ := slices.BinarySearchFunc(m.inOwnCall, s, byEndOfOwnCall)
	m.inOwnCall = slices.Insert(m.inOwnCall, at, s)
}

func (m *Market) dropOwnCall(s *symbol) {
	if at, found := slices.BinarySearchFunc(m.inOwnCall, s, byEndOfOwnCall); found {
		m.inOwnCall = slices.Delete(m.inOwnCall, at, at+1)
	}
	s.calls.OwnCallEnds, s.calls.Interrupted = 0, false
}

// endOwnCall ends a symbol's own call, at whatever price.
func (m *Market) endOwnCall(s *symbol, out []Event) []Event {
	m.dropOwnCall(s)
	switch {
	case m.period >= afterClose:
		return m.closeSymbol(s, true, out)
	case m.period != continuous && !s.Halted:
		out = m.holdCall(s, out)
	}
	return m.enterState(s, out)
}
