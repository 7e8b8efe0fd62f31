package wire

import (
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/market"
)

// symbol is the demo market's first.
var symbol = market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar}

// flowCycle is the number of requests in which the flow makes one trade.
const flowCycle = 4

// appendRequest appends a packet of a flow that bids, offers, cancels the bid and lifts the offer, again and again.
func appendRequest(dst []byte, number int) []byte {
	cycle := number / flowCycle
	ref := ouch.Ref(1 + cycle*flowCycle)
	// The periods have no factor in common, so every price meets every size.
	away, qty := book.Price(1+cycle*7%20)*book.Cent, book.Qty(100+100*(cycle%11))
	var request ouch.Request
	switch number % flowCycle {
	case 0:
		request = ouch.NewOrder(ref, symbol.Name, book.Order{Side: book.Buy, Qty: qty, Price: symbol.PrevClose - away})
	case 1:
		request = ouch.NewOrder(ref+1, symbol.Name, book.Order{Side: book.Sell, Qty: qty, Price: symbol.PrevClose + away})
	case 2:
		request = ouch.NewCancel(ref)
	case 3:
		request = ouch.NewOrder(ref+2, symbol.Name, book.Order{Side: book.Buy, Qty: qty, Price: symbol.PrevClose + away, TIF: book.IOC})
	}
	start := len(dst)
	dst = request.Append(soup.Begin(dst, soup.Unsequenced))
	soup.Finish(dst[start:])
	return dst
}

// replies checks what a server makes of the flow.
type replies struct{ fills int }

func (r *replies) judge(kind byte, payload []byte) (answers bool, err error) {
	if kind == soup.ServerHeartbeat {
		return false, nil
	}
	if kind == soup.Sequenced && len(payload) > 0 {
		switch ouch.ReplyType(payload[0]) {
		case ouch.Accepted, ouch.Canceled:
			return true, nil
		case ouch.Executed:
			r.fills++
			return false, nil
		}
	}
	return false, fmt.Errorf("the answer was a packet of type %q with %q", kind, payload)
}

// check fails unless each trade of so many requests was reported to both of its sides.
func (r *replies) check(requests int) error {
	if r.fills != requests/flowCycle*2 {
		return fmt.Errorf("%d requests brought %d fills", requests, r.fills)
	}
	return nil
}
