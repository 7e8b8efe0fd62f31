package market

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// stage is what the session at hand asks of all symbols.
type stage struct {
	kind     SessionKind // zero at night, and on a plain venue
	opened   bool        // a call has ended today, or continuous trading has begun
	closing  bool        // it is the session that sets the closing price
	noCancel bool
}

// A milestone is one step of the day's schedule.
type milestone struct {
	at    Time
	do    func(*Market, []Event) []Event // nil if it only changes the stage
	stage stage                          // in force from this step on
}

// draw returns a time of less than span, from the day's seed and what the time is for.
func (d Day) draw(purpose uint64, span Time) Time {
	if span == 0 {
		return 0
	}
	return Time(rand.NewPCG(d.Seed, purpose).Uint64() % uint64(span))
}

// sessionsOf returns a day's sessions as they will happen: with their random ends drawn, and a break in every gap.
func (m *Model) sessionsOf(d Day) (sessions []Session) {
	day := m.closingAt(d.Close)
	free := day.Sessions[0].Start
	for k, s := range day.UsedSessions() {
		if s.Start > free {
			sessions = append(sessions, Session{Kind: BreakSession, Start: free, End: s.Start})
		}
		s.Start = max(s.Start, free)
		s.End += d.draw(uint64(k), s.RandomEnd)
		sessions, free = append(sessions, s), s.End
	}
	return append(sessions, Session{Kind: BreakSession, Start: free, End: m.DayEnds})
}

// timetable lays out a day's schedule. Steps at one instant keep the order in which they are added here.
// A snapshot counts the steps that are done, so a Canadian day must keep the very same ones.
func (m *Market) timetable(steps []milestone, d Day) []milestone {
	sessions := m.model.sessionsOf(d)
	closing, last := 0, 0
	for k, s := range sessions {
		if s.Kind == CallSession || s.Kind == ContinuousSession {
			closing = k
		}
		if s.Kind != BreakSession {
			last = k
		}
	}
	ordersClose := max(sessions[last].End, sessions[closing].End+m.model.longestDelay())

	if m.model.Close.MarketOnClose {
		steps = m.appendMarketOnClose(steps, d)
	}
	ordersClosed, opened := false, false
	for k, s := range sessions {
		opened = opened || s.Kind == ContinuousSession || k > 0 && sessions[k-1].Kind == CallSession
		step := milestone{s.Start, (*Market).changeSession, stage{kind: s.Kind, opened: opened, closing: k == closing}}
		switch {
		case k == 0:
			step.do = (*Market).beginDay
		case k == closing+1:
			step.do = (*Market).closeTrading
		case k == last+1 && s.Start == ordersClose:
			step.do, ordersClosed = (*Market).closeOrders, true
		}
		steps = append(steps, step)
		if s.NoCancelFrom != 0 {
			step.stage.noCancel = true
			steps = append(steps, milestone{at: max(s.NoCancelFrom, s.Start), stage: step.stage})
		}
	}
	if !ordersClosed {
		steps = append(steps, milestone{at: ordersClose, do: (*Market).closeOrders})
	}
	steps = append(steps, milestone{m.model.DayEnds, (*Market).endDay, stage{kind: BreakSession, opened: true}})

	slices.SortStableFunc(steps, func(a, b milestone) int { return cmp.Compare(a.at, b.at) })
	for k := 1; k < len(steps); k++ {
		steps[k].stage = cmp.Or(steps[k].stage, steps[k-1].stage)
	}
	return steps
}

// appendMarketOnClose appends the steps of rules C2 to C8.
func (m *Market) appendMarketOnClose(steps []milestone, d Day) []milestone {
	imbalanceStart := m.venue.ImbalanceStart - (m.model.fullDayClose() - d.Close)
	steps = append(steps,
		milestone{at: d.Close - m.model.Close.VWAPWindow, do: (*Market).startVWAP},
		milestone{at: imbalanceStart, do: (*Market).startImbalancePeriod},
		milestone{at: d.Close + m.model.Close.Extension, do: (*Market).endExtensions},
	)
	if d.Freeze != 0 {
		steps = append(steps, milestone{at: d.Freeze, do: (*Market).startFreeze})
	}
	for at := imbalanceStart; at < d.Close; at += cmp.Or(m.venue.ImbalanceEvery, midnight) {
		steps = append(steps, milestone{at: at, do: (*Market).beginRound})
	}
	return steps
}
