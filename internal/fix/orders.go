package fix

import (
	"cmp"
	"strconv"
	"time"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/ouch"
)

// orders is a user's day as FIX sees it, built from OUCH replies alone.
type orders struct {
	day   string // the OUCH session
	date  book.Date
	zone  *time.Location
	now   book.Time
	byRef map[ouch.Ref]*order // the live ones
	byID  map[string]*order   // under each ClOrdID that they have had
}

type order struct {
	memo     // of its last accepted request
	ref      ouch.Ref
	orderID  string
	limit    book.Price
	status   string
	changing bool // a replace is under way, so its ref is in doubt

	total, open, filled book.Qty
	filledToday         book.Qty
	valueToday          int64  // one order's value fits: see book.MaxPrice and book.MaxQty
	sellSide            *order // of a cross, whose buy side this is
}

// The values of OrdStatus, which ExecType shares.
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

func newOrders(day string, zone *time.Location) *orders {
	date, _ := strconv.Atoi(day[:min(len(day), len("YYYYMMDD"))])
	return &orders{day: day, date: book.Date(date), zone: zone, byRef: map[ouch.Ref]*order{}, byID: map[string]*order{}}
}

func (o *order) live() bool { return o.open > 0 || o.sellSide != nil && o.sellSide.open > 0 }

// named returns the order that a request is about, if it is about an earlier one.
func (s *orders) named(r *request) *order {
	switch r.msgType {
	case msgNewOrder:
		return nil
	case msgStatusRequest:
		return s.byID[r.clOrdID]
	}
	return s.byID[r.origClOrdID]
}

// translate returns a request as OUCH, with its memo.
func (s *orders) translate(r *request, ref ouch.Ref) ouch.Request {
	m := r.memo
	if r.msgType == msgNewOrder {
		m.origClOrdID = ""
		return r.enter(ref).WithMemo(m.String())
	}
	// An order that carries over comes back with its last memo alone, so that must describe it.
	o := s.named(r)
	m.account, m.side, m.ordType, m.tif, m.symbol, m.quantity, m.price = o.account, o.side, o.ordType, o.tif, "", "", ""
	if r.msgType == msgCancel {
		return ouch.NewCancel(o.ref).WithMemo(m.String())
	}
	o.changing, m.ordType = true, cmp.Or(r.ordType, o.ordType)
	return r.replace(o.ref, ref).WithMemo(m.String())
}

// apply follows a reply, and returns its report if it has one. The memo is empty unless the reply is an answer.
func (s *orders) apply(r *ouch.Reply, m memo, number uint64) *quickfix.Message {
	s.now = r.Time
	execID, qty := s.day+"-"+strconv.FormatUint(number, 10), book.Qty(r.Qty)
	o := s.byRef[cmp.Or(r.OldRef, r.Ref)]
	switch {
	case r.Type == ouch.Accepted:
		return s.accepted(r, m, execID)
	case r.Type == ouch.Rejected, r.Type == ouch.CancelRejected:
		why := denialOf(r.Reason())
		if partition := r.Partition(); partition != "" {
			why.text += ": " + partition
		}
		if o = s.byID[m.origClOrdID]; o != nil && m.msgType == msgReplace {
			o.changing = false
		}
		return s.rejection(m, o, why, execID)
	case o == nil:
		return nil
	}
	defer func() {
		if !o.live() {
			delete(s.byRef, o.ref)
		}
	}()
	switch r.Type {
	case ouch.Replaced:
		delete(s.byRef, o.ref)
		m.symbol = o.symbol
		o.memo, o.ref, o.changing, o.open, o.total = m, r.Ref, false, qty, o.filled+qty
		o.limit = cmp.Or(ouch.PriceOf(r.Price), o.limit)
		s.byRef[o.ref], s.byID[o.clOrdID] = o, o
		if o.status = statusReplaced; o.filled > 0 {
			o.status = o.fillStatus()
		}
		return s.execution(o, statusReplaced, execID, field{tagOrigClOrdID, m.origClOrdID})
	case ouch.Executed:
		return s.executed(o.sideOf(r.ExecutedSide() == 'S'), r, execID)
	case ouch.Canceled:
		return s.canceled(o.sideOf(o.open == 0), r, m, execID)
	}
	return nil
}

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

func (s *orders) accepted(r *ouch.Reply, m memo, execID string) *quickfix.Message {
	o := &order{memo: m, ref: r.Ref, orderID: strconv.FormatUint(r.OrderRef, 10), open: book.Qty(r.Qty), filled: r.Filled()}
	o.symbol, o.limit, o.total, o.status = r.Symbol.String(), ouch.PriceOf(r.Price), o.open+o.filled, o.fillStatus()
	s.byRef[o.ref], s.byID[o.clOrdID] = o, o
	if r.Carried() {
		return s.execution(o, execRestated, execID, field{tagRestatement, "1"}) // GT renewal
	}
	report := s.execution(o, statusNew, execID)
	if r.Side == ouch.CrossSide { // From here on each side is reported by itself.
		sell := *o
		o.side, sell.side, o.sellSide = "1", "2", &sell
	}
	return report
}

func (s *orders) executed(o *order, r *ouch.Reply, execID string) *quickfix.Message {
	qty, price := book.Qty(r.Qty), ouch.PriceOf(r.Price)
	o.open, o.filled, o.filledToday = o.open-qty, o.filled+qty, o.filledToday+qty
	o.valueToday += int64(qty) * int64(price)
	o.status = o.fillStatus()
	return s.execution(o, o.status, execID, fillFields(r)...)
}

func (s *orders) canceled(o *order, r *ouch.Reply, m memo, execID string) *quickfix.Message {
	why := field{tagText, denialOf(r.Reason()).text}
	if o.open -= book.Qty(r.Qty); o.open > 0 {
		o.total -= book.Qty(r.Qty)
		return s.execution(o, execRestated, execID, why, field{tagRestatement, "5"}) // partial decline of OrderQty
	}
	if o.status = statusCanceled; book.Reason(r.Reason()) == book.Expired {
		o.status = statusExpired
	}
	if m.msgType != msgCancel {
		return s.execution(o, o.status, execID, why)
	}
	if holder := s.byID[m.clOrdID]; holder == nil || !holder.live() {
		s.byID[m.clOrdID] = o
	}
	o.clOrdID = m.clOrdID
	return s.execution(o, o.status, execID, field{tagOrigClOrdID, m.origClOrdID})
}
