package client

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// Report is what became of one of the user's orders. Its JSON has the fields of the same event of `lastcall run`.
type Report struct {
	Time    string    `json:"time"`
	Event   string    `json:"event"` // accepted, rejected, amended, cancelled, trade or broken
	ID      string    `json:"id"`
	Symbol  string    `json:"sym,omitempty"`
	Side    string    `json:"side,omitempty"`
	Type    string    `json:"type,omitempty"` // of an on-close order that is accepted or amended
	Qty     book.Qty  `json:"qty,omitempty"`
	Price   string    `json:"price,omitempty"`
	Open    *book.Qty `json:"open,omitempty"`
	Reason  string    `json:"reason,omitempty"`
	Message string    `json:"message,omitempty"`
	Broke   uint64    `json:"-"` // the match number of a broken trade
	*Trade
}

// Trade is the rest of a trade's report. The other party's id is not the user's to know, and is null.
type Trade struct {
	Buy    *string `json:"buy"`
	Sell   *string `json:"sell"`
	Active string  `json:"active"`
	Kind   string  `json:"kind"`
	Public bool    `json:"public"`
	Match  uint64  `json:"match,string"`

	Contra book.Broker `json:"-"` // the other party's broker; zero if it is anonymous
}

// JSON returns the report as one line.
func (r Report) JSON() string {
	var fields any = r
	if r.Broke != 0 {
		fields = struct {
			Report
			Match uint64 `json:"match,string"`
		}{r, r.Broke}
	}
	line, _ := json.Marshal(fields) // Strings and numbers always encode.
	return text.Inert(string(line))
}

// String returns the report as one line for people.
func (r Report) String() string {
	terms := fmt.Sprintf("%s %d %s", r.Side, r.Qty, text.Printable(r.Symbol))
	if r.Price != "" && r.Type != value.OrderTypes[book.MOC] { // Its "MKT" would read as a market order.
		terms += " at " + r.Price
	}
	if r.Type != "" {
		terms += " " + strings.ToUpper(r.Type)
	}
	switch r.Event {
	case "rejected":
		terms = fmt.Sprintf("%s (%s)", text.Printable(r.Message), r.Reason)
	case "amended":
		terms = "now " + terms
	case "cancelled":
		terms = fmt.Sprintf("%d: %s", r.Qty, r.Message)
	case "broken":
		terms += fmt.Sprintf(": the operator broke trade %d (%s)", r.Broke, r.Reason)
	case "trade":
		terms += fmt.Sprintf(", %d open", *r.Open)
	}
	return fmt.Sprintf("%s  %-9s  %s  %s", r.Time[:len("09:30:00.000000")], r.Event, text.Printable(r.ID), terms)
}

func sideName(code byte) string {
	switch code {
	case 'B':
		return "buy"
	case ouch.CrossSide:
		return "cross"
	}
	return "sell"
}

// typeOf returns the type of an order that is accepted.
func typeOf(r *ouch.Reply) book.OrderType {
	switch {
	case r.CrossType != 'C':
		return book.Limit
	case r.Options.Number(ouch.TagHandleInst) == 'I':
		return book.Offset
	case ouch.PriceOf(r.Price) == book.Market:
		return book.MOC
	}
	return book.LOC
}

// nameType adds the type of an on-close order to its terms.
func (r *Report) nameType(t book.OrderType) {
	if t != book.Limit {
		r.Type = value.OrderTypes[t]
	}
}

func priceText(field uint64) string {
	if price := ouch.PriceOf(field); price != book.NoPrice {
		return price.String()
	}
	return ""
}

func rejected(at book.Time, id string, reason ouch.Reason) Report {
	return Report{Time: at.String(), Event: "rejected", ID: id, Reason: reason.String(), Message: reason.Message()}
}

func (o *order) trade(r *ouch.Reply) (side string, t *Trade) {
	kind, marks, contra := r.Trade()
	t = &Trade{Kind: value.TradeKindName(kind), Public: marks&book.Suppressed == 0, Match: r.Match, Active: "none", Contra: contra}
	side, other := sideName(cmp.Or(r.ExecutedSide(), o.side)), "sell"
	t.Buy = &o.id
	if side == "sell" {
		t.Buy, t.Sell, other = nil, &o.id, "buy"
	}
	switch {
	case kind == book.CrossTrade:
	case r.Active():
		t.Active = side
	default:
		t.Active = other
	}
	return side, t
}
