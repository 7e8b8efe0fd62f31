package fix

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/ouch"
	"github.com/lastcall/lastcall/internal/script"
	"github.com/lastcall/lastcall/market"
)

// request is an application message, read. Whether the order keeps the rules is for the market to say.
type request struct {
	memo
	body    *quickfix.Body
	order   book.Order
	broker  string
	invalid quickfix.MessageRejectError // the message is not well formed
	refusal *denial                     // it asks for what this market does not offer
}

// denial is why a request is refused.
type denial struct {
	reason ouch.Reason
	text   string
}

func denialOf[R ouch.Reason | book.Reason](r R) *denial {
	reason := ouch.Reason(r)
	return &denial{reason, reason.String() + ": " + reason.Message()}
}

var requiredTags = map[string][]quickfix.Tag{
	msgNewOrder:      {tagClOrdID, tagSymbol, tagSide, tagOrderQty, tagOrdType},
	msgReplace:       {tagClOrdID, tagOrigClOrdID},
	msgCancel:        {tagClOrdID, tagOrigClOrdID},
	msgStatusRequest: {tagClOrdID},
}

func readRequest(m *quickfix.Message) (*request, quickfix.MessageRejectError) {
	r := &request{body: &m.Body}
	r.msgType, _ = m.MsgType()
	r.msgSeqNum, _ = m.Header.GetInt(tagMsgSeqNum)
	required, known := requiredTags[r.msgType]
	if !known {
		return nil, quickfix.UnsupportedMessageType()
	}
	for _, tag := range required {
		if !m.Body.Has(tag) {
			return nil, quickfix.RequiredTagMissing(tag)
		}
	}
	r.clOrdID, r.origClOrdID, r.account = r.text(tagClOrdID), r.text(tagOrigClOrdID), r.text(tagAccount)
	r.symbol, r.side, r.ordType, r.tif = r.text(tagSymbol), r.text(tagSide), r.text(tagOrdType), r.text(tagTimeInForce)
	if r.msgType == msgNewOrder || r.msgType == msgReplace {
		r.readOrder()
	}
	if len(r.clOrdID) > clOrdIDMax || len(r.account) > accountMax {
		r.refuse("a ClOrdID is at most %d bytes long, and an Account %d", clOrdIDMax, accountMax)
	}
	return r, r.invalid
}

func (r *request) isCross() bool { return r.side == "8" || r.side == "9" }

func (r *request) readOrder() {
	o := &r.order
	o.Side = choose(r, tagSide, map[string]book.Side{"1": book.Buy, "2": book.Sell, "5": book.Sell, "6": book.Sell, "8": book.Buy, "9": book.Buy})
	o.Qty, o.MinQty = number(r, tagOrderQty, script.ParseQty), number(r, tagMinQty, script.ParseQty)
	o.Stop = number(r, tagStopPx, script.ParsePrice)
	r.readType()
	r.readHandling()
	r.readInstructions()
	r.refuseUnoffered()
	if o.Qty.Valid() {
		r.quantity = strconv.Itoa(int(o.Qty))
	}
	if o.Price.Valid() {
		r.price = o.Price.String()
	}
}

// readType reads OrdType, with the price and the time in force that qualify it.
func (r *request) readType() {
	o := &r.order
	o.Type = choose(r, tagOrdType, map[string]book.OrderType{
		"1": book.Limit, "2": book.Limit, "3": book.Limit, "4": book.Limit, "P": book.Limit, "5": book.MOC, "B": book.LOC,
	})
	o.TIF = choose(r, tagTimeInForce, map[string]book.TimeInForce{
		"0": book.Day, "1": book.GTC, "3": book.IOC, "4": book.FOK, "6": book.GTD, "7": book.Day,
	})
	if r.tif == "7" && o.Type == book.Limit {
		if o.Type = book.LOC; r.ordType == "1" {
			o.Type = book.MOC
		}
	}
	unpriced := r.ordType == "1" || r.ordType == "3" || r.ordType == "5"
	if !unpriced || !isZero(r.text(tagPrice)) { // Some engines send a zero with an order that has no limit.
		o.Price = number(r, tagPrice, script.ParsePrice)
	}
	switch {
	case unpriced && o.Type == book.Limit && o.Price != book.NoPrice:
		r.refuse("a market order takes no Price; send OrdType 2 for a limit")
	case unpriced && o.Type == book.Limit:
		o.Price = book.Market
	}
	if (r.ordType == "3" || r.ordType == "4") && o.Stop == 0 && r.msgType == msgNewOrder {
		o.Stop = -1
	}
	if r.flag(tagClosingOffset) {
		if o.Type != book.LOC {
			r.refuse("a closing offset order is a LOC order, OrdType B, with tag %d", tagClosingOffset)
		}
		o.Type = book.Offset
	}
	if date := r.text(tagExpireDate); date != "" {
		n, err := strconv.ParseUint(date, 10, 31)
		if o.Expire = book.Date(n); err != nil || len(date) != len("YYYYMMDD") || n == 0 {
			r.invalid = quickfix.IncorrectDataFormatForValue(tagExpireDate)
		}
	}
}

