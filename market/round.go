package market

import (
	"math"

	"github.com/lastcall/lastcall/book"
)

// round is one instant's imbalance messages, for all eligible symbols (rule C5) or all that are in a call (rule V10).
//
// A live market publishes them a few at a time, between orders. Each message is still that of the round's instant,
// and bears its time, because a command that could change a symbol first has that symbol's message published.
// So only the order between the events of different symbols depends on how a round was cut up.
type round struct {
	open bool
	at   Time
	next int // the place in Market.symbols at which it goes on
}

// PaceRound returns a Tick that publishes the imbalance messages of only the given number of symbols, in a round that
// falls due or is under way. This keeps a round over many symbols from holding up orders. Send more such Ticks, between
// orders, for as long as RoundOpen reports true. A plain Tick, an operator's command or the schedule's next step
// publishes all the messages that are left. Under Rules1, a round is always published whole.
func PaceRound(t Time, symbols uint8) Command {
	return Command{Time: t, Kind: Tick, Reason: book.Reason(symbols)}
}

// Pace returns the number of symbols that PaceRound was given, or zero for any other command.
func (c *Command) Pace() int {
	if c.Kind != Tick {
		return 0
	}
	return int(c.Reason)
}

// paces reports whether a command publishes only a slice of a round.
func (m *Market) paces(c *Command) bool { return c.Pace() > 0 && m.rules > Rules1 }

// RoundOpen reports whether a round of imbalance messages is under way; see PaceRound.
func (m *Market) RoundOpen() bool { return m.round.open }

func (m *Market) beginRound(out []Event) []Event {
	m.round = round{open: true, at: m.Now()}
	return out
}

func (m *Market) finishRound(out []Event) []Event { return m.continueRound(math.MaxInt, out) }

// continueRound publishes the messages of up to so many more symbols.
func (m *Market) continueRound(symbols int, out []Event) []Event {
	if !m.round.open {
		return out
	}
	for ; symbols > 0 && m.round.next < len(m.symbols); m.round.next++ {
		s := m.symbols[m.round.next]
		if m.inRound(s) && !s.ahead {
			out = m.publishImbalance(s, out)
			symbols--
		}
		s.ahead = false
	}
	if m.round.next == len(m.symbols) {
		m.round = round{}
	}
	return out
}

// publishBefore publishes what an open round owes before a command is carried out.
func (m *Market) publishBefore(c *Command, out []Event) []Event {
	if m.paces(c) {
		return m.continueRound(c.Pace(), out)
	}
	switch c.Kind {
	case Enter, Cross, Away:
		return m.publishAhead(m.symbol(c.Symbol), out)
	case Cancel, Amend:
		o, _ := m.store.Lookup(c.ID)
		return m.publishAhead(m.symbol(o.Symbol), out)
	}
	return m.finishRound(out)
}

// publishAhead publishes one symbol's message out of its turn, unless it has had it.
func (m *Market) publishAhead(s *symbol, out []Event) []Event {
	if s == nil || m.imbalanceRound() && !s.Eligible || s.ahead || s.Number < m.symbols[m.round.next].Number {
		return out
	}
	// Even one that is in no call is marked, as the command may start one after the round's instant.
	s.ahead = true
	if !m.inRound(s) {
		return out
	}
	return m.publishImbalance(s, out)
}

// imbalanceRound tells a round of the Market-on-Close facility from one about the calls under way.
func (m *Market) imbalanceRound() bool {
	return m.period == imbalancePeriod || m.period == freezePeriod
}

func (m *Market) inRound(s *symbol) bool {
	if m.imbalanceRound() {
		return s.Eligible
	}
	return s.inCall()
}

func (m *Market) publishImbalance(s *symbol, out []Event) []Event {
	if !m.imbalanceRound() {
		return m.indicate(s, out)
	}
	s.Close.Announced = true
	e := m.measureImbalance(s).event()
	e.Time, e.Symbol = m.round.at, s.Number
	return append(out, e)
}
