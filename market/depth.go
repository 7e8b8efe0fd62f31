package market

import "github.com/lastcall/lastcall/book"

// AppendDepth appends up to n displayed levels of one side of a symbol, best first, and reports whether the symbol is
// listed. Reserves, dark orders and odd lots are not displayed.
func (m *Market) AppendDepth(dst []book.Level, symbol book.Symbol, side book.Side, n int) (levels []book.Level, listed bool) {
	s := m.symbol(symbol)
	if s == nil {
		return dst, false
	}
	return s.AppendDepth(dst, side, n), true
}

// VolumeAt returns the displayed volume of one side of a symbol at exactly one price, and whether the symbol is listed.
func (m *Market) VolumeAt(symbol book.Symbol, side book.Side, price book.Price) (volume book.Volume, listed bool) {
	s := m.symbol(symbol)
	if s == nil {
		return 0, false
	}
	return s.VolumeAt(side, price), true
}

// Indicative returns the price and the board-lot volume of a symbol's next call if it were held now, and whether the
// symbol is listed. The next call is the one that the symbol is collecting orders for, as in the pre-open or a halt.
// Otherwise it is the symbol's Market-on-Close call. The level is zero if there is no such call, or if nothing would
// trade in it.
//
// Hidden orders count, as they will in the call, so the answer may tell more than the venue publishes.
// It costs about as much as pricing the call does.
func (m *Market) Indicative(symbol book.Symbol) (call book.Level, listed bool) {
	s := m.symbol(symbol)
	switch {
	case s == nil:
		return book.Level{}, false
	case s.inCall(), s.State == StateHalted && m.period < afterClose:
		result := m.priceCall(s, m.closesByCall())
		return book.Level{Price: result.Price, Volume: result.Volume}, true
	case s.State.trading(), s.Close.Extended:
		return m.indicativeClose(s), true
	}
	return book.Level{}, true
}

// indicativeClose prices the Market-on-Close call, even at a price that would first set off an extension.
func (m *Market) indicativeClose(s *symbol) book.Level {
	reference := s.Close.Published.Reference
	if !s.Close.Extended {
		// The close would first pin the pegged orders, which must leave the symbol itself as it is.
		rehearsal := *s
		rehearsal.Close.Pinned = m.pin(s)
		s, reference = &rehearsal, rehearsal.Close.Pinned.Reference
	}
	outcome, price := m.findClose(s, reference)
	if outcome >= OutcomeNoTrade {
		return book.Level{}
	}
	// Passive pegs trade too, although they have no say in the price, so the volume is summed from the orders.
	m.gatherExecutable(s, price)
	var executable [2]book.Volume
	for side, orders := range m.call.orders {
		for _, o := range orders {
			executable[side] += book.Volume(o.Qty)
		}
	}
	return book.Level{Price: price, Volume: min(executable[book.Buy], executable[book.Sell])}
}
