package fix

import (
	"cmp"
	"maps"
	"strconv"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// orders is a user's orders as FIX sees them. It is built from the records of the user's port and nothing else, so it
// gives the same reports whenever and wherever it is built.
type orders struct {
	zone    *time.Location
	day     gateway.Day
	session string // the day's name
	port    uint16
	// upgraded is false in the part of a stream that the first release wrote, whose reports keep their ExecIDs.
	upgraded bool

	at      position // of the record at hand
	now     book.Time
	request message             // the one whose answer comes next
	carried *gateway.OrderFacts // of the order that the next reply restates

	byRef map[ouch.Ref]*order // the live ones
	// byID holds today's orders under each ClOrdID that they have had, and earlier those of the days before.
	byID, earlier map[string]*order
	// refused holds, by ClOrdID, today's requests that came to nothing. Their ids are free again.
	refused map[string]message

	// Today's orders that have traded, in case a trade is broken: by the Ref of each fill, and for a drop copy.
	traded map[ouch.Ref]*order
	copied map[copyKey]quantities
}

type order struct {
	terms  message // as its last accepted request left them
	ref    ouch.Ref
	id     string
	status string
	// acceptedAt is the place of its first report of the day.
	acceptedAt position

	quantities
	sellSide *order // of a cross, whose buy side this is
}

type quantities struct {
	total, open, filled book.Qty
	valued              book.Qty // the filled shares that value covers
	value               int64    // one order's fits: see book.MaxPrice and book.MaxQty
}

// The values of OrdStatus, which ExecType shares, as FIX 4.2 has them.
const (
	statusNew      = "0"
	statusPartial  = "1"
	statusFilled   = "2"
	statusCanceled = "4"
	statusReplaced = "5"
	statusRejected = "8"
	statusExpired  = "C"
	execRestated   = "D"
)

// The values of ExecRestatementReason.
const (
	restatedRenewal = "1"
	restatedDecline = "5"
)

func newOrders(zone *time.Location) *orders { return &orders{zone: zone, earlier: map[string]*order{}} }

func (s *orders) startDay(day gateway.Day) {
	maps.Copy(s.earlier, s.byID)
	s.day, s.session, s.upgraded = day, day.Session(), false
	s.byRef, s.byID, s.refused = map[ouch.Ref]*order{}, map[string]*order{}, map[string]message{}
	s.traded, s.copied = map[ouch.Ref]*order{}, map[copyKey]quantities{}
}

// apply follows a record. It returns a report exactly if the record isReport.
func (s *orders) apply(day gateway.Day, r *record) message {
	if day.Date != s.day.Date {
		s.startDay(day)
	}
	s.at, s.now = r.at, r.Time
	switch r.Kind {
	case gateway.StartRecord:
		s.port, s.upgraded = r.Port, true
	case gateway.CarriedRecord:
		facts := r.Order
		s.carried, s.request = &facts, termsOf(&facts)
	case gateway.CopyRecord:
		return s.copyOf(&r.Order, &r.Reply)
	case gateway.BrokenRecord:
		return s.broken(r.Record)
	case gateway.BrokenCopyRecord:
		return s.brokenCopy(r.Record)
	case gateway.RemarkRecord:
		return s.applyEntry(&r.entry)
	case gateway.ReplyRecord:
		if r.isReport() {
			return s.applyReply(&r.Reply)
		}
	}
	return nil
}

func (s *orders) applyEntry(e *entry) message {
	switch e.kind {
	case requestEntry:
		s.request = e.message
	case refusalEntry:
		return s.rejection(e.message, &denial{e.reason, e.message.get(tagText)})
	case statusEntry:
		return s.statusReport(e.message)
	}
	return nil
}

// requestOf returns the request that a reply answers, or nil.
func (s *orders) requestOf(r *ouch.Reply) message {
	if memo, _ := r.Options.Find(ouch.TagMemo); string(memo) == answerMemo {
		return s.request
	}
	request, _ := releasedMemo(r)
	return request
}

func (s *orders) applyReply(r *ouch.Reply) message {
	request := s.requestOf(r)
	switch r.Type {
	case ouch.Accepted:
		return s.accepted(r, request)
	case ouch.Rejected, ouch.CancelRejected:
		why := denialOf(r.Reason())
		if partition := r.Partition(); partition != "" {
			why.text += ": " + partition
		}
		return s.rejection(request, why)
	}
	o := s.byRef[cmp.Or(r.OldRef, r.Ref)]
	delete(s.byRef, o.ref)
	var report message
	switch r.Type {
	case ouch.Replaced:
		report = s.replaced(o, r, request)
	case ouch.Executed:
		s.traded[r.Ref] = o
		report = s.executed(o.sideOf(r.ExecutedSide() == 'S'), r)
	case ouch.Canceled:
		report = s.canceled(o.sideOf(o.open == 0), r, request)
	}
	if o.live() {
		s.byRef[o.ref] = o
	}
	return report
}

func (o *order) live() bool { return o.open > 0 || o.sellSide != nil && o.sellSide.open > 0 }

func (o *order) sideOf(sell bool) *order {
	if sell && o.sellSide != nil {
		return o.sellSide
	}
	return o
}

func (o *order) fillStatus() string {
	switch {
	case o.open == 0:
		return statusFilled
	case o.filled > 0:
		return statusPartial
	}
	return statusNew
}

func (s *orders) accepted(r *ouch.Reply, terms message) message {
	facts := cmp.Or(s.carried, &gateway.OrderFacts{Port: s.port, Serial: uint64(r.Ref), Entered: s.day.Date})
	s.carried = nil
	if _, old := releasedMemo(r); old {
		terms = releasedTerms(terms, r)
	}
	o := &order{
		terms: terms, ref: r.Ref, id: cmp.Or(terms.get(tagOrderID), s.orderID(facts)), acceptedAt: s.at,
		quantities: quantities{open: book.Qty(r.Qty), filled: r.Filled(), valued: facts.Valued, value: facts.Value},
	}
	o.total, o.status = o.open+o.filled, o.fillStatus()
	s.byRef[o.ref], s.byID[terms.get(tagClOrdID)] = o, o
	if r.Carried() {
		return s.execution(o, execRestated, field{tagRestatement, restatedRenewal})
	}
	report := s.execution(o, statusNew, field{tagSecondaryOrderID, strconv.FormatUint(r.OrderRef, 10)})
	if r.Side == ouch.CrossSide { // From here on each side is reported by itself.
		sell := *o
		o.terms, sell.terms, o.sellSide = terms.with(field{tagSide, "1"}), terms.with(field{tagSide, "2"}), &sell
	}
	return report
}

func (s *orders) replaced(o *order, r *ouch.Reply, request message) message {
	if _, old := releasedMemo(r); old {
		request = o.terms.with(request...).with(field{tagPrice, priceText(ouch.PriceOf(r.Price))})
	}
	o.terms, o.ref, o.open = request, r.Ref, book.Qty(r.Qty)
	o.total, o.status = o.filled+o.open, statusReplaced
	if o.filled > 0 {
		o.status = o.fillStatus()
	}
	s.byID[request.get(tagClOrdID)] = o
	return s.execution(o, statusReplaced, field{tagOrigClOrdID, request.get(tagOrigClOrdID)})
}

func (s *orders) executed(o *order, r *ouch.Reply) message {
	qty := book.Qty(r.Qty)
	o.open, o.filled, o.valued = o.open-qty, o.filled+qty, o.valued+qty
	o.value += int64(qty) * int64(r.Price)
	o.status = o.fillStatus()
	return s.fill(o, r)
}

func (s *orders) canceled(o *order, r *ouch.Reply, request message) message {
	qty, reason := book.Qty(r.Qty), book.Reason(r.Reason())
	if reason == book.Requested && request == nil { // Only the server asks without a request, when an ExpireTime has come.
		reason = book.Expired
	}
	why := field{tagText, denialOf(reason).text}
	o.open -= qty
	if o.open > 0 {
		o.total -= qty
		return s.execution(o, execRestated, why, field{tagRestatement, restatedDecline})
	}
	o.status = statusCanceled
	if reason == book.Expired {
		o.status = statusExpired
	}
	if request == nil {
		return s.execution(o, o.status, why)
	}
	clOrdID := request.get(tagClOrdID)
	if holder := s.byID[clOrdID]; holder == nil || !holder.live() {
		s.byID[clOrdID] = o
	}
	o.terms = o.terms.with(field{tagClOrdID, clOrdID})
	return s.execution(o, o.status, append(request.returnRoute(), field{tagOrigClOrdID, request.get(tagOrigClOrdID)})...)
}
