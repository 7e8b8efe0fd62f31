package fix

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// broken reports that one of the user's own fills has been broken.
func (s *orders) broken(r *gateway.Record) message {
	o := s.traded[r.Reply.Ref].sideOf(r.Reply.ExecutedSide() == 'S')
	o.takeBack(&r.Reply)
	return s.tradeCancel(o, r)
}

// brokenCopy tells the drop copy the same. The record has the order as of that fill, and later ones may have come.
func (s *orders) brokenCopy(r *gateway.Record) message {
	o, key := s.copiedOrder(&r.Order, &r.Reply)
	if latest, known := s.copied[key]; known {
		o.quantities = latest
	}
	o.status = statusCanceled
	o.takeBack(&r.Reply)
	s.keepCopied(key, o)
	return s.tradeCancel(o, r).with(copyFields(&r.Order)...)
}

// takeBack takes a fill out of an order. Its shares do not return to the book, so a live order becomes smaller, and
// a filled one counts as cancelled.
func (o *order) takeBack(fill *ouch.Reply) {
	qty := book.Qty(fill.Qty)
	o.filled, o.valued, o.value = o.filled-qty, o.valued-qty, o.value-int64(qty)*int64(fill.Price)
	switch {
	case o.open > 0:
		o.total, o.status = o.total-qty, o.fillStatus()
	case o.status != statusExpired:
		o.status = statusCanceled
	}
}

func (s *orders) tradeCancel(o *order, r *gateway.Record) message {
	return s.fill(o, &r.Reply).with(
		field{tagExecID, s.execID(nil)}, field{tagExecTransType, transCancel}, field{tagExecRefID, s.execID(&r.Reply)},
		field{tagText, "trade_broken: " + ouch.BreakReasons[r.Reason]},
	)
}
