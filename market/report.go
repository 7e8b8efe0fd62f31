package market

import (
	"cmp"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// Outcome says how an attempt to close a symbol ended.
type Outcome uint8

// The outcomes. From OutcomeNoTrade on there is no call, and the symbol closes at its last sale (rules C9, S6 and V6).
const (
	OutcomeCall     Outcome = iota + 1 // the call trades at a price inside a trigger range
	OutcomeBounded                     // the extension failed, and the call trades within the price bound
	OutcomeExtended                    // the price is outside all trigger ranges; another report follows
	OutcomeNoTrade
	OutcomeNoOrders
	OutcomeNotEligible
	OutcomeHalted
	OutcomeNotExecutable // other orders could trade at the price found, but no board lot of an on-close order
	OutcomeNoClosingCall // the venue's day ends with continuous trading
)

// CloseReport shows how the market worked out one attempt to close a symbol. The observer may keep it.
type CloseReport struct {
	Time      Time
	Symbol    book.Symbol
	Outcome   Outcome
	Reference book.Price
	// Price is the price of the call, or the closing price if there is no call. With OutcomeExtended it is the price
	// that was out of range. A call whose trades are all suppressed does not close the symbol at its price (rule C9).
	Price       book.Price
	MarketMaker book.Broker // zero for none

	// Free is the result of rule A1 over all prices, and Triggers holds the ranges that its price was checked against.
	// Bounded is the result of rule A1 within the price bound, if the close needed that. All three are empty if there
	// was nothing to price.
	Free     Pricing
	Triggers []Trigger
	Bounded  *Pricing

	Orders []CloseOrder // every live order, oldest first, as it stood before the call
}

// Pricing shows how the price of one call was chosen, by rule A1 or by the venue's own steps.
type Pricing struct {
	auction.Result
	Reference  book.Price // what the third test measured from
	Within     auction.Range
	Candidates []auction.Candidate
	DecidedBy  auction.Criterion
	Stages     []auction.Stage // each step that was taken; the last is DecidedBy
}

// CloseOrder is an order's part in a close.
type CloseOrder struct {
	book.RestingOrder
	// Parts is empty for an order that takes no part at any price (rules C6, C10 and D5).
	Parts []ClosePart
}

// ClosePart is shares of one order that are treated alike in a close.
type ClosePart struct {
	Queue      book.Queue // for an odd lot, the queue of its order
	OddLot     bool
	Qty        book.Qty
	Counted    book.Price // the price that it counts at; book.NoPrice for a MOC order
	Class      auction.Class
	Executable bool // at the report's Price
}

// report gives the observer an account of what findClose has just worked out.
func (m *Market) report(s *symbol, outcome Outcome, reference, price book.Price) {
	if m.observe == nil {
		return
	}
	r := &CloseReport{Time: m.Now(), Symbol: s.Number, Outcome: outcome, Reference: reference, Price: price, MarketMaker: s.Rules().MarketMaker}
	if outcome <= OutcomeNoTrade || outcome == OutcomeNotExecutable {
		nearest := m.tieReference(s, reference)
		r.Free, r.Triggers = m.pricing(s, nearest, auction.AllPrices()), m.appendTriggers(nil, s, reference)
		if s.Close.Extended && r.Free.Volume > 0 && !m.inTriggerRange(s, reference, r.Free.Price) {
			bounded := m.pricing(s, nearest, m.venue.bound(reference))
			r.Bounded = &bounded
		}
	}
	m.tell(s, r, m.closeParts(s, price, marketOnCloseQueues))
}

// reportCall gives the observer an account of a close without the Market-on-Close facility. Its Triggers are the
// ranges of rule V7, all of which must hold the price.
func (m *Market) reportCall(s *symbol, outcome Outcome, price book.Price) {
	if m.observe == nil {
		return
	}
	r := m.callReport(s, outcome, price)
	m.tell(s, r, m.closeParts(s, r.Price, closingCallQueues))
}

func (m *Market) callReport(s *symbol, outcome Outcome, price book.Price) *CloseReport {
	r := &CloseReport{Time: m.Now(), Symbol: s.Number, Outcome: outcome, Reference: s.openingReference(), Price: price}
	if outcome <= OutcomeNoTrade {
		r.Free, r.Triggers = m.pricing(s, r.Reference, auction.AllPrices()), m.appendRanges(nil, s)
		r.Price = cmp.Or(price, r.Free.Price)
	}
	return r
}

// The queues whose orders take part in each kind of close.
var (
	marketOnCloseQueues = []book.Queue{
		book.MOCOrders, book.LOCOrders, book.PeggedLOC, book.OffsetOrders, book.OnCloseOddLots,
		book.Lit, book.Reserves, book.NonDisplay,
	}
	closingCallQueues = []book.Queue{book.MarketOrders, book.MOCOrders, book.LOCOrders, book.Lit, book.Reserves}
)

func (m *Market) tell(s *symbol, r *CloseReport, parts map[book.OrderID][]ClosePart) {
	for _, o := range s.AppendOrders(nil) {
		r.Orders = append(r.Orders, CloseOrder{o, parts[o.ID]})
	}
	m.observe(r)
}

func (m *Market) pricing(s *symbol, reference book.Price, within auction.Range) Pricing {
	p := Pricing{Result: m.price(s, reference, within), Reference: reference, Within: within}
	p.Candidates, p.Stages = m.call.interest.Trace(&m.model.Calls.Pricing, s.Grid(), reference, s.inBand(within))
	if len(p.Stages) > 0 {
		p.DecidedBy = p.Stages[len(p.Stages)-1].Step
	}
	return p
}

func (m *Market) closeParts(s *symbol, price book.Price, queues []book.Queue) map[book.OrderID][]ClosePart {
	parts := map[book.OrderID][]ClosePart{}
	for _, q := range queues {
		for side := range book.NoSide {
			for _, p := range s.AppendParts(nil, q, side, anyLimit(side)) {
				if p.Queue == book.OffsetOrders && side != s.Close.Pinned.OffsetSide {
					continue
				}
				part := ClosePart{Queue: p.Queue, OddLot: q == book.OnCloseOddLots, Qty: p.Qty}
				part.Counted, part.Class, part.Executable = m.standing(s, &p, side, price)
				if !part.Counted.Valid() {
					part.Counted = book.NoPrice
				}
				id := s.Describe(p.Handle).ID
				parts[id] = append(parts[id], part)
			}
		}
	}
	return parts
}
