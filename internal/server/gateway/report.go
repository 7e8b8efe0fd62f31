package gateway

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// report tells the owners of orders about an event that answers no request.
func (l *Ledger) report(e *market.Event) {
	switch e.Kind {
	case book.Traded:
		l.trade(e)
	case book.Cancelled:
		if o := l.orders.find(e.ID); o != nil {
			l.cancel(o, e.Time, e.Qty, e.Reason, nil)
		}
	case book.Displayed:
		if o := l.orders.find(e.ID); o != nil && o.orderRef != e.Ref {
			l.display(o, e)
		}
	case market.Relisted:
		l.symbols[e.Symbol].last = market.EntryOf(e).PrevClose
	case market.TradeBroken:
		// An order without a limit must not go on being valued at an erroneous price.
		l.symbols[e.Symbol].last = cmp.Or(market.BrokenOf(e).LastSale, l.symbols[e.Symbol].last)
	case market.DayChanged:
		if step, _ := market.StepOf(e); step == market.DayEnded {
			for _, p := range l.ports {
				l.sendSystem(p, e.Time, ouch.EndOfDay)
			}
		}
	}
}

func (l *Ledger) trade(e *market.Event) {
	if int(e.Symbol) < len(l.symbols) {
		l.symbols[e.Symbol].last = e.Price
	}
	if o := l.orders.find(e.ID); o != nil {
		// A cross is open until both of its sides are done: what interferes with one side is later cancelled.
		if o.side != ouch.CrossSide || e.Side == book.NoSide {
			o.open, o.filled = o.open-e.Qty, o.filled+e.Qty
		}
		if e.Side == book.NoSide {
			l.execute(o, e, book.Buy, false)
			l.execute(o, e, book.Sell, false)
		} else {
			l.execute(o, e, e.Side, true)
		}
		if o.open <= 0 {
			l.forget(o)
		}
	}
	if e.Side == book.NoSide || e.Marks&book.MarketMaker != 0 {
		if l.copies != nil && e.Side != book.NoSide {
			l.copyMarketMaker(e)
		}
		return
	}
	if o := l.orders.find(e.Contra); o != nil {
		o.open, o.filled = o.open-e.Qty, o.filled+e.Qty
		l.execute(o, e, e.Side.Other(), false)
		if o.open <= 0 {
			l.forget(o)
		}
	}
}

func (l *Ledger) execute(o *order, e *market.Event, side book.Side, active bool) {
	o.value += valueOf(e)
	if l.copies != nil {
		l.copyFill(o, e, side, active)
	}
	options := l.channelOption(o.channel())
	if o.detailed || o.side == ouch.CrossSide {
		options = options.WithNumber(ouch.TagSide, uint64("BS"[side]))
	}
	if o.detailed {
		options = withDetails(options, o.open, e, side, active)
	}
	l.send(l.ports[o.port()], &ouch.Reply{
		Type: ouch.Executed, Time: e.Time, Ref: o.ref, Qty: uint32(e.Qty), Price: uint64(e.Price),
		Liquidity: liquidity(o, e, active), Match: e.Match, Options: options,
	})
}

// withDetails appends our own tags about one side of a trade.
func withDetails(options ouch.Options, open book.Qty, e *market.Event, side book.Side, active bool) ouch.Options {
	contra, seller := e.Parties()
	if side == book.Buy {
		contra = seller
	}
	if contra.Anonymous {
		contra.Broker = 0
	}
	options = options.WithNumber(ouch.TagOpen, uint64(open)).WithTrade(e.Trade, e.Marks, contra.Broker)
	return options.WithNumber(ouch.TagActive, uint64("NY"[bit(active)]))
}

func liquidity(o *order, e *market.Event, active bool) byte {
	switch {
	case e.Trade == book.OpeningTrade:
		return 'O'
	case e.Trade == book.ClosingTrade:
		return 'C'
	case active:
		return 'R'
	case e.Ref != 0:
		return 'A'
	case o.terms.Show != 0:
		return 'u'
	}
	return 'J'
}

// cancel takes shares off an order, in answer to a request or, if that is nil, unasked.
func (l *Ledger) cancel(o *order, now book.Time, qty book.Qty, reason book.Reason, asked *request) {
	o.open -= qty
	if reason == book.SelfTradeDecrement {
		o.decremented += qty
	}
	options, detailed := l.channelOption(o.channel()), false
	if asked != nil {
		options, detailed = l.echo(asked)
	}
	if detailed || o.detailed {
		options = options.WithNumber(ouch.TagReason, uint64(reason)).WithNumber(ouch.TagOpen, uint64(o.open))
	}
	l.send(l.ports[o.port()], &ouch.Reply{
		Type: ouch.Canceled, Time: now, Ref: o.ref, Qty: uint32(qty), Code: ouch.CancelCode(reason), Options: options,
	})
	if o.open <= 0 {
		l.forget(o)
	}
}

// display tells an owner under which reference, and at which price, its order now appears on the feed.
func (l *Ledger) display(o *order, e *market.Event) {
	reply := ouch.Reply{Type: ouch.Restated, Time: e.Time, Ref: o.ref, Code: 'P'}
	if o.terms.Show != 0 && o.orderRef&undisplayed == 0 {
		reply.Code = 'R'
	}
	o.orderRef = e.Ref
	reply.Options = l.channelOption(o.channel()).WithNumber(ouch.TagSecondaryRef, e.Ref).
		WithNumber(ouch.TagDisplayQty, uint64(e.Shown)).WithNumber(ouch.TagDisplayPrice, uint64(e.Price))
	l.send(l.ports[o.port()], &reply)
}
