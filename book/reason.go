package book

// Reason says why a command was rejected or shares were cancelled. Its numbers and codes never change.
type Reason uint8

// Why shares were cancelled.
const (
	Requested Reason = iota + 1
	Disconnected
	ByOperator
	Unfilled
	Killed
	Expired
	AmendedAway
	SelfTradeCancel
	SelfTradeDecrement
	Protected
	Interference
	EligibilityWithdrawn
	OpeningOver
	BandMoved
	Erroneous
	SymbolDelisted
	CloseAdjusted
	OffNewTick
)

// Why an order or an amend was rejected.
const (
	DuplicateID Reason = iota + 32
	UnknownOrder
	UnknownSymbol
	Full
	BadQty
	BadPrice
	OffTick
	MissingPrice
	BadBroker
	BadAttribute
	BadShow
	BadMinQty
	BadStop
	BadExpiry
	EmptyAmend
	MinQtyDisplayed
	PostOnlyImmediate
	OnCloseAttribute
	PricedMOC
	NoPegMisplaced
	DarkIceberg
	PegOddLot
	SeekResting
	TermsAttribute
	GuaranteeAttribute
	WouldTake
	Closed
	NotTradingYet
	Halted
	NotAtClosingPrice
	NotForClosingPrice
	CrossOutsideQuote
	CrossOutOfSession
	OpeningAttribute
	TooLateForOpening
	OutsideBand
	MarketOrderInCall
	NoDarkOrders
	NoAuctionOnlyOrders
	NoCancelNow
)

// Why an amend was rejected, beyond the reasons that it shares with an order.
const (
	NotWaitingStop Reason = iota + 88
	NotByBoardLots
)

// Why an on-close order, or a change to one, was rejected.
const (
	NotEligible Reason = iota + 96
	NoOffsetOrders
	TooLateForMOC
	Committed
	NotMoreAggressive
	WouldBePegged
	InExtension
	WrongSide
	OverImbalance
	OutsideBound
)

// Why a command of the operator was rejected.
const (
	BadCommand Reason = iota + 128
	BadSymbolName
	DuplicateSymbol
	BadPrevClose
	BadListing
	NoMarketMaker
	NoClosingCall
	AlreadyHalted
	NotHalted
	BadDay
	BadVenue
	EmptyChange
	BeingDelisted
	BadBreak
)

// MissingKind is why a market rejects a command whose Kind was left out, which looks like a Tick that carries an order.
const MissingKind Reason = 160

// String returns the reason's stable code, such as "off_tick".
func (r Reason) String() string { return reasons[r].code }

// Message explains the reason to a trader.
func (r Reason) Message() string { return reasons[r].message }

