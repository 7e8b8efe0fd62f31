package fix

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// Reports are made in FIX 4.2 with all our tags. A dialect then fits them to their reader.

const (
	noOrderID    = "NONE"
	transNew     = "0" // values of ExecTransType
	transCancel  = "1"
	transStatus  = "3"
	statusExecID = "0" // FIX asks for it in a status report
)

func (s *orders) orderID(f *gateway.OrderFacts) string {
	return f.OrderID(s.day.Partition)
}

// execID names the report of the record at hand. A fill is named by its trade and side, so that the drop copy's
// report of it has the same name. fill is nil for other reports.
func (s *orders) execID(fill *ouch.Reply) string {
	if !s.upgraded {
		return fmt.Sprintf("%s-%d", s.session, s.at.record)
	}
	name, at := fmt.Sprintf("%d-%d", s.port, s.at.record), s.now
	if fill != nil {
		at = fill.Time
		name = fmt.Sprintf("%c%d", fill.ExecutedSide(), fill.Match&^book.PrivateMatch)
		if fill.Match&book.PrivateMatch != 0 {
			name += "P"
		}
	}
	// A journal that has lost its end, as it may under durability "write", gives out the same numbers again. The last
	// digits of the time keep a client from taking the new reports for ones that it has.
	const fourDigits = 36 * 36 * 36 * 36
	return s.session + "-" + name + "-" + strings.ToUpper(strconv.FormatInt(int64(at)%fourDigits, 36))
}

var fillExecID = regexp.MustCompile(`^(\d+)-[BS](\d+)(P?)-[0-9A-Z]+$`)

// TradeOf returns the session and the match number that execID put into the ExecID of a fill.
func TradeOf(execID string) (session string, match uint64, ok bool) {
	parts := fillExecID.FindStringSubmatch(execID)
	if parts == nil {
		return "", 0, false
	}
	match, err := strconv.ParseUint(parts[2], 10, 64)
	if parts[3] == "P" {
		match |= book.PrivateMatch
	}
	return parts[1], match, err == nil
}

// transactTime goes by the clock on the wall, also on a day when that is moved.
func (s *orders) transactTime() field {
	year, month, day := s.day.Date.Midnight(time.UTC).Date()
	return field{tagTransactTime, time.Date(year, month, day, 0, 0, 0, int(s.now), s.zone).UTC().Format(timestampLayout)}
}

func sharesText(q book.Qty) string { return strconv.Itoa(int(q)) }

// priceText is empty unless the price is a limit.
func priceText(p book.Price) string {
	if !p.Valid() {
		return ""
	}
	return p.String()
}

func (m message) price(t tag) field {
	if !m.has(t) {
		return field{t, ""}
	}
	return field{t, priceText(exactly(m.get(t), value.ParsePrice))}
}

func (m message) shares(t tag) field {
	if !m.has(t) {
		return field{t, ""}
	}
	qty := exactly(m.get(t), value.ParseQty)
	if !qty.Valid() {
		return field{t, ""}
	}
	return field{t, sharesText(qty)}
}

func (m message) echo(t tag) field { return field{t, m.get(t)} }

func (s *orders) execution(o *order, execType string, more ...field) message {
	const priceDecimals, averageDecimals = 4, 6
	average := "0"
	if o.valued > 0 {
		average = decimal.New(o.value, -priceDecimals).DivRound(decimal.NewFromInt32(int32(o.valued)), averageDecimals).String()
	}
	terms := o.terms
	return slices.Concat(message{
		{tagMsgType, msgExecutionReport}, {tagOrderID, o.id}, terms.echo(tagClOrdID), {tagExecID, s.execID(nil)},
		{tagExecTransType, transNew}, {tagExecType, execType}, {tagOrdStatus, o.status}, terms.echo(tagAccount),
		terms.echo(tagSymbol), terms.echo(tagSide), {tagOrderQty, sharesText(o.total)}, terms.echo(tagOrdType),
		terms.price(tagPrice), terms.price(tagStopPx), terms.echo(tagTimeInForce), terms.echo(tagExpireDate), terms.echo(tagExpireTime),
		terms.shares(tagMinQty), terms.shares(tagMaxFloor), {tagLastShares, "0"}, {tagLastPx, "0"},
		{tagLeavesQty, sharesText(o.open)}, {tagCumQty, sharesText(o.filled)}, {tagAvgPx, average}, s.transactTime(),
	}, terms.returnRoute()).with(more...)
}

