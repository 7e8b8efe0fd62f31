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
	kept  keptForOperator
	ahead bool // it has had the message of the open round, out of its turn

	band       priceRange
	calls      callState
	sales      []sale // only where the venue's close needs them; see noteSale
	staleSales int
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
	rules := m.rulesOf(l)
	switch {
	case c.Symbol == 0 || !l.Name.Valid():
		return m.reject(c, 0, book.BadSymbolName, out)
	case m.symbol(c.Symbol) != nil || m.names[l.Name] != 0 || m.takenByDelisted(c.Symbol, l.Name):
		return m.reject(c, 0, book.DuplicateSymbol, out)
	case l.PrevClose == book.NoPrice && !m.venue.Plain:
		return m.reject(c, 0, book.BadPrevClose, out)
	}
	b, err := m.store.NewBook(c.Symbol, rules)
	if err != nil {
		return m.reject(c, 0, rules.Fault(), out)
	}
	s := &symbol{symbolBook: hostBook(b), symbolState: symbolState{Number: c.Symbol, Name: l.Name, Asked: l.Eligible}}
	m.add(s)
	m.noteListing(s)
	m.control(s)
	s.Eligible = m.eligible(s)
	if m.period >= afterClose {
		s.Close.Price = s.Grid().Ceil(s.LastOrClose())
	}
	out = m.done(c, out)
	if m.public() {
		out = m.announce(s, out)
	}
	return m.enterState(s, out)
}

// rulesOf returns the rules of a listing's book on today's venue.
func (m *Market) rulesOf(l Listing) book.Rules {
	rules := m.model.bookRules()
	rules.PrevClose, rules.Tick, rules.Lot = l.PrevClose, l.Tick, l.Lot
	rules.MarketMaker, rules.Guarantee, rules.Participation = l.MarketMaker, l.Guarantee, l.Participation
	return rules
}

func (m *Market) add(s *symbol) {
	for len(m.byNumber) <= int(s.Number) {
		m.byNumber = append(m.byNumber, nil)
	}
	at, _ := slices.BinarySearchFunc(m.symbols, s.Number, func(s *symbol, n book.Symbol) int { return cmp.Compare(s.Number, n) })
	m.symbols, m.byNumber[s.Number], m.names[s.Name] = slices.Insert(m.symbols, at, s), s, s.Number
}

// eligible reports whether a symbol takes on-close orders. With auction-only orders, every symbol does (rule V8).
func (m *Market) eligible(s *symbol) bool {
	return m.model.Calls.AuctionOnly || s.Asked && m.barsEligibility(s) == 0
}

// barsEligibility returns why the operator cannot make a symbol eligible, or zero (rule C1).
func (m *Market) barsEligibility(s *symbol) book.Reason {
	switch {
	case !m.model.Close.MarketOnClose:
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
	case s.calls.Interrupted:
		return StateInterruption
	case s.Close.Extended, s.calls.OwnCallEnds != 0:
		return StateExtension
	case m.period == preOpen && m.stage.kind == BreakSession:
		return StateBreak
	case m.period == preOpen && m.stage.opened:
		return StateCall
	case m.period == preOpen:
		return StatePreOpen
	case m.period == imbalancePeriod && s.Eligible:
		return StateImbalance
	case m.period == freezePeriod && s.Eligible:
		return StateFreeze
	case m.period < afterClose:
		return StateContinuous
	case m.period == closingPriceSession && (s.calls.CloseTraded || !m.model.Close.NeedsCall):
		return StateClosingPrice
	}
	return StateClosed
}

func (s State) trading() bool { return s == StateContinuous || s == StateImbalance || s == StateFreeze }

// awaitsCall reports whether a symbol in this state may hold orders that cross.
func (s State) awaitsCall() bool {
	return s == StatePreOpen || s == StateHalted || s == StateCall || s == StateInterruption || s == StateExtension
}

// enterState publishes the state that a symbol should be in, if it is new, and sets the book to work accordingly.
// Whenever continuous trading starts, it starts with a call.
func (m *Market) enterState(s *symbol, out []Event) []Event {
	before, state := s.State, m.stateOf(s)
	s.State = state
	if state != before && m.public() {
		out = m.emit(out, s.Number, Event{Kind: StateChanged, Detail: uint8(state)})
	}
	switch {
	case state.trading() && before.awaitsCall():
		return m.open(s, out)
	case state.trading() && !before.trading():
		return m.openWithoutCall(s, out)
	case state.trading():
	case s.inCall(), state == StateHalted && m.period < afterClose && m.stage.kind != BreakSession:
		s.Collect()
	case state == StateClosingPrice:
		s.OpenAtClosingPrice(s.Close.Price)
	default:
		s.Shut()
	}
	return out
}
