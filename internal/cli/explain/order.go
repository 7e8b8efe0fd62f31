package explain

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// orderHistory is all that happened under one id.
type orderHistory struct {
	id      book.OrderID
	entries []*entry
	resting book.RestingOrder // after the last command
	live    bool
}

// entry is one order. An id has several if it was used again, or rejected.
type entry struct {
	terms     book.Order
	accepted  bool
	triggered bool
	events    []market.Event
	filled    book.Volume
	closes    []*closing
	// While it rested: the volume that others traded at prices that its limit reached, and the nearest other price.
	passedBy book.Volume
	nearest  book.Price
}

// current returns the latest order that was accepted.
func (h *orderHistory) current() *entry {
	for _, o := range slices.Backward(h.entries) {
		if o.accepted {
			return o
		}
	}
	return nil
}

func (h *orderHistory) see(cause *market.Command, e *market.Event, c *closing, rules market.RulesVersion) {
	o := h.current()
	switch e.Kind {
	case book.Accepted, book.Rejected:
		if e.ID != h.id || cause.Kind > market.Cross {
			return
		}
		if o == nil || cause.Kind == market.Enter || cause.Kind == market.Cross {
			o = &entry{terms: cause.Order, accepted: e.Kind == book.Accepted}
			h.entries = append(h.entries, o)
		}
	case book.Amended, book.Cancelled, book.Triggered:
		if e.ID != h.id {
			return
		}
		o.triggered = o.triggered || e.Kind == book.Triggered
		if e.Kind == book.Amended && o.terms.Stop != book.NoPrice && rules > market.Rules1 {
			o.terms.Stop = cmp.Or(cause.Order.Stop, o.terms.Stop)
		}
	case book.Traded:
		buyer, seller := script.Parties(e)
		if (buyer.ID != h.id || buyer.MarketMaker) && (seller.ID != h.id || seller.MarketMaker) {
			h.seeOthersTrade(e)
			return
		}
		o.filled += book.Volume(e.Qty)
	case market.TradeBroken:
		h.seeBreak(e)
		return
	case market.Closed:
		if c != nil && o != nil && slices.ContainsFunc(c.attempts, func(r *market.CloseReport) bool { return len(r.Orders) > 0 }) {
			o.closes = append(o.closes, c)
		}
		return
	default:
		return
	}
	o.events = append(o.events, *e)
}

// seeBreak takes a fill back from the order that had it, which need not be the latest under the id.
func (h *orderHistory) seeBreak(broken *market.Event) {
	isFill := func(e market.Event) bool { return e.Kind == book.Traded && e.Match == broken.Match }
	for _, o := range slices.Backward(h.entries) {
		if slices.ContainsFunc(o.events, isFill) {
			o.filled -= book.Volume(broken.Qty)
			o.events = append(o.events, *broken)
			return
		}
	}
}

func (h *orderHistory) seeOthersTrade(e *market.Event) {
	r := &h.resting
	if !h.live || e.Symbol != r.Symbol || r.Type != book.Limit || !r.Price.Valid() || e.Trade == book.ClosingTrade || e.Trade == book.CrossTrade {
		return
	}
	switch o := h.current(); {
	case r.Side.Reaches(r.Price, e.Price):
		o.passedBy += book.Volume(e.Qty)
	case o.nearest == book.NoPrice:
		o.nearest = e.Price
	default:
		o.nearest = r.Side.Weaker(o.nearest, e.Price)
	}
}

func (p page) order(h *orderHistory) {
	id := text.Printable(p.names.ID(h.id))
	for i, o := range h.entries {
		if i > 0 {
			p.say("")
		}
		if o.accepted {
			p.say("%s filled %s:", id, value.Counted(o.filled, "share"))
		} else {
			p.say("%s was rejected, so it never traded:", id)
		}
		for k := range o.events {
			p.Write(p.names.AppendProse([]byte("  "), &o.events[k]))
		}
		p.fate(h, o)
	}
}

// fate says why an order did or did not fill.
func (p page) fate(h *orderHistory, o *entry) {
	live := h.live && o == h.current()
	if live {
		p.say("It still rests at the end, with %s open.", value.Counted(h.resting.Open, "share"))
	}
	cancelled := slices.ContainsFunc(o.events, func(e market.Event) bool { return e.Kind == book.Cancelled })
	// A replay cancels the shares that it has traded by a cross.
	if live || cancelled && !(p.names.OfReplay() && o.filled == book.Volume(o.terms.Qty)) {
		p.whileResting(o)
	}
	for _, c := range o.closes {
		p.partInClose(o, h.id, c)
	}
}

func (p page) whileResting(o *entry) {
	switch t := &o.terms; {
	case t.Type != book.Limit, t.TIF == book.IOC, t.TIF == book.FOK, t.TIF == book.OPG, t.Seek != 0, o.events[0].Side == book.NoSide:
	case t.Stop != book.NoPrice && !o.triggered:
		p.say("No last sale of continuous trading reached its stop, %s (L9).", t.Stop)
	case o.passedBy > 0:
		p.say("While it rested, %s traded without it at prices within its limit: %s.", value.Counted(o.passedBy, "share"), whyPassedBy(t))
	case o.nearest != book.NoPrice:
		p.say("While it rested, other orders traded no nearer its limit than %s, the closing call aside.", o.nearest)
	default:
		p.say("While it rested, no other orders traded with each other, the closing call aside.")
	}
}

