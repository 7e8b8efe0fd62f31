// Package explain puts the market's own working for a close into words. It calculates nothing of its own.
package explain

import (
	"context"
	"io"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/market"
)

// Subject narrows an account to one symbol, or one order, by its name in the file.
type Subject struct {
	Symbol, Order string
}

// Account is what a market reported of one run of a file.
type Account struct {
	Rejections *script.Rejections

	names   *script.Names
	subject Subject
	venue   market.Venue
	listed  bool // the subject's symbol was
	closes  []*closing
	pending map[book.Symbol]*closing
	calls   map[book.Symbol][]*market.CloseReport // today's, until the symbol closes
	order   *orderHistory

	// If the market's arena were freed, the next venue's would take its place and be cleared, touching every page.
	market *market.Market
}

// closing is one symbol's close on one day.
type closing struct {
	symbol    string
	date      book.Date
	venue     market.Venue
	rules     market.RulesVersion
	earlier   []*market.CloseReport // the day's other calls, on a venue without the Market-on-Close facility
	attempts  []*market.CloseReport // two if it was extended
	extension market.Extension
	fills     []market.Event
	price     book.Price
	volume    book.Volume
}

func (c *closing) last() *market.CloseReport { return c.attempts[len(c.attempts)-1] }

// Record plays a flow on a new market and keeps what it reports.
func Record(ctx context.Context, flow script.Flow, maxOrders int, subject Subject) (*Account, error) {
	a := &Account{names: flow.Names(), subject: subject, pending: map[book.Symbol]*closing{}, calls: map[book.Symbol][]*market.CloseReport{}}
	a.Rejections = script.NewRejections(a.names)
	if subject.Order != "" {
		a.order = &orderHistory{id: a.names.OrderID(subject.Order)}
	}
	var m *market.Market
	m, err := market.New(market.Config{
		MaxOrders:   maxOrders,
		Observe:     func(r *market.CloseReport) { a.observe(m, r) },
		ObserveCall: func(r *market.CloseReport) { a.observeCall(m, r) },
	})
	if err != nil {
		return nil, err
	}
	a.market = m
	var events []market.Event
	var c market.Command // It escapes, so one for each command would be garbage.
	for ctx.Err() == nil {
		c, err = flow.Next()
		if err == io.EOF {
			a.venue = a.market.Venue()
			return a, nil
		} else if err != nil {
			return nil, err
		}
		events = m.ApplyWith(&c, flow.Appendage(), events[:0])
		a.Rejections.See(&c, events)
		for i := range events {
			a.see(&c, &events[i], m.Rules())
		}
		if a.order != nil {
			a.order.resting, a.order.live = m.Lookup(a.order.id)
			// An order that the market rejected has no life to add the shares to.
			if replay, ok := flow.(*script.Replay); ok && c.ID == a.order.id && a.order.current() != nil {
				a.order.current().filled += book.Volume(replay.FilledInCall())
			}
		}
	}
	return nil, ctx.Err()
}

func (a *Account) observeCall(m *market.Market, r *market.CloseReport) {
	wanted := a.subject.Symbol == "" || a.names.Symbol(r.Symbol) == a.subject.Symbol
	if v := m.Venue(); wanted && !v.Plain && !onMarket(v) {
		a.calls[r.Symbol] = append(a.calls[r.Symbol], r)
	}
}

func (a *Account) observe(m *market.Market, r *market.CloseReport) {
	name := a.names.Symbol(r.Symbol)
	if a.subject.Symbol != "" && name != a.subject.Symbol {
		return
	}
	// A long file has far more orders than are asked about.
	r.Orders = slices.Clone(slices.DeleteFunc(r.Orders, func(o market.CloseOrder) bool { return a.order == nil || o.ID != a.order.id }))
	c := a.pending[r.Symbol]
	if c == nil {
		c = &closing{symbol: name, date: m.Date(), venue: m.Venue(), rules: m.Rules(), earlier: a.calls[r.Symbol]}
		delete(a.calls, r.Symbol)
		a.pending[r.Symbol], a.closes = c, append(a.closes, c)
	}
	c.attempts = append(c.attempts, r)
}

func (a *Account) see(cause *market.Command, e *market.Event, rules market.RulesVersion) {
	c := a.pending[e.Symbol]
	switch {
	case e.Kind == market.Listed:
		a.listed = a.listed || a.names.Symbol(e.Symbol) == a.subject.Symbol
	case c == nil:
	case e.Kind == book.Traded && e.Trade == book.ClosingTrade:
		c.fills = append(c.fills, *e)
	case e.Kind == market.Extended:
		c.extension = market.ExtensionOf(e)
	case e.Kind == market.Closed:
		c.price, c.volume = e.Price, e.Volume()
		delete(a.pending, e.Symbol)
	}
	if a.order != nil {
		a.order.see(cause, e, c, rules)
	}
}

// Missing names the symbol or order of the subject if the file has none such, and is otherwise empty.
func (a *Account) Missing() string {
	switch {
	case a.subject.Symbol != "" && !a.listed:
		return "symbol " + text.Quote(a.subject.Symbol)
	case a.order != nil && len(a.order.entries) == 0:
		return "order " + text.Quote(a.subject.Order)
	}
	return ""
}

// Print writes the account of the subject's order or, if it has none, of each close.
func (a *Account) Print(to io.Writer) {
	p := page{to, a.names}
	switch {
	case a.order != nil:
		p.order(a.order)
	case a.venue.Plain && len(a.closes) == 0:
		p.say("The plain venue is always open, so there is no close to explain. Choose another with --venue.")
	case len(a.closes) == 0:
		p.say("No symbol was listed before the close, so there is no close to explain.")
	default:
		for i, c := range a.closes {
			if i > 0 {
				p.say("")
			}
			p.close(c)
		}
	}
}
