package market

import (
	"bytes"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// Model describes everything about a venue other than the Market-on-Close facility: its sessions, its books and its
// calls (rules V1 to V10). It holds no pointer, so venues can be compared. The journal stores its fields in this order,
// and a new one goes at the end.
type Model struct {
	Name     Label
	Zone     Label // the name of its time zone, for the host: a market knows only local time
	Currency Label // only the host uses it

	Sessions [16]Session // in order, up to the first that is empty; a Plain venue has none
	DayEnds  Time

	// These five are the fields of book.Rules. They cannot change while a symbol is listed.
	BrokerPreference, TickLimit, DarkSizeRule bool
	TickTable                                 book.TickTable
	LotTable                                  book.LotTable

	DarkOrders bool    // dark, pegged and seek-dark orders are taken
	PriceBand  Percent // how far a limit may lie from the previous close; zero for any distance

	Calls  CallRules
	Ranges RangeRules
	Close  CloseRules
}

// Label is a short text in UTF-8, padded with zeros.
type Label [40]byte

// LabelOf returns a text as a label, and reports whether it fits.
func LabelOf(text string) (l Label, fits bool) {
	copy(l[:], text)
	return l, l.String() == text
}

// String returns the text without its padding.
func (l Label) String() string { return string(bytes.TrimRight(l[:], "\x00")) }

// Session is a part of the day. The time between two sessions, and that after the last, is a break.
type Session struct {
	Kind       SessionKind
	Start, End Time
	// RandomEnd lets a call run past its End by a random time, which is less than RandomEnd.
	RandomEnd Time
	// NoCancelFrom is the instant from which the session takes no cancel or amend, or zero.
	NoCancelFrom Time
}

// SessionKind says what a session does with orders.
type SessionKind uint8

// The kinds of session. The last call or continuous session of a day sets the closing price.
const (
	CallSession       SessionKind = iota + 1 // collects orders, and at its end trades them at one price
	ContinuousSession                        // trades orders as they arrive
	BreakSession                             // takes only cancels
	AtCloseSession                           // trades at the closing price
)

// CallRules says how a venue runs its calls.
type CallRules struct {
	Pricing auction.Pricing
	// Allocation is auction.Opening or auction.PriceTime. The Market-on-Close facility has a method of its own.
	Allocation   auction.Method
	MarketOrders bool // market orders are taken while orders are collected
	AuctionOnly  bool // auction-only orders are taken, and MOC and LOC orders for the closing call

	// Publish is what the feed tells about a call that is under way. It is published at each multiple of PublishEvery,
	// if it has changed since the last time.
	Publish      Disclosure
	PublishEvery Time
}

// Disclosure is a set of the figures that a venue can publish about a call that is under way.
type Disclosure uint8

// The figures that can be published.
const (
	IndicativePrice Disclosure = 1 << iota
	MatchedVolume
	Surplus // the unmatched volume, and its side
)

// RangeRules says which prices extend a call, or interrupt continuous trading with one (rule V7).
type RangeRules struct {
	// Dynamic is the range around the last sale, and Static is the range around the price of the last call. Zero means
	// that there is no such range.
	Dynamic, Static Percent
	// A price outside a range gives the symbol a call of its own. That call lasts for Extension, plus a random time of
	// less than RandomEnd.
	Extension, RandomEnd Time
}

func (r *RangeRules) any() bool { return r.Dynamic != 0 || r.Static != 0 }

// CloseRules says how a day ends.
type CloseRules struct {
	// MarketOnClose ends the last continuous session with the call of rules C1 to C10, which the fields of the Venue
	// describe. Extension is the length of that call's extension, and VWAPWindow the time that its VWAP looks back.
	MarketOnClose         bool
	Extension, VWAPWindow Time

	// LastTrades applies to a symbol that has no closing trade. Its closing price is then the VWAP over a period of
	// this length that ends at its last sale (rule V6). With zero, its closing price is its last sale.
	LastTrades Time

	// These are about trading at the close (rule V9).
	NeedsCall bool // only symbols that traded in their closing call take part
	ByTime    bool // resting orders rank by time alone
}

// The models that a Venue with no Model of its own has.
var (
	plainModel = Model{
		Zone: label("America/Toronto"), DarkOrders: true,
		Calls: CallRules{Pricing: auction.Canadian(), Allocation: auction.Opening, MarketOrders: true},
	}
	canadianModel = Model{
		Zone: plainModel.Zone, Currency: label("CAD"),
		Sessions: [16]Session{
			{Kind: CallSession, Start: StartOfDay, End: Opening},
			{Kind: ContinuousSession, Start: Opening, End: FullDayClose},
			{Kind: AtCloseSession, Start: FullDayClose + 15*book.Minute, End: FullDayClose + book.Hour},
		},
		DayEnds:          EndOfDay,
		BrokerPreference: true, TickLimit: true, DarkSizeRule: true, DarkOrders: true,
		TickTable: book.CanadianRules().TickTable, LotTable: book.CanadianRules().LotTable,
		Calls: plainModel.Calls,
		Close: CloseRules{MarketOnClose: true, Extension: 10 * book.Minute, VWAPWindow: 20 * book.Minute},
	}
)

func label(text string) Label {
	l, _ := LabelOf(text)
	return l
}

// FullModel returns the venue's Model. If that is empty, it returns the Canadian or the plain model that the venue
// follows by default.
func (v Venue) FullModel() Model { return *v.model() }

func (v *Venue) model() *Model {
	switch {
	case v.hasOwnModel():
		return &v.Model
	case v.Plain:
		return &plainModel
	}
	return &canadianModel
}

func (v *Venue) hasOwnModel() bool { return v.Model != Model{} }

// WithModel returns a copy of the venue that has the model m. If m differs only in name from the model that the venue
// follows by default, the copy's Model is left empty. A venue that the first version of the journal can store thus
// always has a form that it can store.
func (v Venue) WithModel(m Model) Venue {
	v.Model = Model{}
	unnamed := m
	unnamed.Name = Label{}
	if unnamed != *v.model() {
		v.Model = m
	}
	return v
}

// CanFollow reports whether a market that has symbols listed can change from the venue before to this one.
func (v Venue) CanFollow(before Venue) bool {
	return v.Plain == before.Plain && v.model().bookRules() == before.model().bookRules()
}

// bookRules returns the part of a book's rules that all the venue's symbols share.
func (m *Model) bookRules() book.Rules {
	rules := book.Rules{
		BrokerPreference: m.BrokerPreference, TickLimit: m.TickLimit, DarkSizeRule: m.DarkSizeRule,
		TickTable: m.TickTable, LotTable: m.LotTable,
	}
	if rules == book.CanadianRules() {
		return book.Rules{Canadian: true} // The first version of a snapshot can hold this form.
	}
	return rules
}

// UsedSessions returns the sessions up to the first that is empty.
func (m *Model) UsedSessions() []Session {
	for k := range m.Sessions {
		if m.Sessions[k] == (Session{}) {
			return m.Sessions[:k]
		}
	}
	return m.Sessions[:]
}

// closing returns the place of the session that sets the closing price, or -1.
func (m *Model) closing() int {
	k := len(m.UsedSessions()) - 1
	for k >= 0 && m.Sessions[k].Kind != CallSession && m.Sessions[k].Kind != ContinuousSession {
		k--
	}
	return k
}

// hasClosingCall reports whether the day's trading ends with a call session.
func (m *Model) hasClosingCall() bool {
	k := m.closing()
	return k >= 0 && m.Sessions[k].Kind == CallSession
}

// fullDayClose returns when a full day's closing session ends, before any random end.
func (m *Model) fullDayClose() Time {
	k := m.closing()
	if k < 0 {
		return FullDayClose
	}
	return m.Sessions[k].End
}

// closingAt returns the model of a day that closes early (rule S3). A closing call and all that follows it move as
// they are, and the session that runs up to them is cut short.
func (m Model) closingAt(close Time) Model {
	early, first := m.fullDayClose()-close, m.closing()
	sessions := m.UsedSessions()
	moves := sessions[first].End
	if sessions[first].Kind == CallSession && first > 0 {
		moves = sessions[first].Start
	}
	for k := range sessions {
		s := &sessions[k]
		if s.End < moves {
			continue
		}
		s.End -= early
		if s.Start >= moves || s.NoCancelFrom > s.Start {
			s.NoCancelFrom = max(s.NoCancelFrom-early, 0)
		}
		if s.Start >= moves {
			s.Start -= early
		}
	}
	return m
}

// longestDelay returns how long after the others a symbol may close.
func (m *Model) longestDelay() Time {
	if m.Ranges.any() {
		return m.Ranges.Extension + m.Ranges.RandomEnd
	}
	return m.Close.Extension
}

// needsSeed reports whether any call ends at random.
func (m *Model) needsSeed() bool {
	random := m.Ranges.any() && m.Ranges.RandomEnd != 0
	for _, s := range m.UsedSessions() {
		random = random || s.RandomEnd != 0
	}
	return random
}
