package web

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// foreignMark begins the id of an order that another program entered without one that can be used.
const foreignMark = "#"

// blotter follows a user's orders through its OUCH replies, and turns those into reports.
type blotter struct {
	// Both hold the live orders, and those that await their first answer.
	byID  map[string]*order
	byKey map[orderKey]*order
	// traded holds the id of each order that has had a fill, which may be broken after the order is done.
	traded map[orderKey]string
	now    book.Time // of the last reply
}

// orderKey is what OUCH calls an order by.
type orderKey struct {
	channel uint8
	ref     ouch.Ref
}

type order struct {
	id       string
	key      orderKey
	symbol   string
	side     byte
	open     book.Qty
	accepted bool
	amending bool // until that is answered, its key is in doubt
}

// report is what became of one of the user's orders.
type report struct {
	Event   string    `json:"event"`
	Seq     uint64    `json:"seq,omitempty"`
	Time    string    `json:"time"`
	ID      string    `json:"id"`
	Symbol  string    `json:"sym,omitempty"`
	Side    string    `json:"side,omitempty"`
	Qty     *book.Qty `json:"qty,omitempty"`
	Price   price     `json:"price,omitempty"`
	Open    *book.Qty `json:"open,omitempty"`
	Type    string    `json:"type,omitempty"`
	TIF     string    `json:"tif,omitempty"`
	Filled  book.Qty  `json:"filled,omitempty"`
	Kind    string    `json:"kind,omitempty"`
	Match   uint64    `json:"match,omitempty,string"`
	Reason  string    `json:"reason,omitempty"`
	Message string    `json:"message,omitempty"`
}

func rejection(at book.Time, id string, reason ouch.Reason) report {
	return report{Event: "rejected", Time: at.String(), ID: id, Reason: reason.String(), Message: reason.Message()}
}

func newBlotter() blotter {
	return blotter{byID: map[string]*order{}, byKey: map[orderKey]*order{}, traded: map[orderKey]string{}}
}

func (b *blotter) add(o *order) { b.byID[o.id], b.byKey[o.key] = o, o }

func (b *blotter) remove(o *order) {
	delete(b.byID, o.id)
	delete(b.byKey, o.key)
}

// idOf returns the id in a reply's memo, or else makes one from its key.
func idOf(r *ouch.Reply, key orderKey) string {
	memo, _ := r.Memo()
	if memo == "" || !utf8.ValidString(memo) || strings.HasPrefix(memo, foreignMark) {
		return key.String()
	}
	return memo
}

func (k orderKey) String() string {
	if k.channel != 0 {
		return fmt.Sprintf("%s%d.%d", foreignMark, k.channel, k.ref)
	}
	return fmt.Sprintf("%s%d", foreignMark, k.ref)
}

// apply takes in a reply. It returns false for one that is of no use to the client.
func (b *blotter) apply(r *ouch.Reply) (report, bool) {
	b.now = r.Time
	key := orderKey{uint8(r.Options.Number(ouch.TagChannel)), r.Ref}
	switch r.Type {
	case ouch.Rejected, ouch.CancelRejected:
		return b.reject(r, key), true
	case ouch.Accepted:
		return b.accept(r, key), true
	case ouch.Broken:
		return report{Event: "broken", Time: r.Time.String(), ID: b.traded[key], Match: r.Match, Reason: ouch.BreakReasons[r.Code]}, true
	case ouch.Replaced:
		if o := b.byKey[orderKey{key.channel, r.OldRef}]; o != nil {
			b.remove(o)
			o.key, o.amending = key, false
			b.add(o)
		}
	}
	o := b.byKey[key]
	if o == nil {
		return report{}, false
	}
	return b.follow(o, r)
}

