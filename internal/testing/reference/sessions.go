package reference

import (
	"cmp"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// draw is a random length of time. Which one is not the rules' business, so it is the market's own formula.
func (m *Market) draw(purpose uint64, span book.Time) book.Time {
	return book.Time(rand.NewPCG(m.day.Seed, purpose).Uint64() % uint64(max(span, 1)))
}

func trades(s market.Session) bool {
	return s.Kind == market.CallSession || s.Kind == market.ContinuousSession
}

func lastWhere(sessions []market.Session, test func(market.Session) bool) int {
	last := -1
	for k, s := range sessions {
		if test(s) {
			last = k
		}
	}
	return last
}

// earlyBy returns how much sooner than on a full day the market closes.
func (m *Market) earlyBy() book.Time {
	sessions := m.model.UsedSessions()
	return sessions[lastWhere(sessions, trades)].End - m.day.Close
}

// sessionsToday is rules V1 and V2: the sessions as they will happen, and the breaks between and after them.
func (m *Market) sessionsToday() (today []market.Session) {
	sessions, early := slices.Clone(m.model.UsedSessions()), m.earlyBy()
	closing := lastWhere(sessions, trades)
	cutShort := func(s *market.Session) {
		s.End -= early
		if s.NoCancelFrom > s.Start {
			s.NoCancelFrom -= early
		}
	}
	firstMoved := closing + 1
	if sessions[closing].Kind == market.CallSession && closing > 0 {
		firstMoved = closing
	}
	if firstMoved > closing || sessions[closing-1].End == sessions[closing].Start {
		cutShort(&sessions[firstMoved-1])
	}
	for k := firstMoved; k < len(sessions); k++ {
		s := &sessions[k]
		s.Start, s.End, s.NoCancelFrom = s.Start-early, s.End-early, max(s.NoCancelFrom-early, 0)
	}
	for k, s := range sessions {
		s.End += m.draw(uint64(k), s.RandomEnd)
		if k > 0 {
			before := today[len(today)-1]
			if before.End < s.Start {
				today = append(today, market.Session{Kind: market.BreakSession, Start: before.End, End: s.Start})
			}
			s.Start = max(s.Start, before.End)
		}
		today = append(today, s)
	}
	return append(today, market.Session{Kind: market.BreakSession, Start: today[len(today)-1].End, End: m.model.DayEnds})
}

// planSessions puts the sessions on the agenda, and the expiry of day orders after them.
func (m *Market) planSessions() {
	sessions := m.sessionsToday()
	closing := lastWhere(sessions, trades)
	last := lastWhere(sessions, func(s market.Session) bool { return s.Kind != market.BreakSession })
	delay := m.model.Close.Extension
	if m.hasRanges() {
		delay = m.model.Ranges.Extension + m.model.Ranges.RandomEnd
	}
	expiry := max(sessions[last].End, sessions[closing].End+delay)
	for k, next := range sessions {
		m.appoint(next.Start, func() {
			before := m.session
			m.session, m.inClosingSession = next, k == closing
			m.opened = m.opened || next.Kind == market.ContinuousSession || before.Kind == market.CallSession
			switch {
			case m.phase == evening:
			case next.Kind == market.AtCloseSession:
				m.phase = closingPriceSession
			case k > closing:
				m.phase = afterClose
			default:
				m.phase = map[market.SessionKind]phase{
					market.CallSession: preOpen, market.ContinuousSession: continuous, market.BreakSession: recess,
				}[next.Kind]
			}
			switch {
			case k == 0:
				m.each((*symbol).beginDay)
				m.each(func(s *symbol) { s.changeSession(false) })
			case k == closing+1:
				m.each(func(s *symbol) { s.endTrading(before.Kind == market.CallSession) })
			case k > closing && next.Start == expiry: // The expiry tells of the state.
			case before.Kind != market.ContinuousSession || next.Kind != market.ContinuousSession:
				m.each(func(s *symbol) { s.changeSession(before.Kind == market.CallSession) })
			}
		})
	}
	m.shift(expiry, evening, (*symbol).endClosingPriceSession)
	m.appoint(m.model.DayEnds, func() { m.session = market.Session{} })
}

func (m *Market) noCancels() bool {
	return m.session.NoCancelFrom != 0 && m.now >= m.session.NoCancelFrom
}

// changeSession takes a symbol into a session other than the one after the close.
func (s *symbol) changeSession(callEnds bool) {
	switch {
	case s.halted || s.ownCallEnds != 0:
	case callEnds && s.outOfRange(false):
		s.startOwnCall(false)
	case s.trading() && (callEnds || s.needsCall()):
		s.open()
	case s.trading():
		s.startTrading(s.lastSale())
	case callEnds:
		s.endCall(s.holdCall(book.OpeningTrade).price)
	}
	if s.m.phase == preOpen {
		s.ownCallEnds, s.interrupted = 0, false
	}
	s.tellState()
}

// needsCall reports whether orders that were collected in a halt have yet to meet.
func (s *symbol) needsCall() bool {
	return locked(s.bbo()) || slices.ContainsFunc(s.orders, func(o *order) bool { return o.lit() && o.unpriced() && o.board > 0 })
}

func (s *symbol) endTrading(byCall bool) {
	switch {
	case s.m.model.Close.MarketOnClose:
		s.closeOrExtend()
	case s.ownCallEnds != 0:
	case byCall && !s.halted && s.outOfRange(true):
		s.startOwnCall(false)
		s.tellState()
	default:
		s.closeBySession(byCall)
	}
}

// closeBySession is rule V6.
func (s *symbol) closeBySession(byCall bool) {
	s.haltedAtClose, s.closingPrice = s.halted, s.lastTradesPrice()
	var volume book.Volume
	if byCall && !s.halted {
		c := s.holdCall(book.ClosingTrade)
		s.endCall(c.price)
		volume = c.public
		if volume > 0 {
			s.closingPrice, s.closeTraded = c.price, true
		}
	}
	s.cancelAll((*order).onClose, book.Expired)
	s.clearIndication()
	s.emit(book.Event{Kind: market.Closed, Price: s.closingPrice, Contra: book.OrderID(volume)})
	s.tellState()
}

func (s *symbol) lastTradesPrice() book.Price {
	span := s.m.model.Close.LastTrades
	if span == 0 || len(s.lastTrades) == 0 {
		return s.roundUp(s.lastSale())
	}
	value, volume := new(big.Rat), new(big.Rat)
	for _, t := range s.lastTrades {
		qty := big.NewRat(int64(t.qty), 1)
		volume.Add(volume, qty)
		value.Add(value, qty.Mul(qty, exact(t.price)))
	}
	return s.roundHalfUp(value.Quo(value, volume))
}

func (s *symbol) roundHalfUp(p *big.Rat) book.Price {
	if p.Cmp(exact(book.MaxPrice)) > 0 {
		p = exact(book.MaxPrice)
	}
	below := s.roundDown(roundedDown(p))
	above := s.roundUp(below + 1)
	if p.Cmp(big.NewRat(int64(below)+int64(above), 2)) >= 0 {
		return above
	}
	return below
}

// band is rule V3.
func (s *symbol) band() (low, high book.Price) {
	if s.m.model.PriceBand == 0 || s.PrevClose == book.NoPrice {
		return 1, book.MaxPrice
	}
	centre := exact(s.PrevClose)
	width := percentOf(centre, s.m.model.PriceBand)
	return s.roundHalfUp(new(big.Rat).Sub(centre, width)), s.roundHalfUp(new(big.Rat).Add(centre, width))
}

func (s *symbol) inBand(p book.Price) bool {
	low, high := s.band()
	return low <= p && p <= high
}

func (m *Market) hasRanges() bool { return m.model.Ranges.Dynamic != 0 || m.model.Ranges.Static != 0 }

// ranges returns the test of rule V7, with the ranges as they stand now.
func (s *symbol) ranges() func(book.Price) bool {
	rules, lastSale, lastCall := s.m.model.Ranges, exact(s.lastSale()), exact(cmp.Or(s.lastCall, s.PrevClose))
	return func(p book.Price) bool {
		return (rules.Dynamic == 0 || within(p, lastSale, percentOf(lastSale, rules.Dynamic))) &&
			(rules.Static == 0 || within(p, lastCall, percentOf(lastCall, rules.Static)))
	}
}

// pastRanges reports whether a price is beyond a range, on the side to which an incoming order moves the market.
func (s *symbol) pastRanges(side book.Side, p book.Price) bool {
	rules := s.m.model.Ranges
	past := func(centre book.Price, width market.Percent) bool {
		return width != 0 && !reaches(side, centre, p) && !within(p, exact(centre), percentOf(exact(centre), width))
	}
	return past(s.lastSale(), rules.Dynamic) || past(cmp.Or(s.lastCall, s.PrevClose), rules.Static)
}

func (s *symbol) outOfRange(closing bool) bool {
	price := s.callPrice(s.callInterest(closing), s.openingReference())
	return price != book.NoPrice && !s.ranges()(price)
}

// couldTradeOn reports whether an incoming order that has done trading still reaches the other side.
func (s *symbol) couldTradeOn(o *order) bool {
	best := s.bbo()[opposite(o.Side)]
	return s.trading() && o.lit() && o.board > 0 && !o.has(book.PostOnly) && best != book.NoPrice && reaches(o.Side, s.tradingLimit(o), best)
}

func (s *symbol) startOwnCall(interrupted bool) {
	m := s.m
	s.ownCallEnds = m.now + m.model.Ranges.Extension + m.draw(uint64(s.number)<<48|uint64(m.now), m.model.Ranges.RandomEnd)
	s.interrupted = interrupted
}

func (s *symbol) endOwnCall() {
	s.ownCallEnds, s.interrupted = 0, false
	switch {
	case s.m.phase >= afterClose:
		s.closeBySession(true)
	case s.trading():
		s.open()
	case !s.halted:
		s.endCall(s.holdCall(book.OpeningTrade).price)
	}
	s.tellState()
}

// nextStep returns the next thing that the market does by itself. Of several at one instant, the last one tried wins.
func (m *Market) nextStep() (next appointment) {
	if len(m.agenda) == 0 {
		return next
	}
	next = appointment{m.agenda[0].at, func() {
		due := m.agenda[0]
		m.agenda = m.agenda[1:]
		due.do()
	}}
	calling := m.phase == preOpen
	for _, s := range slices.Backward(m.symbols) {
		if s.ownCallEnds != 0 && s.ownCallEnds <= next.at {
			next = appointment{s.ownCallEnds, s.endOwnCall}
		}
		calling = calling || s.ownCallEnds != 0
	}
	if every := m.model.Calls.PublishEvery; calling && every != 0 && m.now-m.now%every+every <= next.at {
		next = appointment{m.now - m.now%every + every, func() { m.each((*symbol).indicate) }}
	}
	return next
}

// indicate is rule V10.
func (s *symbol) indicate() {
	m := s.m
	if s.halted || m.phase != preOpen && s.ownCallEnds == 0 {
		return
	}
	closing := m.phase >= afterClose || m.inClosingSession && m.phase == preOpen
	all := s.callInterest(closing)
	now := market.Imbalance{}
	if price := s.callPrice(all, s.openingReference()); price != book.NoPrice {
		total, _ := volumeAt(all, price)
		shows := func(d market.Disclosure) bool { return m.model.Calls.Publish&d != 0 }
		if shows(market.IndicativePrice) {
			now.Near = price
		}
		if shows(market.MatchedVolume) {
			now.Paired = min(total[book.Buy], total[book.Sell])
		}
		if shows(market.Surplus) {
			now.Volume = max(total[book.Buy], total[book.Sell]) - min(total[book.Buy], total[book.Sell])
		}
		if now.Volume > 0 && total[book.Sell] > total[book.Buy] {
			now.Side = book.Sell
		}
	}
	if now == s.indicated {
		return
	}
	s.indicated, s.indicationOut = now, true
	e := book.Event{
		Kind: market.ImbalancePublished, Trade: book.OpeningTrade, Price: now.Near, Qty: book.Qty(now.Near), Shown: book.Qty(now.Near),
		Side: now.Side, Contra: book.OrderID(now.Volume), Match: uint64(now.Paired), Detail: uint8(book.NoSide),
	}
	if now.Volume == 0 {
		e.Side = book.NoSide
	}
	if closing {
		e.Trade = book.ClosingTrade
	}
	s.emit(e)
}

func (s *symbol) clearIndication() {
	if s.indicationOut {
		s.indicated, s.indicationOut = market.Imbalance{}, false
		s.emit(book.Event{Kind: market.ImbalanceCleared})
	}
}
