package gateway

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// undisplayed is set in the order reference of an order that is not on the feed.
const undisplayed = 1 << 62

// answer tells a client what the market made of its request. It returns how many of the later events it has told too.
func (l *Ledger) answer(asked *request, c *market.Command, e *market.Event, later []market.Event) int {
	if e.Kind == book.Rejected {
		l.refuse(asked, ouch.Reason(e.Reason), e.Time)
		return 0
	}
	if e.Kind == book.Accepted {
		l.accept(asked, c, e, later)
		return 0
	}
	o := l.orders.find(c.ID)
	switch {
	case o == nil:
		return 0
	case e.Kind == book.Cancelled:
		l.cancel(o, e.Time, e.Qty, e.Reason, asked)
		return 0
	}
	open, told := e.Qty, 0
	if len(later) > 0 && later[0].Kind == book.Cancelled && later[0].Reason == book.AmendedAway {
		open, told = 0, 1
	}
	switch asked.Type {
	case ouch.Cancel:
		l.cancel(o, e.Time, o.open-open, book.Requested, asked)
		return told
	case ouch.Modify:
		o.open = open
		l.modify(asked, o, e.Time)
	case ouch.Replace:
		o.open = open
		o.terms.Stop = cmp.Or(c.Order.Stop, o.terms.Stop)
		l.replace(asked, o, e, later)
	}
	if open == 0 {
		l.forget(o)
	}
	return told
}

// answerAlone answers a request that did not reach the market.
func (l *Ledger) answerAlone(asked *request, now book.Time) {
	if asked.refusal != 0 {
		l.refuse(asked, asked.refusal, now)
		return
	}
	p := l.ports[asked.port]
	reply := ouch.Reply{Time: now, Ref: asked.Ref, Firm: asked.Firm, Options: asked.Options}
	switch asked.Type {
	case ouch.Modify:
		if o := l.orders.named(asked.port, asked.Channel(), asked.Ref); o != nil {
			l.modify(asked, o, now)
		} else {
			l.refuse(asked, ouch.Reason(book.UnknownOrder), now)
		}
		return
	case ouch.MassCancel:
		reply.Type, reply.Symbol = ouch.MassCanceled, asked.Symbol
	case ouch.Disable:
		reply.Type, p.disabled = ouch.Disabled, true
	case ouch.Enable:
		reply.Type, p.disabled = ouch.Enabled, false
	case ouch.AccountQuery:
		reply.Type, reply.Ref = ouch.NextRef, ouch.Ref(min(max(p.nextRef[asked.Channel()], 1), 1<<32-1))
	default:
		return
	}
	l.send(p, &reply)
}

// echo returns the options of an answer that does not repeat all of the request's, and whether there is a memo.
func (l *Ledger) echo(asked *request) (ouch.Options, bool) {
	options := l.channelOption(asked.Channel())
	memo, ok := asked.Options.Find(ouch.TagMemo)
	if ok {
		options = options.With(ouch.TagMemo, memo)
	}
	return options, ok
}

func (l *Ledger) channelOption(channel uint8) ouch.Options {
	if channel == 0 {
		return l.options[:0]
	}
	return l.options[:0].WithNumber(ouch.TagChannel, uint64(channel))
}

func (l *Ledger) refuse(asked *request, reason ouch.Reason, now book.Time) {
	options, detailed := l.echo(asked)
	if detailed {
		options = options.WithNumber(ouch.TagReason, uint64(reason))
	}
	if reason == ouch.WrongPartition {
		options = options.With(ouch.TagPartition, asked.partition)
	}
	reply := ouch.Reply{Type: ouch.Rejected, Time: now, Ref: asked.Ref, Reject: reason.RejectCode(), ClOrdID: asked.ClOrdID, Options: options}
	switch asked.Type {
	case ouch.Cancel, ouch.Modify:
		reply.Type = ouch.CancelRejected
	case ouch.MassCancel, ouch.Disable, ouch.Enable, ouch.AccountQuery:
		reply.ClOrdID = ouch.ClOrdIDOf("")
	}
	l.send(l.ports[asked.port], &reply)
}

