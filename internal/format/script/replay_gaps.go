package script

// A gap in a capture may have lost the message that removed an order. Left in the engine, that order would stand at
// the head of its queue, or hold back every order that crosses it, for the rest of the day. So the replay withdraws
// an order from before a gap once a later message could not have been sent with that order in the book.
//
// The evidence can mislead, as on a venue that prefers a broker. A withdrawn order is therefore still remembered, and
// if the file executes it after all, the trade is made as a cross. No trade depends on the evidence being right.

// gapped is a file that knows how many messages it has lacked so far.
type gapped interface {
	Lost() uint64
}

func (r *Replay) lost() uint64 {
	if r.gapped == nil {
		return 0
	}
	return r.gapped.Lost()
}

// withdrawCrossed takes it that an order which rests or trades had nothing to trade with on the other side.
func (r *Replay) withdrawCrossed(o *replayedOrder) {
	for o.symbol.crosses(o.side, o.price) {
		if !r.withdrawIfDoubtful(o.symbol.next(o.side.Other())) {
			return
		}
	}
}

// withdrawAhead takes it that an order which trades at its own price was the first of its side.
func (r *Replay) withdrawAhead(o *replayedOrder) {
	for o.isEntered() && !o.isNext() {
		if !r.withdrawIfDoubtful(o.symbol.next(o.side)) {
			return
		}
	}
}

// withdrawIfDoubtful takes an order out of the engine if there has been a gap since it was added, and reports whether
// it did. Outside continuous trading, a book that is crossed or out of order shows nothing.
func (r *Replay) withdrawIfDoubtful(o *replayedOrder) bool {
	s := o.symbol
	if o.lostBefore == r.lost() || s.regulatoryHalt || s.operationalHalt || s.awaitsCall {
		return false
	}
	if open, _ := r.inEngine(o); open > 0 {
		r.cancel(o, cancelledInFile)
	}
	r.unlink(o)
	r.withdrawn++
	return true
}
