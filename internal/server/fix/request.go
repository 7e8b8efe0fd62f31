package fix

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// venue is what reading a request needs to know of the market.
type venue struct {
	config *config.Config
	today  book.Date
}

// request is an application message, read. Whether the order keeps the rules is for the market to say.
type request struct {
	message // its followed fields
	venue   *venue

	order    book.Order
	expireAt book.Time // on the order's last day; zero for that day's end

	flaw    *flaw   // the message is not well formed
	refusal *denial // it asks for what this market does not offer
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

var requiredTags = map[string][]tag{
	msgNewOrder:      {tagClOrdID, tagSymbol, tagSide, tagOrderQty, tagOrdType},
	msgReplace:       {tagClOrdID, tagOrigClOrdID},
	msgCancel:        {tagClOrdID, tagOrigClOrdID},
	msgStatusRequest: {tagClOrdID},
}

// The values of OrdType and TimeInForce that the code names.
const (
	typeMarket    = "1"
	typeLimit     = "2"
	typeStop      = "3"
	typeStopLimit = "4"
	typeMOC       = "5"
	typeLOC       = "B"
	typePegged    = "P"

	atTheClose = "7"
)

var (
	sides = map[string]book.Side{"1": book.Buy, "2": book.Sell, "5": book.Sell, "6": book.Sell, "8": book.Buy, "9": book.Buy}

	orderTypes = map[string]book.OrderType{
		typeMarket: book.Limit, typeLimit: book.Limit, typeStop: book.Limit, typeStopLimit: book.Limit, typePegged: book.Limit,
		typeMOC: book.MOC, typeLOC: book.LOC,
	}
	timesInForce = map[string]book.TimeInForce{
		"0": book.Day, "1": book.GTC, "2": book.OPG, "3": book.IOC, "4": book.FOK, "6": book.GTD, atTheClose: book.Day,
	}
	protections = map[string]book.Protection{
		"1": book.Directed, "2": book.Directed, "3": book.Directed, "5": book.ProtectCancel, "6": book.ProtectReprice,
	}
	pegTypes   = map[string]book.Peg{"N": 0, "M": book.PegMid, "R": book.PegPrimary, "P": book.PegMarket, "x": book.PegImprove}
	seeks      = map[string]book.Seek{"1": book.SeekImprove, "2": book.SeekTouch}
	selfTrades = map[string]book.SelfTrade{
		"NM": book.CancelNewest, "OM": book.CancelOldest, "DM": book.Decrement, "EM": book.Suppress,
		"NB": book.CancelNewest, "OB": book.CancelOldest, "DB": book.Decrement, "EB": book.Suppress,
	}
	crossTypes = map[string]book.CrossType{
		"R": book.RegularCross, "I": book.InternalCross, "C": book.ContingentCross, "D": book.DerivativeCross,
		"B": book.BasisCross, "V": book.VWAPCross, "S": book.ClosingPriceCross,
	}
	booleans = map[string]bool{"Y": true, "N": false}
)

// read reads a message that has passed check, and whose type is in requiredTags.
func (v *venue) read(whole message) *request {
	r := &request{message: whole.followed(), venue: v}
	r.checkFields(whole)
	if r.describesOrder() {
		r.readOrder()
	}
	// Reports echo the Side, so it must be one that every engine knows.
	if side := r.get(tagSide); side != "" && (len(side) > 1 || side < "1" || side > "9") {
		r.flaw = &flaw{wrongValue, tagSide}
	}
	if missing := whole.require(requiredTags[r.msgType()]...); missing != nil {
		r.flaw = missing
	}
	return r
}

func (r *request) describesOrder() bool {
	return r.msgType() == msgNewOrder || r.msgType() == msgReplace
}

func (m message) isCross() bool { return m.get(tagSide) == "8" || m.get(tagSide) == "9" }

func (r *request) readOrder() {
	o := &r.order
	o.Side, o.Qty = choose(r, tagSide, sides), number(r, tagOrderQty, value.ParseQty)
	o.MinQty, o.Stop = unlessZero(r, tagMinQty, value.ParseQty), unlessZero(r, tagStopPx, value.ParsePrice)
	r.readType()
	r.readExpiry()
	r.readHandling()
	r.readInstructions()
}

func isUnpriced(ordType string) bool {
	return ordType == typeMarket || ordType == typeStop || ordType == typeMOC
}

// readType reads OrdType, with the prices and the time in force that qualify it.
func (r *request) readType() {
	o, ordType := &r.order, r.get(tagOrdType)
	o.Type, o.TIF = choose(r, tagOrdType, orderTypes), choose(r, tagTimeInForce, timesInForce)
	if r.get(tagTimeInForce) == atTheClose && o.Type == book.Limit {
		o.Type = book.LOC
		if isUnpriced(ordType) {
			o.Type = book.MOC
		}
	}
	if isUnpriced(ordType) || ordType == typePegged {
		o.Price = unlessZero(r, tagPrice, value.ParsePrice)
	} else {
		o.Price = number(r, tagPrice, value.ParsePrice)
	}
	switch {
	case isUnpriced(ordType) && o.Type == book.Limit && o.Price != book.NoPrice:
		r.refuse("a market order takes no Price; send OrdType 2 for a limit")
	case isUnpriced(ordType) && o.Type == book.Limit:
		o.Price = book.Market
	}
	// A StopPx makes a stop of a market or limit order, and its reports must say so.
	switch {
	case o.Stop != book.NoPrice && ordType == typeMarket:
		r.message = r.with(field{tagOrdType, typeStop})
	case o.Stop != book.NoPrice && ordType == typeLimit:
		r.message = r.with(field{tagOrdType, typeStopLimit})
	case o.Stop == book.NoPrice && (ordType == typeStop || ordType == typeStopLimit):
		o.Stop = -1 // which the market rejects
	}
	if r.yes(tagClosingOffset) {
		if o.Type != book.LOC && r.msgType() == msgNewOrder {
			r.refuse("a closing offset order is a LOC order, OrdType B, with tag %d", tagClosingOffset)
		}
		o.Type = book.Offset
	}
}

func dateText(d book.Date) string { return fmt.Sprintf("%08d", int(d)) }

// readExpiry reads ExpireDate, or ExpireTime as a date and a time on the exchange's clock.
func (r *request) readExpiry() {
	if text := r.get(tagExpireDate); text != "" {
		r.order.Expire = book.Date(r.number(tagExpireDate))
		if len(text) != len("YYYYMMDD") || r.order.Expire <= 0 {
			r.flaw = &flaw{wrongFormat, tagExpireDate}
		}
	}
	if !r.has(tagExpireTime) {
		return
	}
	at, ok := parseTimestamp(r.get(tagExpireTime))
	if !ok {
		r.flaw = &flaw{wrongFormat, tagExpireTime}
		return
	}
	given := r.order.Expire
	local := at.In(r.venue.config.Clock.Zone)
	if given != 0 && given != book.DateOf(local) && given != book.DateOf(at) {
		r.refuse("ExpireDate and ExpireTime name different days")
	}
	r.order.Expire, r.expireAt = value.WallClock(local)
	// Outside the market's hours it is enough to know the last day on which the order may trade.
	switch scheduled, hours := !r.venue.config.Venue.Plain, r.venue.config.Venue.FullModel(); {
	case r.expireAt == 0, scheduled && r.expireAt < hours.Sessions[0].Start:
		r.order.Expire, r.expireAt = book.DateOf(local.AddDate(0, 0, -1)), 0
	case scheduled && r.expireAt >= hours.DayEnds:
		r.expireAt = 0
	}
}

// isRegularSettlement takes next day as regular, as it is in Canada.
func isRegularSettlement(settlmntTyp string) bool {
	return settlmntTyp == "" || settlmntTyp == "0" || settlmntTyp == "2"
}

func (r *request) readHandling() {
	o := &r.order
	set := func(flag book.Flags, on bool) {
		if on {
			o.Flags |= flag
		}
	}
	set(book.Anonymous, r.yes(tagAnonymous))
	set(book.Jitney, r.has(tagJitney) && r.get(tagJitney) != "N")
	set(book.NoPeg, r.yes(tagNoPeg))
	set(book.GuaranteedFill, r.yes(tagGuaranteedFill))
	set(book.Dark, r.yes(tagUndisplayed) || isZero(r.get(tagMaxFloor)))
	o.Show = unlessZero(r, tagMaxFloor, value.ParseQty)
	o.Protection, o.Peg, o.Seek = choose(r, tagHandlInst, protections), choose(r, tagPegType, pegTypes), choose(r, tagSeekDark, seeks)
	o.SelfTrade, o.Key = choose(r, tagNoTradeFeat, selfTrades), value.SelfTradeKey(r.get(tagNoTradeKey))
	o.Cross = choose(r, tagCrossType, crossTypes)
	if terms := r.get(tagSettlmntTyp); !isRegularSettlement(terms) {
		code, err := strconv.ParseUint(terms, 10, 8)
		if err != nil {
			r.refuseValue(tagSettlmntTyp)
		}
		o.Terms = book.Terms(code)
	}
	if len(r.get(tagBrokerNumber)) > len(ouch.Firm{}) {
		r.refusal = denialOf(ouch.WrongFirm)
	}
}

func (r *request) readInstructions() {
	o := &r.order
	for instruction := range strings.FieldsSeq(r.get(tagExecInst)) {
		switch peg := pegTypes[instruction]; {
		case instruction == "1", instruction == "5": // Held or not held means nothing to an exchange.
		case instruction == "6", instruction == "9" && o.Side == book.Buy, instruction == "0" && o.Side == book.Sell:
			o.Flags |= book.PostOnly
		case peg != 0 && (!r.has(tagPegType) && o.Peg == 0 || o.Peg == peg):
			o.Peg = peg
		default:
			r.refuseValue(tagExecInst)
		}
	}
	if r.get(tagOrdType) == typePegged && o.Peg == 0 && r.msgType() == msgNewOrder {
		r.refuse("a pegged order needs its PegType, tag %d", tagPegType)
	}
}

// enter returns a new order or cross as OUCH.
func (r *request) enter(ref ouch.Ref) ouch.Request {
	build := ouch.NewOrder
	if r.isCross() {
		build = ouch.NewCross
	}
	out := build(ref, market.NameOf(r.get(tagSymbol)), r.order)
	out.ClOrdID = ouch.ClOrdIDOf(r.get(tagClOrdID))
	if broker := r.get(tagBrokerNumber); broker != "" {
		out.Options = slices.Clip(out.Options).With(ouch.TagFirm, fmt.Appendf(nil, "%-4s", broker)[:len(ouch.Firm{})])
	}
	return out
}

func (r *request) yes(t tag) bool { return choose(r, t, booleans) }

func (r *request) refuse(format string, args ...any) {
	if r.refusal == nil {
		r.refusal = &denial{text: "not_offered: " + fmt.Sprintf(format, args...)}
	}
}

func (r *request) refuseValue(t tag) { r.refuse("this market has no order with %d=%.20s", t, r.get(t)) }

func choose[T any](r *request, t tag, choices map[string]T) T {
	value := r.get(t)
	choice, ok := choices[value]
	if !ok && value != "" {
		r.refuseValue(t)
	}
	return choice
}

var decimalNumber = regexp.MustCompile(`^-?(\d+\.?\d*|\.\d+)$`)

func isZero(value string) bool {
	return strings.Trim(value, "-0.") == "" && decimalNumber.MatchString(value)
}

func withoutTrailingZeros(value string) string {
	if isZero(value) {
		return "0"
	}
	if strings.Contains(value, ".") {
		return strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
	}
	return value
}

// number reads a FIX float exactly. One that is zero or out of range comes back negative, for the market to reject.
func number[T book.Price | book.Qty](r *request, t tag, parse func(string) (T, error)) T {
	value := r.get(t)
	if value == "" {
		return 0
	}
	if !decimalNumber.MatchString(value) {
		r.flaw = &flaw{wrongFormat, t}
		return 0
	}
	return exactly(value, parse)
}

func exactly[T book.Price | book.Qty](value string, parse func(string) (T, error)) T {
	n, err := parse(withoutTrailingZeros(value))
	if err != nil {
		return -1
	}
	return n
}

// unlessZero is number for the fields in which order systems send a zero to mean none.
func unlessZero[T book.Price | book.Qty](r *request, t tag, parse func(string) (T, error)) T {
	if isZero(r.get(t)) {
		return 0
	}
	return number(r, t, parse)
}
