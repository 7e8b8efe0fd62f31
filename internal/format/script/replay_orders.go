package script

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// The reasons of a replay's cancels.
const (
	cancelledInFile book.Reason = 0
	// The shares traded in the file, and the engine has made that trade as a cross, which takes no order's shares.
	tradedInFile = book.ByOperator
)

// order returns an order of the file, and counts the message as skipped if there is no such order.
func (r *Replay) order(ref uint64) *replayedOrder {
	o := r.orders[ref]
	if o == nil {
		r.Skipped++
	}
	return o
}

// add keeps even an order that the engine cannot hold, since it may be replaced by one that it can.
func (r *Replay) add(order replayedOrder) {
	if earlier := r.orders[order.ref]; earlier != nil { // The file lacks the message that removed it.
		r.reduce(earlier, earlier.open, cancelledInFile)
	}
	o := r.spare.orders.reuse(order)
	r.orders[o.ref], o.lostBefore = o, r.lost()
	if !r.admit(o.symbol, o.price, o.open) {
		return
	}
	r.followHalts(o.symbol)
	r.withdrawCrossed(o)
	o.symbol.insert(o, &r.spare)
	if o.isEntered() {
		r.enter(o)
	}
}

func (r *Replay) enter(o *replayedOrder) {
	r.send(market.Command{Kind: market.Enter, ID: r.names.numbered(o.ref), Symbol: o.symbol.number,
		Order: book.Order{Side: o.side, Price: o.price, Qty: o.open}})
}

// inEngine returns the shares of an order that the engine has open, and those that it has filled.
func (r *Replay) inEngine(o *replayedOrder) (open, filled book.Qty) {
	switch {
	case !o.isEntered():
		return 0, 0
	case r.twin == nil:
		return o.open, o.filled
	}
	// The order may have expired since the last command.
	r.events = r.twin.Apply(&market.Command{Time: r.now}, r.events[:0])
	resting, _ := r.twin.Lookup(r.names.numbered(o.ref))
	return resting.Open, resting.Filled
}

// reduce takes shares off an order, and cancels whatever the engine then has too many.
func (r *Replay) reduce(o *replayedOrder, shares book.Qty, why book.Reason) {
	open, filled := r.inEngine(o)
	if shares < 0 || shares > o.open { // A size of 2^31 or more reads as negative.
		shares = o.open
	}
	o.open -= shares
	switch {
	case open <= o.open:
	case o.open == 0:
		r.cancel(o, why)
	default:
		r.send(market.Command{Kind: market.Amend, ID: r.names.numbered(o.ref), Order: book.Order{Qty: o.open + filled}})
	}
	if o.open == 0 {
		r.forget(o)
	}
}

func (r *Replay) cancel(o *replayedOrder, why book.Reason) {
	id := r.names.numbered(o.ref)
	r.send(market.Command{Kind: market.Cancel, ID: id, Reason: why})
	if r.refused() { // An order that stayed behind would make trades that the file does not have.
		r.send(market.Command{Kind: market.CancelErroneous, ID: id})
	}
}

func (r *Replay) forget(o *replayedOrder) {
	delete(r.orders, o.ref)
	r.spare.orders.keep(o)
	if o.isHeld() {
		r.neverEntered++
	}
	if o.level != nil {
		r.unlink(o)
	}
}

// unlink takes an order out of its level, and enters the orders that only it kept out of the engine.
func (r *Replay) unlink(o *replayedOrder) {
	s, other := o.symbol, o.side.Other()
	s.remove(o, &r.spare)
	o.level = nil
	for l := s.release(other); l != nil; l = s.release(other) {
		for held := l.first; held != nil; held = held.behind {
			r.enter(held)
		}
	}
}