func (s *orders) fill(o *order, r *ouch.Reply) message {
	kind, marks, contra := r.Trade()
	fields := message{
		{tagExecID, s.execID(r)}, {tagLastShares, sharesText(book.Qty(r.Qty))}, {tagLastPx, ouch.PriceOf(r.Price).String()},
		{tagMatch, strconv.FormatUint(r.Match, 10)}, {tagTradeKind, value.TradeKindName(kind)}, {tagActive, "N"},
	}
	if r.Active() {
		fields = append(fields, field{tagActive, "Y"})
	}
	if contra != 0 {
		fields = append(fields, field{tagContraBroker, strconv.Itoa(int(contra))})
	}
	if marks&book.Suppressed != 0 {
		fields = append(fields, field{tagSelfTrade, "Y"})
	}
	return s.execution(o, o.status, fields...)
}

var ordRejReasons = map[ouch.Reason]string{
	ouch.Reason(book.UnknownSymbol): "1", ouch.WrongPartition: "1", ouch.Reason(book.Closed): "2",
	ouch.OverOrderQty: "3", ouch.OverOrderValue: "3", ouch.OverOpenOrders: "3", ouch.OverMessageRate: "3",
	ouch.Reason(book.TooLateForMOC): "4", ouch.Reason(book.TooLateForOpening): "4",
	ouch.Reason(book.UnknownOrder): "5", ouch.Reason(book.DuplicateID): "6",
}

// The values of CxlRejReason.
const (
	cxlTooLate      = "0"
	cxlUnknownOrder = "1"
	cxlOther        = "2"
	cxlDuplicate    = "6" // since FIX 4.3
)

func changesOrder(request message) bool {
	return request.msgType() == msgCancel || request.msgType() == msgReplace
}

// rejection refuses a request.
func (s *orders) rejection(request message, why *denial) message {
	clOrdID := request.get(tagClOrdID)
	holder := s.byID[clOrdID]
	if holder == nil {
		s.refused[clOrdID] = request.with(field{tagText, why.text})
	}
	if changesOrder(request) {
		return s.cancelReject(request, why)
	}
	reason := message{{tagOrdRejReason, cmp.Or(ordRejReasons[why.reason], "0")}, {tagText, why.text}}
	if holder != nil && why.reason == ouch.Reason(book.DuplicateID) {
		// The report is about the order that has the id, lest the client take that one for rejected.
		return s.execution(holder, statusRejected, slices.Concat(reason, request.returnRoute(), message{{tagClOrdID, clOrdID}})...)
	}
	return s.nothingEntered(request, reason...)
}

// nothingEntered reports on a request for which there is no order.
func (s *orders) nothingEntered(request message, more ...field) message {
	// It echoes no value that the client's dictionary might not know, or the client would never see the rejection.
	terms := request.with(field{tagExpireDate, ""}, field{tagExpireTime, ""})
	if _, known := orderTypes[terms.get(tagOrdType)]; !known {
		terms = terms.with(field{tagOrdType, ""})
	}
	if _, known := timesInForce[terms.get(tagTimeInForce)]; !known {
		terms = terms.with(field{tagTimeInForce, ""})
	}
	none := &order{terms: terms, id: noOrderID, status: statusRejected}
	return s.execution(none, statusRejected, append(more, request.shares(tagOrderQty))...)
}

func (s *orders) cancelReject(request message, why *denial) message {
	orderID, status, reason, responseTo := noOrderID, statusRejected, cxlUnknownOrder, "1"
	if o := s.byID[request.get(tagOrigClOrdID)]; o != nil {
		orderID, status, reason = o.id, o.status, cxlOther
		switch book.Reason(why.reason) {
		case book.UnknownOrder, book.Committed:
			reason = cxlTooLate
		case book.DuplicateID:
			reason = cxlDuplicate
		}
	}
	if request.msgType() == msgReplace {
		responseTo = "2"
	}
	return message{
		{tagMsgType, msgCancelReject}, {tagOrderID, orderID}, request.echo(tagClOrdID), request.echo(tagOrigClOrdID),
		{tagOrdStatus, status}, s.transactTime(), {tagCxlRejResponseTo, responseTo}, {tagCxlRejReason, reason}, {tagText, why.text},
	}.with(request.returnRoute()...)
}

// statusReport answers a status request, or a request that was sent again.
func (s *orders) statusReport(request message) message {
	clOrdID := request.get(tagClOrdID)
	status := append(request.returnRoute(), field{tagExecTransType, transStatus}, field{tagExecID, statusExecID}, request.echo(tagOrdStatusReqID))
	o, refused := s.byID[clOrdID], s.refused[clOrdID]
	switch {
	case o != nil:
	case refused != nil && !changesOrder(refused):
		return s.nothingEntered(refused, append(status, refused.echo(tagText))...)
	case refused != nil:
		o = s.byID[refused.get(tagOrigClOrdID)]
	default:
		o = s.earlier[clOrdID]
	}
	if o == nil {
		why := denialOf(book.UnknownOrder)
		return s.nothingEntered(request, append(status, field{tagOrdRejReason, ordRejReasons[why.reason]}, field{tagText, why.text})...)
	}
	return s.execution(o, o.status, status...)
}