var reasons = [256]struct{ code, message string }{
	Requested:            {"requested", "the owner cancelled it"},
	Disconnected:         {"disconnect", "its session ended with cancel on disconnect set"},
	ByOperator:           {"operator", "the operator cancelled it"},
	Unfilled:             {"unfilled", "it was to trade at once, and this much could not"},
	Killed:               {"fill_or_kill", "it could not trade in full at once"},
	Expired:              {"expired", "its time in force ran out"},
	AmendedAway:          {"amended_to_filled", "the amended total is no more than what has traded"},
	SelfTradeCancel:      {"self_trade", "it met an order of the same owner"},
	SelfTradeDecrement:   {"self_trade_decrement", "this much was set off against an order of the same owner"},
	Protected:            {"order_protection", "it would have locked or crossed another market's quote"},
	Interference:         {"interference", "the broker's own displayed orders displaced this much of the cross"},
	EligibilityWithdrawn: {"eligibility_withdrawn", "the symbol is no longer eligible for on-close orders"},
	OpeningOver:          {"opening_over", "it was for the opening call only, and this much did not trade there"},
	Erroneous:            {"erroneous", "the operator cancelled it as erroneous"},
	SymbolDelisted:       {"delisted", "the symbol has been delisted"},
	CloseAdjusted:        {"close_adjusted", "the symbol's previous close was adjusted, as after a split, so the limit may no longer mean what it did"},
	OffNewTick:           {"off_new_tick", "the symbol has a new tick, and the limit or the stop price is not on it"},
	DuplicateID:          {"duplicate_id", "a live order has this id; choose another"},
	UnknownOrder:         {"unknown_order", "no live order has this id; it may have filled, expired or been cancelled"},
	UnknownSymbol:        {"unknown_symbol", "the symbol is not listed here; check its name"},
	Full:                 {"book_full", "the engine holds as many orders as it can; cancel some, or try again later"},
	BadQty:               {"bad_quantity", "give a quantity from 1 to 999,999,999"},
	BadPrice:             {"bad_price", "give a price from one tick to $199,999.99, in whole units of $0.0001"},
	OffTick:              {"off_tick", "put the price on a tick of the symbol; only a dark order's limit may be a half tick"},
	MissingPrice:         {"missing_price", "give a limit price; only an order for the continuous book may ask for the market price"},
	BadBroker:            {"bad_broker", "give a broker number from 1 to 9999"},
	BadAttribute:         {"bad_attribute", "an attribute has a value that does not exist, or does not belong to this command"},
	BadShow:              {"bad_show", "an iceberg shows a whole number of board lots"},
	BadMinQty:            {"bad_min_qty", "give a minimum quantity from 1 to 999,999,999"},
	BadStop:              {"bad_stop", "give a stop price that is on a tick"},
	BadExpiry:            {"bad_expiry", "a GTD order, and no other, needs an expiry date, of today or later"},
	EmptyAmend:           {"empty_amend", "give a new price, a new quantity or both"},
	MinQtyDisplayed:      {"min_qty_on_displayed", "a minimum quantity is for dark orders; drop it or make the order dark"},
	PostOnlyImmediate:    {"post_only_with_immediate", "a post-only order cannot be IOC, FOK or seek dark; drop one of them"},
	OnCloseAttribute:     {"on_close_attribute", "an on-close order takes no show, peg, stop, time in force, seek, terms, minimum, post-only or guaranteed fill"},
	PricedMOC:            {"moc_with_price", "a MOC order has no limit; drop the price or send a LOC order"},
	NoPegMisplaced:       {"no_peg_without_loc", "only a LOC order can be marked as not to be pegged"},
	DarkIceberg:          {"show_on_dark", "a dark, pegged or seek-dark order shows nothing; drop the displayed size"},
	PegOddLot:            {"peg_odd_lot", "a pegged order is for whole board lots; round the quantity"},
	SeekResting:          {"seek_with_resting_tif", "a seek-dark order never rests; send it as IOC or FOK"},
	TermsAttribute:       {"terms_attribute", "a special terms order takes no show, peg, stop, seek, minimum, post-only or guaranteed fill"},
	GuaranteeAttribute:   {"gmf_attribute", "a guaranteed fill is for displayed orders that may take; drop the dark, seek or post-only attribute"},
	WouldTake:            {"post_only_would_trade", "the post-only limit reaches the other side; price it further back, or ask for repricing"},
	Closed:               {"market_closed", "the market does not take this command at this time; see the day's schedule"},
	NotTradingYet:        {"not_trading_yet", "IOC, FOK and seek-dark orders and crosses need continuous trading; wait for the opening"},
	Halted:               {"halted", "the symbol is halted, and from the close it takes only cancels"},
	NotAtClosingPrice:    {"not_at_closing_price", "everything in the closing price session is at the closing price, and no price can be amended"},
	NotForClosingPrice:   {"not_for_closing_price", "the closing price session takes only displayed or iceberg orders for whole board lots"},
	CrossOutsideQuote:    {"cross_outside_quote", "price the cross at or inside the best bid and ask"},
	CrossOutOfSession:    {"ccp_cross_out_of_session", "a closing price cross is taken only in the closing price session"},
	OpeningAttribute:     {"opg_attribute", "an order for the opening call cannot be dark, a stop or on special terms; send it as a day order"},
	TooLateForOpening:    {"opg_too_late", "an order for the opening call is taken only in the pre-open or a halt; send a day order"},
	BandMoved:            {"band_moved", "its limit is outside the new price band"},
	OutsideBand:          {"outside_price_band", "the price is outside today's band; price it nearer the previous close"},
	MarketOrderInCall:    {"market_order_in_call", "this venue's calls take no market orders; give a limit"},
	NoDarkOrders:         {"dark_not_offered", "this venue has no dark, pegged or seek-dark orders; send a displayed order"},
	NoAuctionOnlyOrders:  {"auction_only_not_offered", "this venue has no auction-only orders; send a limit order during the call"},
	NoCancelNow:          {"no_cancel_period", "in this part of the session no order can be cancelled or amended; wait until it ends"},
	NotEligible:          {"not_moc_eligible", "the symbol takes no on-close orders"},
	NoOffsetOrders:       {"offset_not_offered", "this venue has no closing offset orders; send a LOC order"},
	TooLateForMOC:        {"moc_too_late", "MOC orders are no longer taken today; send a LOC order"},
	Committed:            {"on_close_committed", "the order is committed to the close, and can no longer be changed in this way"},
	NotMoreAggressive:    {"not_more_aggressive", "in the imbalance period a LOC order can only be amended to a more aggressive price"},
	WouldBePegged:        {"would_be_pegged", "a LOC order entered in the freeze is pegged; send it without the no-peg mark"},
	InExtension:          {"in_extension", "the close is extended; until it ends only LOC orders that offset the imbalance are taken"},
	WrongSide:            {"not_offsetting", "the order must be on the other side of the published imbalance"},
	OverImbalance:        {"over_imbalance", "the order must be no larger than the published imbalance"},
	OutsideBound:         {"outside_price_bound", "the limit is outside the range allowed for an offsetting order; price it nearer the last sale"},
	NotWaitingStop:       {"not_a_waiting_stop", "only a stop that has not yet triggered can be given a new stop price"},
	NotByBoardLots:       {"not_by_board_lots", "in the closing price session an amend changes the quantity by whole board lots, or cancels the rest"},
	BadCommand:           {"bad_command", "there is no such command"},
	MissingKind:          {"missing_kind", "the command has an id or an order but no kind; set its Kind"},
	BadSymbolName:        {"bad_symbol_name", "a symbol's name is 1 to 8 printable ASCII characters with no space, and its number is at least 1"},
	DuplicateSymbol:      {"duplicate_symbol", "a symbol with this name or number is listed already"},
	BadPrevClose:         {"bad_previous_close", "give the symbol a previous close from $0.0001 to $199,999.99"},
	BadListing:           {"bad_listing", "give a tick from $0.0001 to $100, a lot and a guaranteed size up to 999,999,999, and a participation up to 40 percent"},
	NoMarketMaker:        {"no_market_maker", "on this venue a symbol needs a market maker to be eligible for on-close orders"},
	NoClosingCall:        {"no_closing_call", "this venue has no Market-on-Close facility, so a symbol's eligibility cannot be set"},
	AlreadyHalted:        {"already_halted", "the symbol is halted already"},
	NotHalted:            {"not_halted", "the symbol is not halted"},
	BadDay:               {"bad_day", "give a date after the current one, a close that fits the schedule, and a freeze inside the imbalance period"},
	BadVenue:             {"bad_venue", "the venue's parameters are out of range, or change the books' own rules with symbols listed"},
	EmptyChange:          {"empty_change", "give at least one value of the listing to change, or undo"},
	BeingDelisted:        {"being_delisted", "the symbol is to be delisted when the next day begins; a relist with undo withdraws that"},
	BadBreak:             {"bad_break", "give the match number, time, price and quantity of a trade that has happened today"},
}
