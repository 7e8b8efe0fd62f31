// Package reference is a slow, obvious model of the whole rulebook: the oracle that package market is tested against.
//
// It shares only types with the fast code. A symbol's orders are one unsorted slice, every question is answered by
// filtering and sorting it afresh, and what an order could trade is found by letting it trade on a copy.
// Its events carry what the rules decide, and none of the feed's references or match numbers.
package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Market is the model of a whole venue.
type Market struct {
	rules            market.RulesVersion
	venue, nextVenue market.Venue
	model            market.Model // today's
	day              market.Day
	session          market.Session
	inClosingSession bool
	opened           bool // a call has ended today, or continuous trading has begun
	now              book.Time
	phase            phase
	agenda           []appointment // what the schedule has still to do today, earliest first
	used             bool          // the day has had a command that is more than setting it up
	symbols          []*symbol     // in number order
	clock            uint64        // the last time priority given out
	events           []book.Event
	grounds          []book.Reason
	delisted         []*symbol
	appendage        market.Appendage // of the command at hand
}

// New returns a market at midnight of an undated full day.
func New(v market.Venue) *Market {
	m := &Market{rules: market.LatestRules, venue: v, nextVenue: v}
	m.plan(v.Plan(0, 0, 0))
	return m
}

// Apply runs the schedule up to the command's time, then the command (S2), and appends the events to out.
func (m *Market) Apply(c *market.Command, out []book.Event) []book.Event {
	m.events, m.grounds = out, nil
	if c.Kind == market.ChangeRules && c.Rules().Valid() {
		m.rules = c.Rules()
		if m.rules == market.Rules1 {
			m.forgetCorrections()
		}
		m.done(c)
		return m.events
	}
	if c.Kind != market.NewDay {
		m.advance(c.Time)
		m.used = m.used || m.now > 0 || c.Kind != market.List && c.Kind != market.ChangeVenue
		m.beginPlainDay()
	}
	switch c.Kind {
	case market.Tick:
		if m.rules > market.Rules1 {
			m.refuseIf(c.ID != 0 || c.Order != book.Order{}, book.MissingKind)
			m.refused(c)
		}
	case market.Enter:
		m.enter(c)
	case market.Cancel:
		m.cancel(c)
	case market.Amend:
		m.amend(c)
	case market.Cross:
		m.cross(c)
	case market.Away, market.Halt, market.Resume, market.Eligible, market.ShowBook:
		m.operate(c)
	case market.List:
		m.list(c)
	case market.NewDay:
		m.newDay(c)
	case market.FinishDay:
		m.finishDay()
		m.done(c)
	case market.ChangeVenue:
		m.changeVenue(c)
	case market.Relist, market.Delist, market.CancelErroneous, market.BreakTrade:
		m.correct(c)
	default:
		m.refuseIf(true, book.BadCommand)
		m.refused(c)
	}
	return m.events
}

// Grounds returns every reason for which the last command could be rejected. The rules do not rank them.
func (m *Market) Grounds() []book.Reason { return m.grounds }

// Orders returns the live orders of all symbols, without their Seq.
func (m *Market) Orders() []book.RestingOrder {
	var all []book.RestingOrder
	for _, s := range m.symbols {
		for _, o := range s.orders {
			all = append(all, book.RestingOrder{
				ID: o.id, Symbol: s.number, Side: o.Side, Type: o.Type, Broker: o.Broker,
				Price: o.bookedLimit(), Open: o.open(), Shown: o.shown, Filled: o.filled, Instructions: o.instructions,
			})
		}
	}
	return all
}

// Symbols returns where each symbol stands, in number order.
func (m *Market) Symbols() []market.Status {
	var all []market.Status
	for _, s := range m.symbols {
		listing := s.Listing
		listing.Lot = s.lot
		all = append(all, market.Status{
			Symbol: s.number, Listing: listing, State: s.state(), LastSale: s.lastSaleToday,
			BBO: s.bbo(), Away: s.away, Orders: len(s.orders),
		})
	}
	return all
}

func (m *Market) emit(e book.Event) {
	e.Time = m.now
	m.events = append(m.events, e)
}

