// Package market runs many symbols through a trading day under one venue's rules: the opening call, continuous
// trading, the Market-on-Close auction with its imbalance messages and extension, and the closing price session,
// or the calls, breaks and other sessions of a venue's own [Model].
//
// A Market is a state machine. Time, reference data, away quotes and operator actions all arrive as commands, and it
// has no I/O, clock, goroutine or floating point, so the same commands always give the same events.
// Rule numbers in comments are those of the manual.
package market

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/lastcall/lastcall/book"
)

// Config says how to build a market. The zero value is a CSE market with room for book.DefaultMaxOrders.
type Config struct {
	Venue Venue
	// MaxOrders and Prepare are as in book.Memory. Which orders a full market rejects depends on MaxOrders,
	// so a replay or a replica needs the same value.
	MaxOrders int
	Prepare   func(arena []byte)
	// Observe, if set, is given an account of each symbol's close, before that close's events are made.
	Observe func(*CloseReport)
	// ObserveCall, if set, is given an account of every other call that trades. These accounts list no orders.
	ObserveCall func(*CloseReport)
}

// Market is a set of symbols on one venue. It must not be used by two goroutines at once.
type Market struct {
	store    store
	nextAt   Time // of the next step of the schedule
	period   period
	touched  bool      // something has happened since midnight; see StartDay
	byNumber []*symbol // nil where a number is not in use

	rules            RulesVersion
	venue, nextVenue Venue
	model            *Model // today's
	day              Day
	stage            stage
	schedule         []milestone
	passed           int // steps of the schedule
	round            round
	inOwnCall        []*symbol // by when their calls end
	indicateAt       Time

	symbols              []*symbol // in the order of their numbers
	names                map[Name]book.Symbol
	delisted             []delisted
	observe, observeCall func(*CloseReport)
	call                 callScratch
	resting              []book.RestingOrder

	appendage Appendage // of the command at hand
}

// New returns a market with no symbols, at midnight of a full day that has no date.
func New(c Config) (*Market, error) {
	venue := cmp.Or(c.Venue, CSE())
	if err := venue.Validate(); err != nil {
		return nil, err
	}
	books, err := book.NewStore(c.memory())
	if err != nil {
		return nil, err
	}
	m := &Market{rules: LatestRules, venue: venue, nextVenue: venue, names: map[Name]book.Symbol{}, observe: c.Observe, observeCall: c.ObserveCall}
	m.hostStore(books)
	m.plan(venue.Plan(0, 0, 0))
	return m, nil
}

func (c Config) memory() book.Memory { return book.Memory{MaxOrders: c.MaxOrders, Prepare: c.Prepare} }

// Apply runs the schedule up to the command's time, carries the command out, and appends the events of both to out.
// It keeps no reference to out, and allocates only when a buffer has to grow.
func (m *Market) Apply(c *Command, out []Event) []Event {
	return m.store.Apply(lend[request](c), out)
}

// ApplyBatch carries out commands in order, for any symbols, and appends their events to out. The events are those
// that Apply would give, and come faster, because memory is fetched ahead of its use.
//
// It sets ends[k] to the length of out after command k. That command's events are thus out[ends[k-1]:ends[k]],
// and they begin with those of any step of the schedule that was due before it. It panics if ends is shorter than batch.
func (m *Market) ApplyBatch(batch []Command, out []Event, ends []uint32) []Event {
	if len(ends) < len(batch) {
		panic("market: ApplyBatch needs an end for each command")
	}
	requests := unsafe.Slice(lend[request](unsafe.SliceData(batch)), len(batch))
	return m.store.ApplyBatch(requests, out, unsafe.Slice(lend[uint32](unsafe.SliceData(ends)), len(ends)))
}

// host is a Market as its store sees it. The store itself carries out the commands about orders of the continuous
// book, for as long as the day's rules have nothing to say about them, and hands all others to the market.
type host Market

