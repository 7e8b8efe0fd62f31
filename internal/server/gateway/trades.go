package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

// Nothing keeps a list of the day's trades, since that would cost every trade. Each is in the stream of at least one
// port, behind the acceptance of its order, and is looked up there when the operator wants it broken.

// Why a trade cannot be broken.
var (
	ErrUnknownTrade = errors.New("no trade of today has this match number, and one of an earlier day cannot be broken")
	ErrBrokenTrade  = errors.New("this trade has been broken already")
)

// Blotter is today's streams as they stood at one instant. Any goroutine may read it, until the day ends.
type Blotter []blotterPort

type blotterPort struct {
	number portNumber
	broker book.Broker
	stream *retransmit.Log
	size   int64
}

// Blotter returns today's streams.
func (g *Gateway) Blotter() Blotter {
	var b Blotter
	for _, p := range g.ports {
		if p.stream != nil {
			b = append(b, blotterPort{p.number, cmp.Or(g.accounts[p.user.name], new(account)).Broker, p.stream, p.stream.Size()})
		}
	}
	return b
}

// accepted is an order as its port's stream tells of it.
type accepted struct {
	first, latest book.OrderID // made from its first Ref of today, and from its latest
	clOrdID       ouch.ClOrdID
	symbol        market.Name
	terms         book.Order
	open          int64 // of a cross, on both sides together
}

// fill is one side of a trade.
type fill struct {
	ouch.Reply
	port    portNumber
	clOrdID ouch.ClOrdID // as it was then
	order   *accepted
}

// clone returns a fill that outlasts the read of its stream.
func (f *fill) clone() fill {
	kept := *f
	kept.Options = slices.Clone(f.Options)
	return kept
}

func (f *fill) inCall() bool { return f.Liquidity == 'O' || f.Liquidity == 'C' }

func (f *fill) side() book.Side {
	if f.ExecutedSide() == 'S' {
		return book.Sell
	}
	return f.order.terms.Side
}

// compare orders the fills of one symbol in time. A call comes before the trades that it sets off.
func (f *fill) compare(other *fill) int {
	return cmp.Or(cmp.Compare(f.Time, other.Time), cmp.Compare(bit(other.inCall()), bit(f.inCall())), cmp.Compare(f.Match, other.Match))
}

