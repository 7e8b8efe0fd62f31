package fix

import (
	"cmp"
	"strconv"
	"time"

	"github.com/quickfixgo/quickfix"
	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/config"
	"github.com/lastcall/lastcall/internal/ouch"
	"github.com/lastcall/lastcall/internal/script"
)

const (
	timestampLayout = "20060102-15:04:05.000"
	noOrderID       = "NONE"
)

// message builds a message, and leaves out the fields that are empty. Of two with one tag, the later counts.
func (s *orders) message(msgType string, fields ...field) *quickfix.Message {
	m := quickfix.NewMessage()
	m.Header.SetString(tagMsgType, msgType)
	day := s.date.Midnight(s.zone) // The time goes by the clock on the wall, also on a day when that is moved.
	at := time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, int(s.now), s.zone)
	m.Body.SetString(tagTransactTime, at.UTC().Format(timestampLayout))
	for _, f := range fields {
		if f.value != "" {
			m.Body.SetString(f.tag, f.value)
		}
	}
	return m
}

func shares(q book.Qty) string { return strconv.Itoa(int(q)) }

func yesOrNo(yes bool) string {
	if yes {
		return "Y"
	}
	return "N"
}

func (s *orders) execution(o *order, execType, execID string, more ...field) *quickfix.Message {
	average, limit := "0", ""
	if o.filledToday > 0 {
		average = decimal.New(o.valueToday, -4).DivRound(decimal.NewFromInt32(int32(o.filledToday)), 6).String()
	}
	if o.limit.Valid() {
		limit = o.limit.String()
	}
	return s.message(msgExecutionReport, append([]field{
		{tagOrderID, o.orderID}, {tagClOrdID, o.clOrdID}, {tagAccount, o.account}, {tagExecID, execID}, {tagExecTransType, "0"},
		{tagExecType, execType}, {tagOrdStatus, o.status}, {tagSymbol, o.symbol}, {tagSide, o.side}, {tagOrdType, o.ordType},
		{tagTimeInForce, o.tif}, {tagPrice, limit}, {tagOrderQty, shares(o.total)}, {tagLeavesQty, shares(o.open)},
		{tagCumQty, shares(o.filled)}, {tagAvgPx, average}, {tagLastShares, "0"}, {tagLastPx, "0"},
	}, more...)...)
}

func fillFields(r *ouch.Reply) []field {
	kind, marks, contra := r.Trade()
	fields := []field{
		{tagLastShares, shares(book.Qty(r.Qty))}, {tagLastPx, ouch.PriceOf(r.Price).String()},
		{tagMatch, strconv.FormatUint(r.Match, 10)}, {tagTradeKind, script.TradeKindName(kind)}, {tagActive, yesOrNo(r.Active())},
	}
	if contra != 0 {
		fields = append(fields, field{tagContraBroker, strconv.Itoa(int(contra))})
	}
	if marks&book.Suppressed != 0 {
		fields = append(fields, field{tagSelfTrade, "Y"})
	}
	return fields
}

var ordRejReasons = map[ouch.Reason]string{
	ouch.Reason(book.UnknownSymbol): "1", ouch.WrongPartition: "1", ouch.Reason(book.Closed): "2",
	ouch.OverOrderQty: "3", ouch.OverOrderValue: "3", ouch.OverOpenOrders: "3", ouch.OverMessageRate: "3",
	ouch.Reason(book.TooLateForMOC): "4", ouch.Reason(book.UnknownOrder): "5", ouch.Reason(book.DuplicateID): "6",
}

// rejection refuses a request. For a cancel or a replace, o is the order that it names, if there is one.
func (s *orders) rejection(m memo, o *order, why *denial, execID string, more ...field) *quickfix.Message {
	if m.msgType != msgCancel && m.msgType != msgReplace {
		refused := &order{memo: m, orderID: noOrderID, status: statusRejected}
		return s.execution(refused, statusRejected, execID, append(more,
			field{tagOrderQty, m.quantity}, field{tagPrice, m.price}, field{tagText, why.text},
			field{tagOrdRejReason, cmp.Or(ordRejReasons[why.reason], "0")})...)
	}
	const tooLate, unknownOrder, brokerOption = "0", "1", "2"
	orderID, status, reason, responseTo := noOrderID, statusRejected, unknownOrder, "1"
	if o != nil {
		orderID, status, reason = o.orderID, o.status, brokerOption
		if cause := book.Reason(why.reason); cause == book.UnknownOrder || cause == book.Committed {
			reason = tooLate
		}
	}
	if m.msgType == msgReplace {
		responseTo = "2"
	}
	return s.message(msgCancelReject,
		field{tagOrderID, orderID}, field{tagClOrdID, m.clOrdID}, field{tagOrigClOrdID, m.origClOrdID}, field{tagOrdStatus, status},
		field{tagCxlRejResponseTo, responseTo}, field{tagCxlRejReason, reason}, field{tagText, why.text})
}

// answer answers a request that does not reach the market: one that is refused here, or that asks for an order's status.
func (s *orders) answer(r *request, why *denial) *quickfix.Message {
	o := s.named(r)
	if r.msgType != msgStatusRequest {
		return s.rejection(r.memo, o, why, s.day+"-"+config.RandomSecret(12).Reveal())
	}
	const execID = "0" // FIX 4.2 asks for it in a status report.
	status := field{tagExecTransType, "3"}
	if why != nil {
		return s.rejection(r.memo, nil, why, execID, status)
	}
	return s.execution(o, o.status, execID, status)
}