func (h *host) Until() Time {
	if h.period == night || h.period >= afterClose || h.round.open || h.stage.noCancel {
		return math.MinInt64
	}
	return h.nextAt
}

func (h *host) Apply(r *request, out []Event) []Event {
	return (*Market)(h).apply((*Command)(unsafe.Pointer(r)), out)
}

func (m *Market) apply(c *Command, out []Event) []Event {
	switch {
	case c.Kind == NewDay:
		return m.startDay(c, m.finishRound(out))
	case c.Kind == ChangeRules && c.Rules().Valid():
		return m.changeRules(c, out)
	}
	if c.Time >= m.nextAt || !m.touched {
		out = m.advance(c, out)
	}
	m.store.SetTime(max(m.Now(), c.Time))
	if m.round.open {
		out = m.publishBefore(c, out)
	}
	start := len(out)
	switch c.Kind {
	case Tick:
		// Under Rules1, a Tick's order was ignored.
		if c.LacksKind() && m.rules > Rules1 {
			return m.reject(c, 0, book.MissingKind, out)
		}
		return out
	case Enter:
		out = m.enter(c, out)
	case Cancel:
		out = m.cancel(c, out)
	case Amend:
		out = m.amend(c, out)
	case Cross:
		out = m.cross(c, out)
	default:
		return m.operate(c, out)
	}
	if e := &out[start]; e.Kind == book.Rejected {
		e.Detail = uint8(c.Kind)
	}
	return out
}

// Prefetch starts to fetch the memory that commands about to be applied will need. It changes nothing.
//
// Deprecated: use ApplyBatch, which does this and more.
func (m *Market) Prefetch(batch []Command) {
	var ids [64]book.OrderID
	for commands := range slices.Chunk(batch, len(ids)) {
		for k := range commands {
			ids[k] = commands[k].ID
		}
		m.store.Prefetch(unsafe.Slice(lend[book.OrderID](&ids), len(commands)))
	}
}

// Now returns the market's time.
func (m *Market) Now() Time { return m.store.Now() }

// Date returns the day's date, or zero if it was not given.
func (m *Market) Date() book.Date { return m.day.Date }

// Venue returns the parameters in force today.
func (m *Market) Venue() Venue { return m.venue }

// Begun reports whether anything has happened since midnight, beyond the setting up that StartDay describes.
func (m *Market) Begun() bool { return m.touched }

// Ended reports whether the day has run to its end.
func (m *Market) Ended() bool { return m.period == dayOver }

// Next returns the instant of the schedule's next step, if it has one. A live market must be sent a Tick then.
// The instant may be that of the freeze or of a call's random end, which must not be disclosed (rule S4).
func (m *Market) Next() (Time, bool) { return m.nextAt, m.nextAt != never }

// Lookup describes the live order with this id.
func (m *Market) Lookup(id book.OrderID) (book.RestingOrder, bool) { return m.store.Lookup(id) }

// Check returns an error if the market's structures disagree with each other, or if a book is crossed. The error
// describes the first fault found. It reads every order, and is meant for tests.
func (m *Market) Check() error { return m.store.Check() }

// emit appends one of the market's own events.
func (m *Market) emit(out []Event, symbol book.Symbol, e Event) []Event {
	e.Time, e.Symbol = m.Now(), symbol
	return append(out, e)
}

func (m *Market) reject(c *Command, symbol book.Symbol, why book.Reason, out []Event) []Event {
	return m.emit(out, symbol, Event{Kind: book.Rejected, ID: c.ID, Reason: why, Detail: uint8(c.Kind)})
}

// public reports whether the day's feed has begun and not ended.
func (m *Market) public() bool { return m.period != night && m.period != dayOver }

// unpublish strips events of their effect on the display, which no reader of the feed could place.
func unpublish(events []Event) {
	for k := range events {
		e := &events[k]
		e.Ref, e.Shown, e.Marks = 0, 0, e.Marks&^book.Removed
	}
}