func (r *request) readHandling() {
	o := &r.order
	set := func(flag book.Flags, on bool) {
		if on {
			o.Flags |= flag
		}
	}
	set(book.Anonymous, r.flag(tagAnonymous))
	set(book.Jitney, r.text(tagJitney) != "" && r.text(tagJitney) != "N")
	set(book.NoPeg, r.flag(tagNoPeg))
	set(book.GuaranteedFill, r.flag(tagGuaranteedFill))
	set(book.Dark, r.flag(tagUndisplayed) || isZero(r.text(tagMaxFloor)))
	if !isZero(r.text(tagMaxFloor)) {
		o.Show = number(r, tagMaxFloor, script.ParseQty)
	}
	o.Protection = choose(r, tagHandlInst, map[string]book.Protection{
		"1": book.Directed, "2": book.Directed, "3": book.Directed, "5": book.ProtectCancel, "6": book.ProtectReprice,
	})
	o.Peg = choose(r, tagPegType, pegTypes)
	o.Seek = choose(r, tagSeekDark, map[string]book.Seek{"1": book.SeekImprove, "2": book.SeekTouch})
	o.SelfTrade = choose(r, tagNoTradeFeat, map[string]book.SelfTrade{
		"NM": book.CancelNewest, "OM": book.CancelOldest, "DM": book.Decrement, "EM": book.Suppress,
		"NB": book.CancelNewest, "OB": book.CancelOldest, "DB": book.Decrement, "EB": book.Suppress,
	})
	o.Key = script.SelfTradeKey(r.text(tagNoTradeKey))
	o.Cross = choose(r, tagCrossType, map[string]book.CrossType{
		"R": book.RegularCross, "I": book.InternalCross, "C": book.ContingentCross, "D": book.DerivativeCross,
		"B": book.BasisCross, "V": book.VWAPCross, "S": book.ClosingPriceCross,
	})
	if terms := r.text(tagSettlmntTyp); terms != "" {
		n, err := strconv.ParseUint(terms, 10, 8)
		if o.Terms = book.Terms(n); err != nil {
			r.refuseValue(tagSettlmntTyp)
		}
	}
	if r.broker = r.text(tagBrokerNumber); len(r.broker) > len(ouch.Firm{}) {
		r.refusal = denialOf(ouch.WrongFirm)
	}
}

var pegTypes = map[string]book.Peg{"N": 0, "M": book.PegMid, "R": book.PegPrimary, "P": book.PegMarket, "x": book.PegImprove}

func (r *request) readInstructions() {
	o := &r.order
	for instruction := range strings.FieldsSeq(r.text(tagExecInst)) {
		switch peg := pegTypes[instruction]; {
		case instruction == "1", instruction == "5": // Held or not held means nothing to an exchange.
		case instruction == "6", instruction == "9" && o.Side == book.Buy, instruction == "0" && o.Side == book.Sell:
			o.Flags |= book.PostOnly
		case peg != 0 && (o.Peg == 0 || o.Peg == peg):
			o.Peg = peg
		default:
			r.refuseValue(tagExecInst)
		}
	}
	if r.ordType == "P" && o.Peg == 0 && r.msgType == msgNewOrder {
		r.refuse("a pegged order needs its PegType, tag %d", tagPegType)
	}
}

