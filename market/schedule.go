package market

import (
	"math"

	"github.com/lastcall/lastcall/book"
)

// period is a part of the day (rule S1). Its numbers are stored in snapshots.
type period uint8

const (
	night   period = iota
	preOpen        // any call or break before the close
	continuous
	imbalancePeriod
	freezePeriod
	afterClose // the extension, and the wait for the closing price session
	closingPriceSession
	afterHours
	dayOver
)

const never Time = math.MaxInt64

// plan lays out a day's schedule under today's venue, none of it done yet.
func (m *Market) plan(d Day) {
	m.day, m.model, m.schedule = d, m.venue.model(), m.schedule[:0]
	m.store.SetDate(d.Date)
	if !m.venue.Plain {
		m.schedule = m.timetable(m.schedule, d)
	}
	for _, s := range m.symbols {
		m.control(s)
	}
	m.pass(0)
}

// pass records how many steps of the schedule are done.
func (m *Market) pass(steps int) {
	m.passed = steps
	m.stage = m.stageBefore()
	m.setAlarm()
}

// setAlarm finds the next instant at which the market has something to do by itself.
func (m *Market) setAlarm() {
	m.indicateAt = m.nextIndications()
	m.nextAt = m.indicateAt
	if len(m.inOwnCall) > 0 {
		m.nextAt = min(m.nextAt, m.inOwnCall[0].calls.OwnCallEnds)
	}
	if m.passed < len(m.schedule) {
		m.nextAt = min(m.nextAt, m.schedule[m.passed].at)
	}
}

// advance does what is due before a command (rule S2).
func (m *Market) advance(c *Command, out []Event) []Event {
	stepDue := m.nextAt <= c.Time
	if !m.touched && (c.Time > 0 || c.Kind != List && c.Kind != ChangeVenue) {
		m.touched = true
		if m.venue.Plain {
			m.store.SetTime(max(0, c.Time))
			out = m.openTrading(m.beginDay(out))
		}
	}
	out = m.runUntil(c.Time, out)
	if stepDue && !m.paces(c) {
		out = m.finishRound(out) // Only a Tick made by PaceRound cuts up a round that it begins.
	}
	return out
}

func (m *Market) runUntil(t Time, out []Event) []Event {
	for m.nextAt <= t && m.nextAt != never {
		out = m.finishRound(out)
		m.store.SetTime(m.nextAt)
		out = m.step(out)
		m.setAlarm()
	}
	return out
}

// step does one thing that is due. At one instant, calls are published before they end, and symbols' own calls end
// before the day goes on.
func (m *Market) step(out []Event) []Event {
	switch {
	case m.indicateAt == m.Now():
		return m.beginRound(out)
	case len(m.inOwnCall) > 0 && m.inOwnCall[0].calls.OwnCallEnds == m.Now():
		return m.endOwnCall(m.inOwnCall[0], out)
	}
	next := &m.schedule[m.passed]
	m.stage = next.stage
	if next.do != nil {
		out = next.do(m, out)
	}
	m.passed++
	return out
}

func (m *Market) mark(step DayStep, out []Event) []Event {
	return m.emit(out, 0, Event{Kind: DayChanged, Detail: uint8(step), Qty: book.Qty(m.day.Date)})
}

// enterPeriod moves every symbol on to a part of the day.
func (m *Market) enterPeriod(p period, out []Event) []Event {
	m.period = p
	for _, s := range m.symbols {
		out = m.enterState(s, out)
	}
	return out
}

func (m *Market) beginDay(out []Event) []Event {
	start := len(out)
	for _, s := range m.symbols {
		out = s.Expire(false, m.day.Date-1, out)
	}
	out = m.changeListings(out)
	for _, s := range m.symbols {
		out = m.cancelOutsideBand(s, out)
	}
	unpublish(out[start:])
	out = m.mark(DayBegan, out)
	m.period = preOpen
	if m.venue.Plain || m.stage.kind == ContinuousSession {
		m.period = continuous
	}
	for _, s := range m.symbols {
		out = s.Republish(m.announce(s, out))
		out = m.enterState(s, out)
	}
	return m.markOpening(m.mark(OrdersOpened, out))
}

func (m *Market) openTrading(out []Event) []Event {
	return m.enterPeriod(continuous, m.mark(TradingOpened, out))
}

func (m *Market) startVWAP(out []Event) []Event {
	for _, s := range m.symbols {
		if m.rules > Rules1 {
			s.kept.SoldBeforeVWAP = s.Turnover().Volume
		}
		s.ResetTurnover()
	}
	return out
}

func (m *Market) startImbalancePeriod(out []Event) []Event {
	return m.enterPeriod(imbalancePeriod, out)
}

func (m *Market) startFreeze(out []Event) []Event { return m.enterPeriod(freezePeriod, out) }

func (m *Market) closeOrders(out []Event) []Event {
	out, m.period = m.mark(OrdersClosed, out), afterHours
	for _, s := range m.symbols {
		s.Halted, s.HeldOver, s.ResumeAsked = s.Halted && !s.ResumeAsked, false, false
		out = s.RestoreLimits(s.Expire(true, 0, m.enterState(s, out)))
	}
	return out
}

func (m *Market) endDay(out []Event) []Event {
	for _, s := range m.symbols {
		out = s.Expire(false, m.day.Date, out)
	}
	return m.enterPeriod(dayOver, m.mark(DayEnded, out))
}

// finishDay runs the day to its end. A plain venue has no schedule, so it only marks the end, and nothing expires.
func (m *Market) finishDay(out []Event) []Event {
	if m.venue.Plain && m.period != dayOver {
		out = m.mark(DayEnded, m.mark(OrdersClosed, m.mark(TradingClosed, out)))
		return m.enterPeriod(dayOver, out)
	}
	return m.runUntil(never, out)
}

func (m *Market) startDay(c *Command, out []Event) []Event {
	day, venue := c.Day(), m.nextVenue
	switch {
	case !venue.CanFollow(m.venue) && len(m.symbols) > 0:
		return m.reject(c, 0, book.BadVenue, out)
	case venue.ValidateDay(day) != nil, day.Date < m.day.Date, m.touched && day.Date == m.day.Date && day.Date != 0:
		return m.reject(c, 0, book.BadDay, out)
	}
	if m.touched {
		out = m.carryOver(m.finishDay(out))
	}
	m.venue, m.period, m.touched = venue, night, false
	m.plan(day)
	m.store.SetTime(0)
	for _, s := range m.symbols {
		s.Eligible = m.eligible(s)
	}
	// The command's ID is the freeze instant, which no event may give away.
	return m.emit(out, 0, Event{Kind: Done, Detail: uint8(NewDay)})
}

// carryOver applies rule S5 to a day that has ended.
func (m *Market) carryOver(out []Event) []Event {
	start := len(out)
	for _, s := range m.symbols {
		if m.venue.Plain {
			out, s.Close.Price = s.Expire(true, m.day.Date, out), s.LastOrClose()
		}
		out = s.NewDay(s.Close.Price, out)
		s.Close, s.calls, s.sales, s.staleSales = closeState{}, callState{}, s.sales[:0], 0
		s.kept.SoldBeforeVWAP = 0
	}
	unpublish(out[start:])
	return out
}
