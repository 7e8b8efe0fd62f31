package sandbox

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/synthetic"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// How often the traders of one symbol do each thing, by the market's clock.
const (
	quoteEvery     = book.Second / 2
	takeEvery      = 4 * book.Second
	offsetEvery    = 40 * book.Second
	extensionEvery = 20 * book.Second
	atCloseEvery   = 30 * book.Second
)

const (
	// repeatsMost bounds how often a thing is done in one step, so that a fast clock or a skip brings no flood.
	repeatsMost = 2
	// closeOrders is how many on-close orders a symbol gathers before its imbalance is published.
	closeOrders = 30
	// Each lot that outsiders take moves the fair price by a hundredth of a percent, up to this many at a time.
	impactMost = 100
)

// traders decide when the crowd does what, from the state that the feed gives each symbol.
type traders struct {
	crowd   synthetic.Crowd
	floor   *floor
	feed    *tape
	sandbox *Sandbox
	// published is when on-close interest must be in.
	published book.Time
	stocks    map[market.Name]*stock
}

type stock struct {
	synthetic.Stock
	name   string
	dealer dealer

	quotes, takes, offsets, atClose rhythm

	committed int
	heard     market.Imbalance // the last message, before the traders' own offsets
	// staged is the scenario of its close, if it has one, and rebalanced says that the order for it has been sent.
	staged     Scenario
	rebalanced bool
}

// rhythm is the time at which something was last done.
type rhythm book.Time

// due returns how many times the thing should be done now.
func (r *rhythm) due(now, every book.Time) int {
	n := (now - book.Time(*r)) / every
	*r += rhythm(n * every)
	return int(min(n, repeatsMost))
}

// attributed is a market in which no order is anonymous, so that the traders can tell each other from outsiders.
type attributed struct{ *floor }

func (a attributed) Send(c market.Command) {
	c.Order.Flags &^= book.Anonymous
	a.floor.Send(c)
}

func (s *Sandbox) newTraders(f *floor, feed *tape, date book.Date) *traders {
	return &traders{
		crowd: synthetic.Crowd{Market: attributed{f}, Random: rand.New(rand.NewPCG(s.Seed, uint64(date)))},
		floor: f, feed: feed, sandbox: s, published: s.imbalanceStart(s.Config.Calendar.Close(date)), stocks: map[market.Name]*stock{},
	}
}

// imbalanceStart returns when the imbalance is first published on a day with that close.
func (s *Sandbox) imbalanceStart(close book.Time) book.Time {
	venue := s.Config.Venue
	if venue.ImbalanceStart == 0 { // Its close is a call like any other.
		return close - 10*book.Minute
	}
	return venue.ImbalanceStart - (venue.Plan(0, 0, 0).Close - close)
}

func (t *traders) step(_ context.Context, now book.Time) error {
	t.crowd.Now = now
	for _, symbol := range t.sandbox.Config.Symbols {
		seen := t.feed.stock(symbol.Name)
		if seen == nil {
			continue
		}
		if t.stocks[symbol.Name] == nil {
			t.stocks[symbol.Name] = t.meet(symbol.Listing, seen)
		}
		t.play(t.stocks[symbol.Name], seen)
	}
	return nil
}

// meet forms a first opinion of a symbol.
func (t *traders) meet(l market.Listing, seen *itch.Stock) *stock {
	const roundSize = 100 // Where a lot is one share, orders are still of a size worth showing.
	lot := max(t.feed.directory[l.Name].RoundLot, 1)
	s := &stock{name: l.Name.String(), staged: t.sandbox.stagedClose(l.Name), Stock: synthetic.Stock{
		Symbol: seen.Locate, Lot: (roundSize + lot - 1) / lot * lot, Grid: t.sandbox.gridOf(l),
		Fair: cmp.Or(seen.Last, seen.PrevClose, l.PrevClose, 10*book.Dollar), Moved: t.crowd.Now, Pressure: t.crowd.Side(),
	}}
	band := int64(seen.PrevClose) * int64(t.sandbox.Config.Venue.FullModel().PriceBand) / 100_00
	s.dealer = dealer{prevClose: seen.PrevClose, band: book.Price(band)}
	t.floor.symbols[s.Symbol] = s.name
	return s
}

