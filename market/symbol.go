package market

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// symbol is one listing: its book, and where it stands in the day.
type symbol struct {
	symbolBook
	symbolState
	ahead bool // it has had the message of the open round, out of its turn
}

// symbolState is stored in snapshots as it is, so its fields are exported and their order is fixed.
type symbolState struct {
	Number book.Symbol
	Name   Name
	State  State // as last published
	// Asked is whether the operator wants it eligible for on-close orders, and Eligible whether it can be too.
	Asked, Eligible bool
	Halted          bool
	// HeldOver marks a symbol that was halted at the close: it stays so through the closing price session (rule S6),
	// and ResumeAsked that it is to resume then.
	HeldOver, ResumeAsked bool
	Close                 closeState
}

// closeState is what a symbol remembers of the day's close.
type closeState struct {
	Price     book.Price // once it is known
	Extended  bool
	Announced bool // an imbalance message is out and not yet cleared
	// Published is the imbalance that late LOC orders must offset (rules C7 and C10), and
	// PublishedSeq the time priority of the last order before it.
	Published    imbalance
	PublishedSeq uint64
	// Pinned is how pegged LOC and offset orders stood at the close, which holds through an extension.
	Pinned pegging
}

// Status describes a symbol for an operator.
type Status struct {
	Symbol   book.Symbol
	Listing  Listing // with today's previous close, eligibility and board lot
	State    State
	LastSale book.Price // today's, or book.NoPrice
	BBO      book.Quote
	Away     book.Quote
	Orders   int
}

// Symbols describes the listed symbols, in the order of their numbers.
func (m *Market) Symbols() []Status {
	all := make([]Status, len(m.symbols))
	for k, s := range m.symbols {
		r := s.Rules()
		listing := Listing{s.Name, r.PrevClose, s.Eligible, r.MarketMaker, r.Guarantee, r.Participation, r.Tick, s.Lot()}
		all[k] = Status{s.Number, listing, s.State, s.LastSale(), s.BBO(), s.Away(), s.Len()}
	}
	return all
}

func (m *Market) symbol(number book.Symbol) *symbol {
	if int(number) >= len(m.byNumber) {
		return nil
	}
	return m.byNumber[number]
}

func (m *Market) list(c *Command, out []Event) []Event {
	l := cmp.Or(m.appendage.Listing, c.Listing())
	rules := book.Rules{
		Canadian: !m.venue.Plain, PrevClose: l.PrevClose, Tick: l.Tick, Lot: l.Lot,
		MarketMaker: l.MarketMaker, Guarantee: l.Guarantee, Participation: l.Participation,
	}
	switch {
	case c.Symbol == 0 || !l.Name.Valid():
		return m.reject(c, 0, book.BadSymbolName, out)
	case m.symbol(c.Symbol) != nil || m.names[l.Name] != 0:
		return m.reject(c, 0, book.DuplicateSymbol, out)
	}
	b, err := m.store.NewBook(c.Symbol, rules)
	if err != nil {
		return m.reject(c, 0, rules.Fault(), out)
	}
	s := &symbol{symbolBook: hostBook(b), symbolState: symbolState{Number: c.Symbol, Name: l.Name, Asked: l.Eligible}}
	m.add(s)
	s.Eligible = s.Asked && m.barsEligibility(s) == 0
	if m.period >= afterClose {
		s.Close.Price = s.Ticks().Ceil(s.LastOrClose())
	}
	out = m.done(c, out)
	if m.public() {
		out = m.announce(s, out)
	}
	return m.enterState(s, out)
}

func (m *Market) add(s *symbol) {
	for len(m.byNumber) <= int(s.Number) {
		m.byNumber = append(m.byNumber, nil)
	}
	at, _ := slices.BinarySearchFunc(m.symbols, s.Number, func(s *symbol, n book.Symbol) int { return cmp.Compare(s.Number, n) })
	m.symbols, m.byNumber[s.Number], m.names[s.Name] = slices.Insert(m.symbols, at, s), s, s.Number
}

// barsEligibility returns why a symbol cannot take on-close orders, or zero (rule C1).
func (m *Market) barsEligibility(s *symbol) book.Reason {
	switch {
	case m.venue.Plain:
		return book.NoClosingCall
	case m.venue.NeedsMarketMaker && s.Rules().MarketMaker == 0:
		return book.NoMarketMaker
	}
	return 0
}

// announce publishes a symbol's directory entry and eligibility. Its state is published next, whatever it was.
func (m *Market) announce(s *symbol, out []Event) []Event {
	s.State = unannounced
	out = m.emit(out, s.Number, Entry{s.Name, s.Rules().PrevClose, s.Lot()}.event())
	return m.emit(out, s.Number, Event{Kind: EligibilityChanged, Detail: bit(s.Eligible)})
}

const unannounced State = 255

// stateOf returns the state that a symbol should be in.
func (m *Market) stateOf(s *symbol) State {
	switch {
	case !m.public():
		return StateClosed
	case s.Halted:
		return StateHalted
	case s.Close.Extended:
		return StateExtension
	case m.period == preOpen:
		return StatePreOpen
	case m.period == imbalancePeriod && s.Eligible:
		return StateImbalance
	case m.period == freezePeriod && s.Eligible:
		return StateFreeze
	case m.period < afterClose:
		return StateContinuous
	case m.period == closingPriceSession:
		return StateClosingPrice
	}
	return StateClosed
}

func (s State) trading() bool { return s == StateContinuous || s == StateImbalance || s == StateFreeze }

// enterState publishes the state that a symbol should be in, if it is new, and sets the book to work accordingly.
// Whenever continuous trading starts, it starts with a call.
func (m *Market) enterState(s *symbol, out []Event) []Event {
	before, state := s.State, m.stateOf(s)
	if s.State = state; state != before && m.public() {
		out = m.emit(out, s.Number, Event{Kind: StateChanged, Detail: uint8(state)})
	}
	switch {
	case state.trading() && (before == StatePreOpen || before == StateHalted):
		return m.open(s, out)
	case state.trading() && !before.trading():
		return m.openWithoutCall(s, out)
	case state.trading():
	case state == StatePreOpen, state == StateHalted && m.period < afterClose:
		s.Collect()
	case state == StateClosingPrice:
		s.OpenAtClosingPrice(s.Close.Price)
	default:
		s.Shut()
	}
	return out
}