// refuseUnoffered refuses the tags that would change how an order trades elsewhere, since here they would not.
func (r *request) refuseUnoffered() {
	for _, tag := range []quickfix.Tag{tagPegDifference, tagDiscretionOffset, tagMinInteractionSize, tagCashOrderQty} {
		if r.body.Has(tag) && !isZero(r.text(tag)) {
			r.refuseValue(tag)
		}
	}
	for _, tag := range []quickfix.Tag{tagExpireTime, tagEffectiveTime, tagMaxShow} {
		if r.body.Has(tag) {
			r.refuseValue(tag)
		}
	}
	for _, tag := range []quickfix.Tag{tagBypass, tagLongLife} {
		if r.flag(tag) {
			r.refuseValue(tag)
		}
	}
	choose(r, tagPriceBand, map[string]bool{"1": true}) // Rule L3 always reprices.
}

// enter returns a new order or cross as OUCH.
func (r *request) enter(ref ouch.Ref) ouch.Request {
	build := ouch.NewOrder
	if r.isCross() {
		build = ouch.NewCross
	}
	out := build(ref, market.NameOf(r.symbol), r.order)
	out.ClOrdID = ouch.ClOrdIDOf(r.clOrdID)
	if r.broker != "" {
		out.Options = slices.Clip(out.Options).With(ouch.TagFirm, fmt.Appendf(nil, "%-4s", r.broker)[:len(ouch.Firm{})])
	}
	return out
}

// replace returns a replace as OUCH. The attributes that it restates go along, for the check that they are the order's.
func (r *request) replace(existing, ref ouch.Ref) ouch.Request {
	restated, out := r.enter(ref), ouch.NewAmend(existing, ref, r.order.Price, r.order.Qty)
	out.ClOrdID, out.Options = restated.ClOrdID, slices.Concat(out.Options, restated.Options)
	if r.tif != "" {
		out.TIF = restated.TIF
	}
	if r.order.Flags&(book.Dark|book.Anonymous) != 0 {
		out.Display = restated.Display
	}
	return out
}

// fits reports whether a cancel or a replace describes the order that it names, as far as it does describe it.
func (r *request) fits(o *order) bool {
	family := func(ordType string) string {
		return strings.NewReplacer("1", "2", "3", "2", "4", "2", "P", "2").Replace(ordType)
	}
	return (r.symbol == "" || r.symbol == o.symbol) && (r.side == "" || (r.side == "1") == (o.side == "1")) &&
		(r.ordType == "" || family(r.ordType) == family(o.ordType))
}

func (r *request) text(tag quickfix.Tag) string {
	value, err := r.body.GetString(tag)
	if err == nil && value == "" {
		r.invalid = quickfix.TagSpecifiedWithoutAValue(tag)
	}
	return value
}

func (r *request) flag(tag quickfix.Tag) bool {
	return choose(r, tag, map[string]bool{"Y": true, "N": false})
}

func (r *request) refuse(format string, args ...any) {
	if r.refusal == nil {
		r.refusal = &denial{text: "not_offered: " + fmt.Sprintf(format, args...)}
	}
}

func (r *request) refuseValue(tag quickfix.Tag) {
	r.refuse("this market has no order with %d=%.20s", tag, r.text(tag))
}

func choose[T any](r *request, tag quickfix.Tag, choices map[string]T) T {
	value := r.text(tag)
	choice, ok := choices[value]
	if !ok && value != "" {
		r.refuseValue(tag)
	}
	return choice
}

var decimalNumber = regexp.MustCompile(`^-?(\d+\.?\d*|\.\d+)$`)

func isZero(value string) bool {
	return decimalNumber.MatchString(value) && strings.Trim(value, "-0.") == ""
}

// number reads a FIX float exactly. One that is out of range comes back negative, for the market to reject.
func number[T book.Price | book.Qty](r *request, tag quickfix.Tag, parse func(string) (T, error)) T {
	value := r.text(tag)
	if value == "" {
		return 0
	}
	if !decimalNumber.MatchString(value) {
		r.invalid = quickfix.IncorrectDataFormatForValue(tag)
		return 0
	}
	if strings.Contains(value, ".") {
		value = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
	}
	n, err := parse(value)
	if err != nil {
		return -1
	}
	return n
}