// read calls onFill for each fill, and onOther for each record that is not about an order of the port's own.
// What they are given is valid during the call.
func (b Blotter) read(ctx context.Context, onFill func(*fill), onOther func(portNumber, *Record)) error {
	for _, p := range b {
		live := liveOrders{}
		var f fill
		err := readRecords(io.LimitReader(&streamReader{stream: p.stream}, p.size), func(r *Record) error {
			if r.Kind != ReplyRecord || r.Reply.Type == ouch.Broken {
				onOther(p.number, r)
			} else if o := live.follow(p, &r.Reply); o != nil && r.Reply.Type == ouch.Executed {
				f = fill{r.Reply, p.number, o.clOrdID, o}
				onFill(&f)
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// liveOrders holds a port's orders under their latest ids.
type liveOrders map[book.OrderID]*accepted

// follow returns the order that a reply is about, or nil.
func (live liveOrders) follow(p blotterPort, r *ouch.Reply) *accepted {
	channel := uint8(r.Options.Number(ouch.TagChannel))
	id := orderID(p.number, channel, r.Ref)
	switch r.Type {
	case ouch.Accepted:
		live[id] = acceptedBy(r, id, p.broker)
	case ouch.Replaced:
		old := orderID(p.number, channel, r.OldRef)
		if o := live[old]; o != nil {
			delete(live, old)
			live[id], o.latest, o.clOrdID = o, id, r.ClOrdID
		}
	}
	o := live[id]
	if o == nil {
		return nil
	}
	switch r.Type {
	case ouch.Replaced, ouch.Modified:
		o.open = int64(r.Qty)
	case ouch.Executed, ouch.Canceled:
		o.open -= int64(r.Qty)
	}
	if o.open <= 0 {
		delete(live, id)
	}
	return o
}

func acceptedBy(r *ouch.Reply, id book.OrderID, broker book.Broker) *accepted {
	asked := ouch.Request{
		Type: ouch.Enter, Side: r.Side, Qty: r.Qty, Price: r.Price, TIF: r.TIF, Display: r.Display,
		Capacity: r.Capacity, Sweep: r.Sweep, CrossType: r.CrossType, Options: r.Options,
	}
	terms, _ := asked.Order(broker) // It can only stumble at the mark of a carried order, which comes last.
	o := &accepted{first: id, latest: id, clOrdID: r.ClOrdID, symbol: r.Symbol, terms: terms, open: int64(r.Qty)}
	if r.Side == ouch.CrossSide {
		o.open *= 2
	}
	return o
}

// Trade is a trade of today that can be broken.
type Trade struct {
	fills  []fill // two, or one against the market maker
	copies []brokenCopy
	broken map[uint64]bool // today's match numbers that are
}

// Symbol returns the name of what was traded.
func (t *Trade) Symbol() market.Name { return t.fills[0].order.symbol }

// Find looks a trade up by its match number.
func (b Blotter) Find(ctx context.Context, match uint64) (*Trade, error) {
	t := &Trade{broken: map[uint64]bool{}}
	err := b.read(ctx, func(f *fill) {
		if f.Match == match {
			t.fills = append(t.fills, f.clone())
		}
	}, func(port portNumber, r *Record) {
		switch {
		case r.Kind == BrokenRecord, r.Kind == ReplyRecord:
			t.broken[r.Reply.Match] = true
		case r.Kind == CopyRecord && r.Reply.Match == match:
			t.addCopy(port, r)
		}
	})
	switch {
	case err != nil:
		return nil, err
	case len(t.fills) == 0:
		return nil, ErrUnknownTrade
	case t.broken[match]:
		return nil, ErrBrokenTrade
	}
	return t, nil
}

// SaleRules is what rule N6 needs to know of a symbol's day.
type SaleRules struct {
	Lot book.Qty
	End book.Time // see market.Market.SalesEnd
}

// saleOf returns how many of a trade's shares set the last sale, unless it was suppressed.
func (r SaleRules) saleOf(f *fill) book.Qty {
	terms, qty := &f.order.terms, book.Qty(f.Qty)
	if terms.Terms != 0 || terms.Cross == book.BasisCross || terms.Cross == book.VWAPCross || f.Time >= r.End && !f.inCall() {
		return 0
	}
	return qty - qty%r.Lot
}

// suppressed reports whether a trade was kept off the tape. In a call all match numbers are private, and only the fill
// of an order with a memo is marked. For the others it takes rule A7 to tell, with the brokers that the users have now.
func suppressed(sides []fill) bool {
	if !sides[0].inCall() {
		return sides[0].Match&book.PrivateMatch != 0
	}
	for i := range sides {
		if _, marked := sides[i].Options.Find(ouch.TagTrade); marked {
			_, marks, _ := sides[i].Trade()
			return marks&book.Suppressed != 0
		}
	}
	if len(sides) < 2 {
		return false
	}
	a, b := &sides[0].order.terms, &sides[1].order.terms
	oneOwner := a.Key != book.SelfTradeKey{} && a.Key == b.Key && a.Broker == b.Broker
	return oneOwner && (a.SelfTrade == book.Suppress || b.SelfTrade == book.Suppress)
}

// BreakOf returns what the market must be told to break a trade, but for Sold and the orders.
func (b Blotter) BreakOf(ctx context.Context, t *Trade, rules SaleRules) (market.Break, error) {
	f := &t.fills[0]
	broken := market.Break{Match: f.Match, At: f.Time, Price: ouch.PriceOf(f.Price), Qty: book.Qty(f.Qty), Suppressed: suppressed(t.fills)}
	if broken.Suppressed || rules.saleOf(f) == 0 {
		return broken, nil
	}
	broken.Sale = rules.saleOf(f)
	other, err := b.latestOtherSale(ctx, t, rules)
	if other.order == nil || other.compare(f) < 0 {
		broken.WasLast, broken.LastSale = true, book.Price(other.Price)
	}
	return broken, err
}

// latestOtherSale returns the symbol's latest sale that stands beside a trade, or the zero value.
func (b Blotter) latestOtherSale(ctx context.Context, t *Trade, rules SaleRules) (latest fill, err error) {
	consider := func(sides []fill) {
		if !suppressed(sides) && (latest.order == nil || latest.compare(&sides[0]) < 0) {
			latest = sides[0]
		}
	}
	keyed := map[uint64][]fill{} // fills in calls, which may turn out to have been suppressed
	err = b.read(ctx, func(f *fill) {
		switch {
		case f.order.symbol != t.Symbol(), f.Match == t.fills[0].Match, t.broken[f.Match], rules.saleOf(f) == 0:
		case f.inCall() && f.order.terms.Key != book.SelfTradeKey{}:
			keyed[f.Match] = append(keyed[f.Match], f.clone())
		default:
			consider([]fill{*f})
		}
	}, func(portNumber, *Record) {})
	for _, sides := range keyed {
		consider(sides)
	}
	return latest, err
}

// NameOrders names in a break those of a trade's orders that are still live.
func (l *Ledger) NameOrders(t *Trade, b *market.Break) {
	for _, f := range t.fills {
		if o := cmp.Or(l.orders.find(f.order.first), l.orders.find(f.order.latest)); o != nil {
			b.Named[f.side()], b.Orders[f.side()] = true, o.id
		}
	}
}