func (s *Sandbox) gridOf(l market.Listing) synthetic.Grid {
	table := s.Config.Venue.FullModel().TickTable
	if l.Tick != 0 || len(table.Rows()) == 0 {
		return book.Ticks(cmp.Or(l.Tick, book.Cent))
	}
	return table.Grid()
}

func (t *traders) play(s *stock, seen *itch.Stock) {
	s.Close = seen.Close
	switch seen.State {
	case market.StateContinuous, market.StateImbalance, market.StateFreeze:
		t.quote(s, true)
		for range s.takes.due(t.crowd.Now, takeEvery) {
			t.take(s, seen)
		}
	case market.StateExtension:
		t.answerExtension(s, seen.Extension)
	case market.StateClosingPrice:
		for range s.atClose.due(t.crowd.Now, atCloseEvery) {
			t.crowd.TradeAtClose(&s.Stock)
		}
	case market.StatePreOpen, market.StateCall, market.StateInterruption, market.StateHalted:
		if s.Close == book.NoPrice {
			t.quote(s, false)
		}
	}
	if !seen.Eligible {
		return
	}
	switch seen.State {
	case market.StatePreOpen, market.StateContinuous:
		t.commit(s)
	case market.StateImbalance, market.StateCall:
		t.commit(s)
		t.answerImbalance(s, seen.Imbalance)
	case market.StateFreeze:
		t.answerImbalance(s, seen.Imbalance)
	}
}

func (t *traders) quote(s *stock, open bool) {
	if lots := t.floor.takeDemand(s.name, s.Lot); lots != 0 {
		s.Revalue(min(max(lots, -impactMost), impactMost))
	}
	for range s.quotes.due(t.crowd.Now, quoteEvery) {
		t.crowd.Trade(&s.Stock, open)
	}
	s.dealer.refresh(&t.crowd, &s.Stock)
}

// take trades with the best displayed price of one side, whoever's it is, unless that is far from the fair price.
func (t *traders) take(s *stock, seen *itch.Stock) {
	const lotsMost, furthest = 8, 50
	side := t.crowd.Side()
	best := seen.Depth(side.Other(), 1)
	if len(best) > 0 && side.Reaches(s.Behind(side, -furthest), best[0].Price) {
		t.crowd.Enter(&s.Stock, book.Order{Side: side, Qty: t.crowd.Lots(&s.Stock, lotsMost), Price: best[0].Price, TIF: book.IOC})
	}
}

// commit builds on-close interest, slowly at first and fastest toward the imbalance period. Traders who come in late
// make up for it at once.
func (t *traders) commit(s *stock) {
	const buildUp = 6 * book.Hour
	done := 1 - min(max(float64(t.published-book.Minute-t.crowd.Now)/float64(buildUp), 0), 1)
	for ; s.committed < int(closeOrders*done*done*done); s.committed++ {
		t.crowd.Commit(&s.Stock)
	}
	if s.staged == "" || s.rebalanced || t.crowd.Now < t.published-stagedAhead {
		return
	}
	venue := t.sandbox.Config.Venue
	past := max(venue.Trigger, venue.PennyTrigger)
	if s.staged == FailedExtension {
		past = max(venue.Bound, venue.PennyBound)
	}
	t.crowd.Rebalance(&s.Stock, past)
	s.rebalanced = true
}

func (t *traders) answerImbalance(s *stock, published *market.Imbalance) {
	if published == nil || published.Reference == book.NoPrice || s.staged != "" {
		return
	}
	if *published != s.heard {
		s.heard, s.Imbalance = *published, *published
	}
	if s.offsets.due(t.crowd.Now, offsetEvery) > 0 {
		t.crowd.Offset(&s.Stock)
	}
}

func (t *traders) answerExtension(s *stock, x *market.Extension) {
	if x == nil || s.staged == FailedExtension {
		return
	}
	s.Imbalance = market.Imbalance{Reference: x.Reference, Side: x.Side, Volume: x.Volume}
	for range s.offsets.due(t.crowd.Now, extensionEvery) {
		t.crowd.OffsetInExtension(&s.Stock)
	}
}