func whyPassedBy(t *book.Order) string {
	switch {
	case t.Terms != 0:
		return "it trades only with orders of the same terms (L10)"
	case t.Peg != 0 || t.Flags&book.Dark != 0:
		return "a dark order trades at its executable price, after displayed volume, and only with an order that may reach it (D2 to D7)"
	}
	return "other orders ranked ahead of it by price, broker or time (L1), or the trades were in the book of another lot size or terms (O1, L10)"
}

func (p page) partInClose(o *entry, id book.OrderID, c *closing) {
	r := c.last()
	p.say("\n%s closed at %s at %s under %s.", c.title(), c.price, value.FormatTime(r.Time), c.regime())
	if why := c.whyNoCall(); why != "" {
		p.say("There was no call, because %s (%s).", why, c.closingRule())
		return
	}
	if len(r.Orders) == 0 {
		p.say("The order was gone by the end of the extension.")
		return
	}
	order := &r.Orders[0]
	var inCall, executable, oddLot book.Qty
	for _, part := range order.Parts {
		inCall += part.Qty
		verdict := "could not trade at"
		if part.Executable {
			verdict = "could trade at"
			executable += part.Qty
			if part.OddLot {
				oddLot += part.Qty
			}
		}
		p.say("%s counted as %s, and %s %s.", value.Counted(part.Qty, "share"), standing(order, &part), verdict, r.Price)
	}
	if inCall < order.Open {
		p.say("%s took no part: %s.", value.Counted(order.Open-inCall, "share"), whyLeftOut(o, inCall, c.venue))
	}

	var others book.Volume
	for i := range c.fills {
		e := &c.fills[i]
		own, contra := e.Parties()
		if order.Side == book.Sell {
			own, contra = contra, own
		}
		switch {
		case own.MarketMaker:
		case own.ID == id:
			p.say("It traded %s with %s in step %s: %s.", value.Grouped(e.Qty), p.names.Party(contra), stepNumber(e), stepName(c.venue, e))
			executable -= e.Qty
			if e.Detail == market.StepOddLot {
				oddLot -= e.Qty
			}
		case !contra.MarketMaker:
			others += book.Volume(e.Qty)
		}
	}
	if executable > oddLot {
		p.say("%s did not fill, because the other side ran out.", value.Counted(executable-oddLot, "share"))
		if others > 0 {
			p.say("The allocation (%s) gave %s to other orders on its side first.", allocationRule(c.venue), value.Counted(others, "share"))
		}
	}
	switch {
	case oddLot == 0:
	case r.MarketMaker == 0:
		p.say("Its odd lot did not fill because the symbol has no market maker (A5).")
	default:
		p.say("Its odd lot did not fill because no on-close order had a public trade in the call (A5).")
	}
}

var queueNames = map[book.Queue]string{
	book.MOCOrders: "a MOC order", book.LOCOrders: "a LOC order", book.PeggedLOC: "a pegged LOC order",
	book.OffsetOrders: "a closing offset order", book.Lit: "displayed volume", book.Reserves: "an iceberg's reserve",
	book.NonDisplay: "a non-display order", book.MarketOrders: "a market order",
}

func standing(o *market.CloseOrder, part *market.ClosePart) string {
	s := queueNames[part.Queue]
	if o.Instructions.AuctionOnly {
		s = "an auction-only order"
	}
	if part.Queue == book.PeggedLOC && part.Class == auction.Last {
		s = "a passive pegged LOC order (A4)"
	}
	if part.OddLot {
		s = "the odd lot of " + s
	}
	if part.Counted != book.NoPrice {
		s += " at " + part.Counted.String()
	}
	if part.Counted != o.Price && part.Counted != book.NoPrice {
		s += ", short of its own limit of " + o.Price.String()
	}
	return s
}

func whyLeftOut(o *entry, inCall book.Qty, v market.Venue) string {
	switch t := &o.terms; {
	case !onMarket(v):
		return "dark orders, odd lots, untriggered stops and special terms stay out of a call (P2)"
	case t.Type == book.Offset:
		return "an offset order needs an imbalance on the other side (C10)"
	case t.Stop != book.NoPrice && !o.triggered:
		return "untriggered stops stay out of the call (C6)"
	case t.Terms != 0:
		return "special terms stay out of the call (C6)"
	case t.Peg != 0:
		return "pegs stay out of the call (C6)"
	case t.MinQty != 0:
		return "dark orders with a minimum stay out of the call (C6)"
	case t.Flags&book.Dark != 0 && inCall == 0:
		return "dark orders stay out of the call while the NBBO is locked or crossed (D5), and odd lots always (C6)"
	}
	return "odd lots of the continuous book stay out of the call (C6)"
}
