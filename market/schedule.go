package market

import (
	"cmp"
	"math"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// period is a part of the day (rule S1). Its numbers are stored in snapshots.
type period uint8

const (
	night period = iota
	preOpen
	continuous
	imbalancePeriod
	freezePeriod
	afterClose // the extension, and the wait for the closing price session
	closingPriceSession
	afterHours
	dayOver
)

// A milestone is one step of the day's schedule.
type milestone struct {
	at Time
	do func(*Market, []Event) []Event
}

const never Time = math.MaxInt64

// plan lays out a day's schedule, none of it done yet. Steps at one instant keep the order given here.
func (m *Market) plan(d Day) {
	m.day, m.schedule = d, m.schedule[:0]
	m.store.SetDate(d.Date)
	if !m.venue.Plain {
		imbalanceStart := m.venue.ImbalanceStart - (FullDayClose - d.Close)
		m.schedule = append(m.schedule,
			milestone{StartOfDay, (*Market).beginDay},
			milestone{d.Close - vwapWindow, (*Market).startVWAP},
			milestone{Opening, (*Market).openTrading},
			milestone{imbalanceStart, (*Market).startImbalancePeriod},
			milestone{d.Close, (*Market).closeTrading},
			milestone{d.Close + extensionEnds, (*Market).endExtensions},
			milestone{d.Close + closingPriceOpens, (*Market).startClosingPriceSession},
			milestone{d.Close + closingPriceEnds, (*Market).closeOrders},
			milestone{EndOfDay, (*Market).endDay},
		)
		if d.Freeze != 0 {
			m.schedule = append(m.schedule, milestone{d.Freeze, (*Market).startFreeze})
		}
		for at := imbalanceStart; at < d.Close; at += cmp.Or(m.venue.ImbalanceEvery, EndOfDay) {
			m.schedule = append(m.schedule, milestone{at, (*Market).beginRound})
		}
		slices.SortStableFunc(m.schedule, func(a, b milestone) int { return cmp.Compare(a.at, b.at) })
	}
	m.pass(0)
}

// pass records how many steps of the schedule are done.
func (m *Market) pass(steps int) {
	if m.passed, m.nextAt = steps, never; steps < len(m.schedule) {
		m.nextAt = m.schedule[steps].at
	}
}

// advance does what is due before a command (rule S2).
func (m *Market) advance(c *Command, out []Event) []Event {
	passed := m.passed
	if !m.touched && (c.Time > 0 || c.Kind != List && c.Kind != ChangeVenue) {
		if m.touched = true; m.venue.Plain {
			m.store.SetTime(max(0, c.Time))
			out = m.openTrading(m.beginDay(out))
		}
	}
	out = m.runUntil(c.Time, out)
	if m.passed > passed && !m.paces(c) {
		out = m.finishRound(out) // Only a Tick made by PaceRound cuts up a round that it begins.
	}
	return out
}

func (m *Market) runUntil(t Time, out []Event) []Event {
	for m.passed < len(m.schedule) && m.nextAt <= t {
		out = m.finishRound(out)
		m.store.SetTime(m.nextAt)
		out = m.schedule[m.passed].do(m, out)
		m.pass(m.passed + 1)
	}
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
	unpublish(out[start:])
	out = m.mark(DayBegan, out)
	if m.period = preOpen; m.venue.Plain {
		m.period = continuous
	}
	for _, s := range m.symbols {
		out = s.Republish(m.announce(s, out))
		out = m.enterState(s, out)
	}
	return m.mark(OrdersOpened, out)
}

func (m *Market) openTrading(out []Event) []Event {
	return m.enterPeriod(continuous, m.mark(TradingOpened, out))
}

func (m *Market) startVWAP(out []Event) []Event {
	for _, s := range m.symbols {
		s.ResetTurnover()
	}
	return out
}

func (m *Market) startImbalancePeriod(out []Event) []Event {
	return m.enterPeriod(imbalancePeriod, out)
}

func (m *Market) startFreeze(out []Event) []Event { return m.enterPeriod(freezePeriod, out) }

func (m *Market) startClosingPriceSession(out []Event) []Event {
	return m.enterPeriod(closingPriceSession, out)
}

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
	case venue.Plain != m.venue.Plain && len(m.symbols) > 0:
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
		s.Eligible = s.Asked && m.barsEligibility(s) == 0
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
		s.Close = closeState{}
	}
	unpublish(out[start:])
	return out
}
