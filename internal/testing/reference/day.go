package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// phase is a part of the venue's day (S1).
type phase int

const (
	night   phase = iota
	preOpen       // any call session
	recess        // a break before the close
	continuous
	imbalancePeriod
	freeze
	afterClose
	closingPriceSession
	evening
	ended
)

type appointment struct {
	at book.Time
	do func()
}

// plan writes out the day's schedule (S1, S3, S4).
func (m *Market) plan(day market.Day) {
	m.day, m.now, m.phase, m.used, m.agenda = day, 0, night, false, nil
	m.model, m.opened = m.venue.FullModel(), false
	if m.venue.Plain {
		return
	}
	if m.model.Close.MarketOnClose {
		m.planMarketOnClose()
	}
	m.planSessions()
	m.shift(m.model.DayEnds, ended, (*symbol).expireDated)
	slices.SortStableFunc(m.agenda, func(a, b appointment) int { return cmp.Compare(a.at, b.at) })
}

func (m *Market) planMarketOnClose() {
	start := m.venue.ImbalanceStart - m.earlyBy()
	m.shift(start, imbalancePeriod, (*symbol).tellState)
	if m.day.Freeze != 0 {
		m.shift(m.day.Freeze, freeze, (*symbol).tellState)
	}
	for at := start; at < m.day.Close; at += cmp.Or(m.venue.ImbalanceEvery, 24*book.Hour) {
		m.appoint(at, func() { m.each((*symbol).publishImbalance) })
	}
	m.appoint(m.day.Close+m.model.Close.Extension, func() { m.each((*symbol).endExtension) })
}

func (m *Market) appoint(at book.Time, do func()) { m.agenda = append(m.agenda, appointment{at, do}) }

func (m *Market) shift(at book.Time, to phase, each func(*symbol)) {
	m.appoint(at, func() {
		m.phase = to
		m.each(each)
	})
}

func (m *Market) each(do func(*symbol)) {
	for _, s := range m.symbols {
		do(s)
	}
}

func (m *Market) advance(to book.Time) {
	for next := m.nextStep(); next.do != nil && next.at <= to; next = m.nextStep() {
		m.now = next.at
		next.do()
	}
	m.now = max(m.now, to)
}

func (m *Market) inHours() bool { return m.phase != night && m.phase != ended }

func (m *Market) beginPlainDay() {
	if m.venue.Plain && m.used && m.phase == night {
		m.phase = continuous
		m.each((*symbol).beginDay)
		m.each(func(s *symbol) { s.changeSession(false) })
	}
}

func (m *Market) finishDay() {
	if m.venue.Plain {
		m.phase = ended
	} else {
		m.advance(m.model.DayEnds)
	}
}

func (m *Market) newDay(c *market.Command) {
	day := c.Day()
	m.refuseIf(m.nextVenue.ValidateDay(day) != nil, book.BadDay)
	m.refuseIf(day.Date < m.day.Date || m.used && day.Date != 0 && day.Date == m.day.Date, book.BadDay)
	m.refuseIf(!m.nextVenue.CanFollow(m.venue) && len(m.symbols) > 0, book.BadVenue)
	if m.refused(c) {
		return
	}
	if m.used {
		m.finishDay()
		m.each((*symbol).carryOver)
	}
	m.venue = m.nextVenue
	m.plan(day)
	for _, s := range m.symbols {
		s.Eligible = s.eligible()
	}
	m.done(c)
}

// carryOver is rule S5.
func (s *symbol) carryOver() {
	if s.m.venue.Plain {
		s.cancelAll(func(o *order) bool { return !o.carriesOver() || s.endsToday(o) }, book.Expired)
		s.closingPrice = s.lastSale()
	}
	s.PrevClose = cmp.Or(s.closingPrice, s.PrevClose)
	s.today, s.away = today{}, book.Quote{}
	s.followLot()
}

