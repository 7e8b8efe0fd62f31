package load

import (
	"cmp"
	"math/rand/v2"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// The shape of the flow. It stays the same however long it runs, as the book neither grows nor drifts.
const (
	restingMax   = 500 // orders for each connection
	depthTicks   = 10
	lotsMax      = 5
	takePercent  = 5
	amendPercent = 10
)

// trader draws one connection's requests. It never looks at a reply, which is what keeps the loop open.
type trader struct {
	*client.Session
	random  *rand.Rand
	symbols []symbol
	resting []resting // as far as it knows: some will have filled
}

type symbol struct {
	name         market.Name
	centre, tick book.Price
	lot          book.Qty
}

type resting struct {
	ref    ouch.Ref
	side   book.Side
	symbol *symbol
}

func newTrader(session *client.Session, listings []market.Listing, seed, stream uint64) *trader {
	t := &trader{Session: session, random: rand.New(rand.NewPCG(seed, stream))}
	for _, l := range listings {
		tick, price := cmp.Or(l.Tick, book.Cent), cmp.Or(l.PrevClose, 10*book.Dollar)
		centre := min(max(price/tick, depthTicks+1), book.MaxPrice/tick-depthTicks) * tick
		t.symbols = append(t.symbols, symbol{l.Name, centre, tick, cmp.Or(l.Lot, book.BoardLot(price))})
	}
	return t
}

// next returns an order that takes, an amend, or else a new order or a cancel: the more orders rest, the likelier a cancel.
func (t *trader) next() ouch.Request {
	draw, place := t.random.IntN(100), t.random.IntN(restingMax)
	switch {
	case draw < takePercent:
		return t.order(t.anySymbol(), true)
	case draw < takePercent+amendPercent && len(t.resting) > 0:
		order := &t.resting[place%len(t.resting)]
		existing := order.ref
		order.ref = t.Ref()
		return ouch.NewAmend(existing, order.ref, t.passivePrice(order.symbol, order.side), 0)
	case place < len(t.resting):
		cancel, last := ouch.NewCancel(t.resting[place].ref), len(t.resting)-1
		t.resting[place], t.resting = t.resting[last], t.resting[:last]
		return cancel
	}
	return t.order(t.anySymbol(), false)
}

func (t *trader) anySymbol() *symbol { return &t.symbols[t.random.IntN(len(t.symbols))] }

func (t *trader) order(s *symbol, takes bool) ouch.Request {
	ref, order := t.Ref(), book.Order{Side: book.Side(t.random.IntN(2)), Qty: s.lot * book.Qty(1+t.random.IntN(lotsMax))}
	if takes {
		order.Price, order.TIF = t.passivePrice(s, order.Side.Other()), book.IOC
	} else {
		order.Price = t.passivePrice(s, order.Side)
		t.resting = append(t.resting, resting{ref, order.Side, s})
	}
	return ouch.NewOrder(ref, s.name, order)
}

func (t *trader) passivePrice(s *symbol, side book.Side) book.Price {
	away := s.tick * book.Price(1+t.random.IntN(depthTicks))
	if side == book.Buy {
		return s.centre - away
	}
	return s.centre + away
}
