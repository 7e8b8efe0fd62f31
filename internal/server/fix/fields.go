package fix

import (
	"slices"
	"strings"
)

// Each field of a request is followed, harmless or refused. A standard field that this file does not list is refused,
// since it would make the order another than the one that trades here. One from 5000 up that it does not list is
// harmless: such tags mean what their sender and some other market have agreed.

// followedTags are read by request.go, and journaled with the request.
var followedTags = setOf(
	tagMsgType, tagSenderSubID, tagSenderLocationID, tagOnBehalfOfCompID, tagOnBehalfOfSubID, tagOnBehalfOfLocationID,
	tagClOrdID, tagOrigClOrdID, tagOrdStatusReqID, tagAccount, tagSymbol, tagSide, tagOrderQty, tagOrdType, tagPrice, tagStopPx,
	tagTimeInForce, tagExpireDate, tagExpireTime, tagMinQty, tagMaxFloor, tagExecInst, tagHandlInst, tagSettlmntTyp,
	tagJitney, tagAnonymous, tagCrossType, tagBrokerNumber, tagNoTradeFeat, tagNoTradeKey, tagPegType, tagUndisplayed,
	tagSeekDark, tagNoPeg, tagGuaranteedFill, tagClosingOffset,
)

// harmlessTags cannot change what trades, at which price or when. They are not kept.
var harmlessTags = setOf(slices.Concat(
	// Other names for the order: OrderID, ListID, IOIid, QuoteID, ComplianceID, SecondaryClOrdID, ClOrdLinkID.
	[]tag{37, 66, 23, 117, 376, 526, 583},
	// Remarks: TransactTime, Text, TradeOriginationDate, OrigOrdModTime, PrevClosePx, Designation, and a repeated login.
	[]tag{60, 58, 354, 355, 229, 586, 140, 494, 553, 554},
	// Descriptions of the instrument that Symbol names, and of the market that it was routed to.
	[]tag{22, 454, 455, 456, 106, 107, 348, 349, 350, 351, 470, 471, 472, 543, 255, 100, 207},
	// Who is behind it, and in which capacity.
	[]tag{76, 109, 453, 448, 447, 452, 802, 523, 803, 47, 204, 377, 528, 529, 581, 582, 660, 480, 481, 513, 1028, 1031, 1724},
	// Allocation, booking, clearing and commission, which are the broker's own business.
	[]tag{78, 79, 80, 70, 661, 736, 467, 539, 524, 525, 538, 804, 545, 805, 81, 427, 589, 590, 591, 775, 544},
	[]tag{77, 203, 439, 440, 635, 12, 13, 479, 497},
	// What the client has been told of the order, which some systems send back: AvgPx, CumQty, ExecID, ExecTransType,
	// LastMkt, OrdStatus, ExecType, LeavesQty, SecondaryOrderID.
	[]tag{6, 14, 17, 20, 30, 39, 150, 151, 198},
	// DiscretionInst does nothing without an offset, which is refused.
	[]tag{388},
)...)

// plainValues holds the fields that are harmless with these values, which only say what is so anyway.
var plainValues = map[tag][]string{
	114:  {"N"},  // LocateReqd
	121:  {"N"},  // ForexReq
	167:  {"CS"}, // SecurityType
	228:  {"1"},  // Factor
	231:  {"1"},  // ContractMultiplier
	423:  {"2"},  // PriceType: per share
	460:  {"5"},  // Product: equity
	854:  {"0"},  // QtyType: shares
	152:  {"0"},  // CashOrderQty
	202:  {"0"},  // StrikePrice
	223:  {"0"},  // CouponRate
	211:  {"0"},  // PegDifference
	389:  {"0"},  // DiscretionOffset
	6791: {"N"},  // Bypass
	6793: {"0"},  // MinInteractionSize
	7735: {"N"},  // LongLife
	7738: {"1"},  // the price band: rule L3 always reprices
}

// instrumentTags would make Symbol mean another instrument: SymbolSfx, SecurityType, SecurityID, CFICode, and the terms
// of an option or a future. They are refused even in a cancel, whose other fields do not matter.
var instrumentTags = setOf(65, 167, tagSecurityID, tagCFICode, 200, 201, 202, 205, 206, 541)

// checkFields refuses the first field that is neither followed nor harmless.
func (r *request) checkFields(whole message) {
	for _, f := range whole {
		switch {
		case followedTags[f.tag]:
			if len(f.value) > lengthMax(f.tag) {
				r.refuse("tag %d is at most %d bytes long", f.tag, lengthMax(f.tag))
			}
		case f.value == "", headerTags[f.tag], harmlessTags[f.tag], r.venue.takes(whole, f):
		case f.tag >= firstUserTag && plainValues[f.tag] == nil:
		case !r.describesOrder() && !instrumentTags[f.tag]:
		case f.tag > lastStandardTag && f.tag < firstUserTag:
			r.flaw = &flaw{invalidTag, f.tag}
		default:
			r.refuse("this market has no order with %d=%.20s", f.tag, f.value)
		}
	}
}

// takes reports whether a field that is not followed agrees with what this market does anyway.
func (v *venue) takes(whole message, f field) bool {
	const exchangeSymbol = "8" // an IDSource
	switch f.tag {
	case tagCurrency, tagSettlCurrency:
		return strings.EqualFold(f.value, v.config.FIX.Currency) || v.config.FIX.Currency == ""
	case tagSecurityID: // No other kind of id can be checked, so Symbol decides.
		return whole.get(tagIDSource) != exchangeSymbol || f.value == whole.get(tagSymbol)
	case tagCFICode:
		return strings.HasPrefix(f.value, "ES")
	case tagTradeDate:
		return f.value == dateText(v.today)
	case tagSettlDate:
		return isRegularSettlement(whole.get(tagSettlmntTyp)) && f.value == dateText(v.config.Calendar.Next(v.today))
	}
	return slices.Contains(plainValues[f.tag], withoutTrailingZeros(f.value))
}

// The lengths of followed fields. With them the longest request fits in one remark.
const (
	clOrdIDMax  = 40
	accountMax  = 20
	valueMax    = 64
	echoedIDMax = 256 // of a ClOrdID that is refused as too long, so that the client can still tell which it was
)

func lengthMax(t tag) int {
	switch t {
	case tagClOrdID:
		return clOrdIDMax
	case tagAccount:
		return accountMax
	}
	return valueMax
}

// followed returns the fields of a request that are kept.
func (m message) followed() message {
	kept := make(message, 0, len(m))
	for _, f := range m {
		switch {
		case f.tag == tagClOrdID, f.tag == tagOrigClOrdID:
			kept = append(kept, field{f.tag, clip(f.value, echoedIDMax)})
		case followedTags[f.tag]:
			kept = append(kept, field{f.tag, clip(f.value, valueMax)})
		}
	}
	return kept
}

// returnRoute returns the header fields that take an answer back to whoever sent m.
func (m message) returnRoute() (route message) {
	for _, pair := range returnRoutes {
		if sender := m.get(pair[0]); sender != "" {
			route = append(route, field{pair[1], clip(sender, valueMax)})
		}
	}
	return route
}