// followLot splits the orders anew if the board lot has changed.
func (s *symbol) followLot() {
	if s.boardLot() == s.lot {
		return
	}
	s.lot = s.boardLot()
	for _, o := range s.oldestFirst(anyOrder) {
		shown := o.shown
		if o.odd == 0 {
			o.oddTime = o.time
		}
		s.split(o, o.open())
		o.Show = s.wholeLots(o.Show)
		if o.display(); o.Show > 0 && shown > 0 {
			o.shown = min(o.shown, s.wholeLots(shown)) // a part that is partly used is not topped up (L2)
		}
		if o.Peg != 0 && o.odd > 0 {
			s.cancelled(o, o.odd, book.PegOddLot)
			o.odd = 0
		}
	}
	s.dropFinished()
}

func (s *symbol) endsToday(o *order) bool { return o.TIF == book.GTD && o.Expire <= s.m.day.Date }

func (s *symbol) expireDated() { s.cancelAll(s.endsToday, book.Expired) }

func (s *symbol) beginDay() {
	s.cancelAll(func(o *order) bool { return o.TIF == book.GTD && o.Expire < s.m.day.Date }, book.Expired)
	if s.changeListing() {
		s.cancelAll(func(o *order) bool { return !o.unpriced() && !s.inBand(o.Price) }, book.BandMoved)
		s.announce()
	}
}

func (s *symbol) announce() {
	s.tellEligibility()
	s.told = s.state()
	s.emit(book.Event{Kind: market.StateChanged, Detail: uint8(s.told)})
}

func (s *symbol) state() market.State {
	switch p := s.m.phase; {
	case !s.m.inHours():
		return market.StateClosed
	case s.halted:
		return market.StateHalted
	case s.interrupted:
		return market.StateInterruption
	case s.extended || s.ownCallEnds != 0:
		return market.StateExtension
	case p == recess:
		return market.StateBreak
	case p == preOpen && s.m.opened:
		return market.StateCall
	case p == preOpen:
		return market.StatePreOpen
	case p == imbalancePeriod && s.Eligible:
		return market.StateImbalance
	case p == freeze && s.Eligible:
		return market.StateFreeze
	case s.trading():
		return market.StateContinuous
	case s.atClosingPrice():
		return market.StateClosingPrice
	}
	return market.StateClosed
}

func (s *symbol) tellState() {
	if state := s.state(); state != s.told && s.m.inHours() {
		s.told = state
		s.emit(book.Event{Kind: market.StateChanged, Detail: uint8(state)})
	}
}

func (m *Market) tradingHours() bool {
	return m.phase >= continuous && m.phase <= freeze
}

func (s *symbol) trading() bool { return s.m.tradingHours() && !s.halted && s.ownCallEnds == 0 }

func (s *symbol) collecting() bool {
	return s.m.phase == preOpen || s.m.tradingHours() && s.halted || s.ownCallEnds != 0 && !s.halted
}

func (s *symbol) atClosingPrice() bool {
	closed := !s.extended && s.ownCallEnds == 0
	return s.m.phase == closingPriceSession && !s.halted && closed && (s.closeTraded || !s.m.model.Close.NeedsCall)
}

func (s *symbol) checkOpenForOrders() {
	shut := !s.trading() && !s.collecting() && !s.atClosingPrice()
	s.m.refuseIf(shut, book.Closed)
	s.m.refuseIf(shut && s.halted, book.Halted)
	s.m.refuseIf(s.extended, book.InExtension)
}

// halt and resume are rule S6.
func (s *symbol) halt(c *market.Command) {
	if s.m.refuseIf(s.halted && !s.resumeAtFive, book.AlreadyHalted); s.m.refused(c) {
		return
	}
	s.m.done(c)
	s.halted, s.resumeAtFive = true, false
	s.tellState()
}

func (s *symbol) resume(c *market.Command) {
	if s.m.refuseIf(!s.halted || s.resumeAtFive, book.NotHalted); s.m.refused(c) {
		return
	}
	s.m.done(c)
	if s.haltedAtClose && s.m.phase < evening {
		s.resumeAtFive = true
		return
	}
	s.halted = false
	if s.trading() {
		s.open()
	}
	s.tellState()
}
