package script

import (
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/tradelog"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// execute sends the order that took shares of another, if price and time lead to that one. If they do not, the engine
// would fill another order and part from the file for good, so the trade is sent as a cross and counts as a miss.
func (r *Replay) execute(o *replayedOrder, t tradelog.Trade) {
	s, shares := o.symbol, book.Qty(t.Shares)
	if !r.admit(s, t.Price, shares) {
		r.reduce(o, shares, tradedInFile)
		return
	}
	if t.Price == o.price {
		r.withdrawCrossed(o)
		r.withdrawAhead(o)
	}
	open, _ := r.inEngine(o)
	if t.Price == o.price && shares <= open && o.isNext() {
		r.take(o, t)
	} else {
		r.cross(s, r.crossFor(o), t)
		if t.Price == o.price {
			r.markHit(o)
		}
		r.reduce(o, shares, tradedInFile)
	}
	r.followHalts(s)
}

// take sends the IOC order that fills the first order of its side.
func (r *Replay) take(o *replayedOrder, t tradelog.Trade) {
	shares := book.Qty(t.Shares)
	taker := market.Command{Kind: market.Enter, ID: r.executionID(), Order: book.Order{Side: o.side.Other(), TIF: book.IOC}}
	t.Shares -= r.trade(o.symbol, taker, t)
	r.markHit(o)
	// Another venue's lots may keep the two orders apart.
	if t.Shares > 0 && !r.refused() {
		r.cross(o.symbol, r.crossFor(o), t)
	}
	o.open, o.filled = o.open-shares, o.filled+shares
	r.reduce(o, 0, tradedInFile)
}

// fillInCall only takes shares off an order: the message of the call counts them.
func (r *Replay) fillInCall(o *replayedOrder, shares book.Qty) {
	before, next := o.open, len(r.queue)
	r.reduce(o, shares, tradedInFile)
	if next < len(r.queue) && r.queue[next].command.ID == r.names.numbered(o.ref) {
		r.queue[next].inCall = before - o.open
	}
}

// executionID counts in base 36, to stay short enough for no table. After two billion, the ids start again.
func (r *Replay) executionID() book.OrderID {
	r.ids++
	const sixDigits = 36 * 36 * 36 * 36 * 36 * 36
	var text [7]byte
	return shortID(string(strconv.AppendUint(append(text[:0], 'E'), r.ids%sixDigits, 36)))
}

// crossFor returns the id of a cross that stands in for an execution of an order.
func (r *Replay) crossFor(o *replayedOrder) book.OrderID {
	if o.ref > maxStandInNumber {
		return r.executionID()
	}
	return standInID(standInKind(o.side), o.ref)
}

func (r *Replay) markHit(o *replayedOrder) {
	last := &r.queue[len(r.queue)-1]
	last.hit, last.isHit = r.names.numbered(o.ref), true
}

// tradeHidden leaves out Nasdaq's trades of hidden orders, which the summary's trades and volume have never counted.
func (r *Replay) tradeHidden(m *itch.Trade) {
	s, t := r.symbol(m.Symbol), tradelog.Trade{Match: m.Match, Time: m.Time, Price: m.Price, Shares: book.Volume(uint32(m.Shares))}
	if s.isNasdaqs {
		r.Hidden++
		r.HiddenVolume += t.Shares
		r.trades.Add(t)
	} else if r.admit(s, m.Price, m.Shares) {
		r.ids++
		r.cross(s, standInID(forHiddenTrade, r.ids), t)
		r.followHalts(s)
	}
}

// call sends a call's volume as one trade, since a feed gives no pairings, or as several if one cannot hold it.
func (r *Replay) call(m *itch.CrossTrade) {
	const mostTrades, mostShares = 1000, book.Volume(book.MaxQty)
	if m.Shares < 0 || m.Shares > mostTrades*mostShares {
		r.Unfit++
		return
	}
	s := r.symbol(m.Symbol)
	if m.Shares == 0 || !r.admit(s, m.Price, book.Qty(min(m.Shares, mostShares))) {
		return
	}
	for left := m.Shares; left > 0; left -= mostShares {
		r.ids++
		r.cross(s, standInID(forCall, r.ids), tradelog.Trade{Match: m.Match, Price: m.Price, Shares: min(left, mostShares), IsCall: true})
	}
}

// cross sends a trade that leaves the book alone. A basis cross is the kind that may be at any price.
func (r *Replay) cross(s *replayedSymbol, id book.OrderID, t tradelog.Trade) {
	r.trade(s, market.Command{Kind: market.Cross, ID: id, Order: book.Order{Cross: book.BasisCross}}, t)
}

// trade completes and sends the command that makes a trade, and returns how many shares the engine trades.
func (r *Replay) trade(s *replayedSymbol, c market.Command, t tradelog.Trade) (traded book.Volume) {
	r.setHalted(s, false) // Nasdaq prints the call that ends a halt before it says that the halt is over.
	c.Symbol, c.Order.Price, c.Order.Qty = s.number, t.Price, book.Qty(t.Shares)
	r.send(c)
	t.Symbol = s.number
	if r.twin == nil {
		r.matches++
		t.Replayed, t.Time, t.IsSale = r.matches, r.now, c.Kind == market.Enter
		r.trades.Add(t)
		return t.Shares
	}
	if r.refused() {
		r.refusedTrades++
	}
	for _, e := range r.events {
		if e.Kind == book.Traded && e.ID == c.ID {
			t.Replayed, t.Time, t.Price, t.Shares = e.Match, e.Time, e.Price, book.Volume(e.Qty)
			t.IsSale = e.Trade == book.ContinuousTrade && e.Marks&book.OddLot == 0
			r.trades.Add(t)
			traded += t.Shares
		}
	}
	return traded
}

// sendBreaks takes back in the engine what a message has broken.
func (r *Replay) sendBreaks(breaks []tradelog.Break, err error) {
	if err != nil {
		r.end = err
	} else if len(breaks) == 0 {
		r.Skipped++
	}
	for _, broken := range breaks {
		if broken.Replayed == 0 {
			r.Hidden--
			r.HiddenVolume -= broken.Shares
			continue
		}
		b := market.Break{Match: broken.Replayed, At: broken.Time, Price: broken.Price, Qty: book.Qty(broken.Shares)}
		if broken.IsSale {
			b.Sale, b.WasLast, b.LastSale = b.Qty, broken.WasLast, broken.LastSale
		}
		r.sendWith(market.Command{Kind: market.BreakTrade, Symbol: broken.Symbol}, &market.Appendage{Break: b})
		if broken.Left > 0 && !r.refused() {
			r.PartialBreaks++
		}
	}
}