func (l *Ledger) accept(asked *request, c *market.Command, e *market.Event, later []market.Event) {
	p := l.ports[asked.port]
	o := l.orders.add(&p.orders, c.ID)
	o.terms, o.open, o.symbol, o.clOrdID = c.Order, c.Order.Qty, c.Symbol, asked.ClOrdID
	o.side, o.tif, o.display, o.capacity, o.sweep = asked.Side, asked.TIF, asked.Display, asked.Capacity, asked.Sweep
	o.orderRef = e.Ref
	if e.Ref == 0 {
		o.orderRef = displayedAs(o, later, undisplayed|uint64(o.id))
	}
	if len(asked.Options) > 0 {
		o.group = uint16(asked.Options.Number(ouch.TagGroup))
		_, o.detailed = asked.Options.Find(ouch.TagMemo)
		l.keepMemo(o, asked)
	}
	reply := l.describe(o, ouch.Accepted, e.Time, asked.Options)
	reply.Price = asked.Price
	l.send(p, &reply)
}

func (l *Ledger) replace(asked *request, o *order, e *market.Event, later []market.Event) {
	l.orders.rename(o, asked.Ref)
	o.clOrdID = asked.ClOrdID
	if e.Price.Valid() {
		o.terms.Price = e.Price
	}
	if side := byte(asked.Options.Number(ouch.TagSide)); side != 0 {
		o.side = side
	}
	if e.Marks&book.Removed != 0 {
		o.orderRef = undisplayed | uint64(o.id)
	}
	o.orderRef = displayedAs(o, later, o.orderRef)
	l.keepMemo(o, asked)
	reply := l.describe(o, ouch.Replaced, e.Time, asked.Options)
	reply.OldRef = asked.Existing
	if o.open == 0 {
		reply.State = 'D'
	}
	l.send(l.ports[asked.port], &reply)
}

func (l *Ledger) modify(asked *request, o *order, now book.Time) {
	o.side = asked.Side
	options, _ := l.echo(asked)
	l.send(l.ports[asked.port], &ouch.Reply{Type: ouch.Modified, Time: now, Ref: o.ref, Side: o.side, Qty: uint32(o.open), Options: options})
}

// restate tells a new day's session of an order that carried over.
func (l *Ledger) restate(o *order, now book.Time) {
	o.orderRef = undisplayed | uint64(o.id)
	if o.annexed && o.port().isFIX() {
		facts := l.factsOf(o)
		l.sendPacket(l.ports[o.port()], facts.append(l.beginRecord(CarriedRecord)))
		l.watchExpiry(o)
	}
	options := append(l.channelOption(o.channel()), ouch.NewOrder(0, market.Name{}, o.terms).Options...)
	if o.detailed {
		options = options.With(ouch.TagMemo, []byte(l.memos[o.id]))
	}
	reply := l.describe(o, ouch.Accepted, now, options.WithNumber(ouch.TagCarried, uint64(o.filled)))
	l.send(l.ports[o.port()], &reply)
}

func (l *Ledger) keepMemo(o *order, asked *request) {
	if !o.detailed {
		return
	}
	l.keepPreface(o)
	if o.terms.TIF == book.GTC || o.terms.TIF == book.GTD {
		memo, _ := asked.Options.Find(ouch.TagMemo)
		l.memos[o.id] = string(memo)
	}
}

func (l *Ledger) describe(o *order, as ouch.ReplyType, now book.Time, options ouch.Options) ouch.Reply {
	reply := ouch.Reply{
		Type: as, Time: now, Ref: o.ref, Side: o.side, Qty: uint32(o.open), Symbol: l.symbols[o.symbol].name,
		Price: ouch.PriceField(o.terms.Price), TIF: o.tif, Display: o.display, OrderRef: o.orderRef, Capacity: o.capacity,
		Sweep: o.sweep, CrossType: 'N', State: 'L', ClOrdID: o.clOrdID, Options: options,
	}
	if o.terms.Type != book.Limit {
		reply.CrossType = 'C'
	}
	if o.terms.Price == book.NoPrice {
		reply.Price = ouch.MarketPrice
	}
	return reply
}

// displayedAs returns the feed's reference for an order that the same command goes on to display at its own price.
func displayedAs(o *order, later []market.Event, otherwise uint64) uint64 {
	for i := range later {
		if e := &later[i]; e.Kind == book.Displayed && e.ID == o.id {
			if e.Price != o.terms.Price {
				break
			}
			return e.Ref
		}
	}
	return otherwise
}