func (b *blotter) reject(r *ouch.Reply, key orderKey) report {
	id := idOf(r, key)
	memo, _ := r.Memo()
	if o := b.byKey[key]; o != nil {
		id = o.id
		if !o.accepted {
			b.remove(o)
		}
	} else if o := b.byID[memo]; o != nil && r.Type == ouch.Rejected { // It was an amend, which has a key of its own.
		id, o.amending = o.id, false
	}
	refused := rejection(r.Time, id, r.Reason())
	if r.Reason() == 0 { // Only a request with a memo is told the exact reason.
		refused.Reason, refused.Message = "other", "a request of another program was refused"
	}
	if partition := r.Partition(); partition != "" {
		refused.Message += ": " + partition
	}
	return refused
}

func (b *blotter) accept(r *ouch.Reply, key orderKey) report {
	o := b.byKey[key]
	if o == nil {
		o = &order{id: idOf(r, key), key: key}
		if b.byID[o.id] != nil {
			o.id = key.String()
		}
		b.add(o)
	}
	o.symbol, o.side, o.open, o.accepted = r.Symbol.String(), r.Side, book.Qty(r.Qty), true
	accepted := o.report("accepted", r)
	if o.side == ouch.CrossSide {
		o.open *= 2 // Each side is reported by itself.
	}
	terms := termsOf(r)
	accepted.Type, accepted.TIF = value.OrderTypes[terms.Type], value.TimesInForce[terms.TIF]
	accepted.Price, accepted.Filled = price(terms.Price), r.Filled()
	return accepted
}

// termsOf reads the order that an Accepted message echoes. Tags that bear on neither its type nor its time in force
// are left out, since some are not those of a request.
func termsOf(r *ouch.Reply) book.Order {
	echoed := ouch.Request{
		Type: ouch.Enter, Side: r.Side, Qty: r.Qty, Price: r.Price, TIF: r.TIF, Display: r.Display,
		Capacity: r.Capacity, Sweep: r.Sweep, CrossType: r.CrossType,
	}
	for tag, content := range r.Options.All() {
		if tag == ouch.TagHandleInst || tag == ouch.TagOrderType || tag == ouch.TagMinQty {
			echoed.Options = echoed.Options.With(tag, content)
		}
	}
	terms, _ := echoed.Order(0) // It was accepted, so it cannot be refused.
	return terms
}

func (b *blotter) follow(o *order, r *ouch.Reply) (told report, ok bool) {
	qty := book.Qty(r.Qty)
	switch r.Type {
	case ouch.Replaced, ouch.Modified:
		o.open = qty
		told = o.report("amended", r)
	case ouch.Executed:
		o.open -= qty
		b.traded[o.key] = o.id
		told = o.report("fill", r)
		told.Side, told.Kind, told.Match = sideName(cmp.Or(r.ExecutedSide(), o.side)), tradeKind(r), r.Match
	case ouch.Canceled:
		o.open -= qty
		told = o.report("cancelled", r)
		told.Reason, told.Message = r.Reason().String(), r.Reason().Message()
	default:
		return told, false
	}
	if o.open <= 0 {
		b.remove(o)
	}
	return told, true
}

func (o *order) report(event string, r *ouch.Reply) report {
	qty, open := book.Qty(r.Qty), o.open
	if o.side == ouch.CrossSide { // A cross is over with the command that entered it.
		open = 0
	}
	return report{
		Event: event, Time: r.Time.String(), ID: o.id, Symbol: o.symbol, Side: sideName(o.side),
		Qty: &qty, Price: price(ouch.PriceOf(r.Price)), Open: &open,
	}
}

func sideName(code byte) string {
	return cmp.Or(map[byte]string{'B': "buy", ouch.CrossSide: "cross"}[code], "sell")
}

// tradeKind goes by the liquidity flag where it can, because the fill of an order with no memo has nothing else.
func tradeKind(r *ouch.Reply) string {
	kind, _, _ := r.Trade()
	switch r.Liquidity {
	case 'O':
		kind = book.OpeningTrade
	case 'C':
		kind = book.ClosingTrade
	}
	return value.TradeKindName(kind)
}
