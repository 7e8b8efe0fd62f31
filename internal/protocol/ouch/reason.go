package ouch

import "github.com/lastcall/lastcall/book"

// Reason is a book.Reason, or one of the gateway's own. The numbers are journaled and never change.
type Reason uint8

// Why the gateway refused a request.
const (
	BadSide Reason = iota + 192
	BadDisplay
	BadTIF
	BadCapacity
	BadSweep
	BadCrossType
	BadPeg
	BadSelfTrade
	BadOption
	WrongFirm
	TermsChanged
	NoChange
	WrongPartition
	UserDisabled
	EntryDisabled
	OverOrderQty
	OverOrderValue
	OverOpenOrders
	OverMessageRate
)

var reasons = map[Reason]struct{ code, message string }{
	BadSide:         {"bad_side", "give the side as B, S, T or E, or X for a cross; it can change only from one sell code to another"},
	BadDisplay:      {"bad_display", "give the display as A (attributed), Y (anonymous) or N (dark)"},
	BadTIF:          {"bad_time_in_force", "give the time in force as 0 or 5 (day), 3 (IOC), 4 (FOK), 2 (opening call), 1 (GTC) or 6 (GTD, with a date)"},
	BadCapacity:     {"bad_capacity", "give the capacity as A, P, R or O"},
	BadSweep:        {"bad_sweep", "give the intermarket sweep as Y or N; a sweep cannot ask for order protection"},
	BadCrossType:    {"bad_cross_type", "give the cross type as N (continuous) or C (close); any order may join the opening"},
	BadPeg:          {"bad_peg", "give the price type as L, M, R, P or I, with no offset and no discretion"},
	BadSelfTrade:    {"bad_self_trade", "give the self-trade strategy as N, O, W, D, Y or T"},
	BadOption:       {"bad_option", "the appendage has a tag twice, or a tag or value that this market does not offer"},
	WrongFirm:       {"wrong_firm", "a user acts only for its own broker; leave the firm blank"},
	TermsChanged:    {"replace_changes_terms", "a replace changes only the price and the quantity; cancel the order and enter a new one"},
	NoChange:        {"no_reduction", "the new size, which counts earlier fills, is no smaller than the order"},
	WrongPartition:  {"wrong_partition", "another partition hosts this symbol; send the order there"},
	UserDisabled:    {"user_disabled", "the operator has disabled this user; only cancels are taken"},
	EntryDisabled:   {"entry_disabled", "order entry was disabled on this port; enable it first"},
	OverOrderQty:    {"over_size_limit", "the order is larger than this user may enter; split it"},
	OverOrderValue:  {"over_value_limit", "the order is worth more than this user may enter; split it"},
	OverOpenOrders:  {"over_open_order_limit", "this user has as many open orders as it may; cancel some"},
	OverMessageRate: {"over_rate_limit", "this user sends more messages a second than it may; slow down"},
}

// String returns the reason's stable code.
func (r Reason) String() string {
	if own, ok := reasons[r]; ok {
		return own.code
	}
	return book.Reason(r).String()
}

// Message explains the reason to a trader.
func (r Reason) Message() string {
	if own, ok := reasons[r]; ok {
		return own.message
	}
	return book.Reason(r).Message()
}

// RejectCode is the reason field of a Rejected message.
type RejectCode uint16

// privateRejects is added to a Reason that Nasdaq has no code for.
const privateRejects RejectCode = 0x100

var rejectCodes = [256]RejectCode{
	book.Closed: 0x02, BadDisplay: 0x03, book.BadShow: 0x04, book.DarkIceberg: 0x04, BadPeg: 0x05, book.Halted: 0x07,
	BadSweep: 0x08, BadSide: 0x09, WrongFirm: 0x0C, UserDisabled: 0x0C, EntryDisabled: 0x0C,
	book.BadMinQty: 0x0D, book.MinQtyDisplayed: 0x0D, book.BadQty: 0x13, BadCrossType: 0x14, book.NotEligible: 0x14,
	TermsChanged: 0x15, book.Committed: 0x15, book.NotMoreAggressive: 0x15, book.UnknownSymbol: 0x17,
	book.BadPrice: 0x1D, book.OffTick: 0x1D, book.MissingPrice: 0x1D, WrongPartition: 0x1C,
	OverOpenOrders: 0x20, OverMessageRate: 0x29, OverOrderValue: 0x30, OverOrderQty: 0x31, BadSelfTrade: 0x40,
}

// RejectCode returns Nasdaq's code for a reason where it has one, and otherwise one of our own.
func (r Reason) RejectCode() RejectCode {
	if code := rejectCodes[r]; code != 0 {
		return code
	}
	return privateRejects + RejectCode(r)
}

// CancelCode returns the reason field of a Canceled message.
func CancelCode(r book.Reason) byte {
	switch r {
	case book.Requested, book.AmendedAway:
		return 'U'
	case book.Unfilled, book.Killed, book.OpeningOver:
		return 'I'
	case book.Expired:
		return 'T'
	case book.ByOperator, book.EligibilityWithdrawn, book.BandMoved,
		book.Erroneous, book.SymbolDelisted, book.CloseAdjusted, book.OffNewTick:
		return 'S'
	case book.Protected, book.Interference:
		return 'D'
	case book.SelfTradeCancel, book.SelfTradeDecrement:
		return 'Q'
	case book.WouldTake:
		return 'G'
	}
	return 'Z'
}
