package market

import "github.com/lastcall/lastcall/book"

// indication is what a venue tells of a call under way (rule V10). The zero value says that nothing would trade.
// It is stored in snapshots as it is.
type indication struct {
	Price     book.Price
	Matched   book.Volume
	Unmatched book.Volume // shares bid less shares offered
}

// inCall reports whether a symbol is collecting orders for a call that the schedule will end.
func (s *symbol) inCall() bool {
	return s.State == StatePreOpen || s.State == StateCall || s.calls.OwnCallEnds != 0 && !s.Halted
}

// nextIndications returns when the calls under way are next published.
func (m *Market) nextIndications() Time {
	every := m.model.Calls.PublishEvery
	if every == 0 || m.stage.kind != CallSession && len(m.inOwnCall) == 0 {
		return never
	}
	return (m.Now()/every + 1) * every
}

// closesByCall reports whether the call that a symbol is in will set its closing price.
func (m *Market) closesByCall() bool {
	return m.period >= afterClose || m.stage.closing && m.stage.kind == CallSession
}

// indicate publishes where a symbol's call stands, if that has changed.
func (m *Market) indicate(s *symbol, out []Event) []Event {
	var now indication
	if result := m.priceCall(s, m.closesByCall()); result.Volume > 0 {
		publish := m.model.Calls.Publish
		if publish&IndicativePrice != 0 {
			now.Price = result.Price
		}
		if publish&MatchedVolume != 0 {
			now.Matched = result.Volume
		}
		if publish&Surplus != 0 {
			now.Unmatched = m.call.interest.Volume(book.Buy, result.Price) - m.call.interest.Volume(book.Sell, result.Price)
		}
	}
	if now == s.calls.Indication {
		return out
	}
	s.calls.Indication, s.calls.Told = now, true
	message := Imbalance{Reference: now.Price, Paired: now.Matched, MarketSide: book.NoSide, Near: now.Price, Far: now.Price}
	message.Side, message.Volume = surplus(now.Unmatched, 0)
	e := message.event()
	e.Time, e.Symbol, e.Trade = m.round.at, s.Number, book.OpeningTrade
	if m.closesByCall() {
		e.Trade = book.ClosingTrade
	}
	return append(out, e)
}

func (m *Market) clearIndication(s *symbol, out []Event) []Event {
	if !s.calls.Told {
		return out
	}
	s.calls.Indication, s.calls.Told = indication{}, false
	return m.emit(out, s.Number, Event{Kind: ImbalanceCleared})
}
