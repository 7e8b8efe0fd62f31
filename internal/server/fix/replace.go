package fix

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

var (
	wrongOrder   = &denial{ouch.TermsChanged, "wrong_order: the Symbol or Side is not that of the order"}
	changesKind  = &denial{ouch.TermsChanged, "wrong_order: a replace cannot change the kind of order; cancel it and enter a new one"}
	changesTerms = denialOf(ouch.TermsChanged)
)

// names reports whether a cancel or a replace describes an order, as far as it does describe one.
func (r *request) names(o *order) bool {
	symbol, side := r.get(tagSymbol), r.get(tagSide)
	_, known := sides[side]
	return (symbol == "" || symbol == o.terms.get(tagSymbol)) &&
		(side == "" || known && !r.isCross() && sides[side] == sides[o.terms.get(tagSide)])
}

// replacing returns the order that a replace asks for: the given one, with the request's fields in place of its own.
// It is refused if it would trade otherwise in anything but its price, quantity and stop price (rules L6 and L9).
func (r *request) replacing(o *order) *request {
	terms := o.terms.with(r.message...)
	switch asked := r.get(tagOrdType); {
	case isUnpriced(asked) && !r.has(tagPrice):
		terms = terms.with(field{tagPrice, ""})
	case asked == "" && r.has(tagPrice) && terms.get(tagOrdType) == typeMarket:
		terms = terms.with(field{tagOrdType, typeLimit})
	case asked == "" && r.has(tagPrice) && terms.get(tagOrdType) == typeStop:
		terms = terms.with(field{tagOrdType, typeStopLimit})
	}
	if !r.has(tagStopPx) && (r.get(tagOrdType) == typeMarket || r.get(tagOrdType) == typeLimit) {
		terms = terms.with(field{tagStopPx, ""}) // It asks for an order that is not a stop.
	}
	before, after := r.venue.readTerms(o.terms), r.venue.readTerms(terms)
	kind := before.kind()
	if r.order.Peg != 0 && (before.order.Peg != 0 || o.released()) { // A request that names the peg needs no OrdType P.
		kind.pegged = after.kind().pegged
	}
	if o.filled > 0 && !after.kind().stop { // A stop that has traded was triggered, and is now a plain order.
		kind.stop = false
	}
	switch {
	case after.refusal != nil:
	case after.kind() != kind:
		after.refusal = changesKind
	case after.order.Price == book.NoPrice && before.order.Price != book.NoPrice:
		after.refusal = denialOf(book.MissingPrice)
	case after.expireAt != before.expireAt:
		after.refusal = changesTerms
	case o.released(): // Its attributes are not known here, so the OUCH gateway's own check must do.
	case after.attributes() != before.attributes():
		after.refusal = changesTerms
	}
	return after
}

func (v *venue) readTerms(terms message) *request {
	r := &request{message: terms, venue: v}
	r.readOrder()
	return r
}

// orderKind is what OrdType and TimeInForce together say of an order, apart from whether it has a limit.
type orderKind struct {
	onClose      book.OrderType
	stop, pegged bool
}

func (r *request) kind() orderKind {
	kind := orderKind{onClose: r.order.Type, stop: r.order.Stop != book.NoPrice, pegged: r.get(tagOrdType) == typePegged}
	if kind.onClose == book.Offset { // It is a LOC with an attribute.
		kind.onClose = book.LOC
	}
	return kind
}

func (r *request) attributes() book.Order {
	o := r.order
	o.Price, o.Qty, o.Stop = 0, 0, 0
	return o
}

// amend returns a replace as OUCH. after is what replacing gave. The attributes go along for the OUCH gateway's check.
func (r *request) amend(after *request, existing, ref ouch.Ref) ouch.Request {
	var price book.Price
	if r.has(tagPrice) || isUnpriced(r.get(tagOrdType)) {
		price = after.order.Price
	}
	restated, out := after.enter(ref), ouch.NewAmend(existing, ref, price, r.order.Qty)
	out.ClOrdID, out.Options = restated.ClOrdID, slices.Concat(out.Options, restated.Options)
	if r.has(tagTimeInForce) {
		out.TIF = restated.TIF
	}
	if after.order.Flags&(book.Dark|book.Anonymous) != 0 {
		out.Display = restated.Display
	}
	return out
}