func (m *Market) stamp() uint64 {
	m.clock++
	return m.clock
}

func (m *Market) refuseIf(fault bool, reasons ...book.Reason) {
	if fault {
		m.grounds = append(m.grounds, reasons...)
	}
}

// refused answers the command if there is a ground to reject it. The caller has changed nothing yet (N8).
func (m *Market) refused(c *market.Command) bool {
	if len(m.grounds) > 0 {
		m.emit(book.Event{Kind: book.Rejected, ID: c.ID, Symbol: c.Symbol, Reason: m.grounds[0], Detail: uint8(c.Kind)})
	}
	return len(m.grounds) > 0
}

func (m *Market) done(c *market.Command) {
	m.emit(book.Event{Kind: market.Done, Detail: uint8(c.Kind)})
}

func (m *Market) symbol(number book.Symbol) *symbol {
	for _, s := range m.symbols {
		if s.number == number {
			return s
		}
	}
	return nil
}

func (m *Market) find(id book.OrderID) (*symbol, *order) {
	for _, s := range m.symbols {
		for _, o := range s.orders {
			if o.id == id {
				return s, o
			}
		}
	}
	return nil, nil
}

func (m *Market) list(c *market.Command) {
	l := c.Listing()
	m.refuseIf(c.Symbol == 0 || !l.Name.Valid(), book.BadSymbolName)
	for _, s := range m.symbols {
		m.refuseIf(s.number == c.Symbol || s.Name == l.Name, book.DuplicateSymbol)
	}
	for _, s := range m.delisted {
		m.refuseIf((s.number == c.Symbol) != (s.Name == l.Name), book.DuplicateSymbol)
	}
	m.checkListing(l)
	if m.refused(c) {
		return
	}
	m.done(c)
	s := &symbol{m: m, number: c.Symbol, Listing: l, nominated: l.Eligible}
	s.lot = s.boardLot()
	s.Eligible = s.eligible()
	if m.phase >= afterClose && !m.venue.Plain {
		s.closingPrice = s.roundUp(s.PrevClose) // C9
	}
	m.symbols = append(m.symbols, s)
	slices.SortFunc(m.symbols, func(a, b *symbol) int { return cmp.Compare(a.number, b.number) })
	if m.inHours() {
		s.announce()
	}
}

func (m *Market) checkListing(l market.Listing) {
	needsPrevClose := !m.venue.Plain || m.model.TickLimit || len(m.model.LotTable.Rows()) > 1
	m.refuseIf(!validPrice(l.PrevClose) && (l.PrevClose != book.NoPrice || needsPrevClose), book.BadPrevClose)
	m.refuseIf(l.MarketMaker > book.MaxBroker, book.BadBroker, book.BadListing)
	m.refuseIf(l.Tick < 0 || l.Tick > 100*book.Dollar || l.Participation < 0 || l.Participation > 40, book.BadListing)
	m.refuseIf(min(l.Lot, l.Guarantee) < 0 || max(l.Lot, l.Guarantee) > book.MaxQty, book.BadListing)
}

func (m *Market) changeVenue(c *market.Command) {
	v := c.VenueWith(&m.appendage)
	m.refuseIf(v.Validate() != nil || !v.CanFollow(m.venue) && len(m.symbols) > 0, book.BadVenue)
	if !m.refused(c) {
		m.nextVenue = v
		m.done(c)
	}
}

// operate handles the commands about one symbol that are taken at any time (S1).
func (m *Market) operate(c *market.Command) {
	s := m.symbol(c.Symbol)
	if m.refuseIf(s == nil, book.UnknownSymbol); m.refused(c) {
		return
	}
	switch c.Kind {
	case market.Away:
		s.setAway(c)
	case market.Halt:
		s.halt(c)
	case market.Resume:
		s.resume(c)
	case market.Eligible:
		s.setEligible(c)
	case market.ShowBook:
		m.done(c)
		for _, o := range s.oldestFirst(anyOrder) {
			s.emit(book.Event{
				Kind: book.Resting, ID: o.id, Side: o.Side, Broker: o.Broker,
				Price: o.bookedLimit(), Qty: o.open(), Shown: o.shown,
			})
		}
	}
}
