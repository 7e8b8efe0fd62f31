package book

// Event is one thing that a command caused. Its Kind says which fields are set; the others are zero.
// Time, Kind and Symbol are always set, but for the Symbol of a rejection that names no known order or symbol.
//
// Ref and Shown give the effect on the displayed book, so that a feed needs no order table. Each displayed part has
// its own Ref. Refs, and the Match numbers of public trades, count public things only: their gaps give nothing away.
type Event struct {
	Time   Time
	ID     OrderID
	Contra OrderID
	Ref    uint64
	Match  uint64
	Price  Price
	Qty    Qty
	Shown  Qty

	Symbol       Symbol
	Broker       Broker
	ContraBroker Broker
	Kind         EventKind
	Side         Side
	Reason       Reason
	Marks        Marks
	Trade        TradeKind
	Detail       uint8
}

// EventKind says what an Event tells. Package market adds kinds of its own from 64 up.
type EventKind uint8

// The first event of an order, cancel, amend or cross is its answer: Accepted, Cancelled, Amended or Rejected.
const (
	// Accepted: ID, Side, Price (as entered), Qty, Broker, Marks. An ordinary order that is displayed at once
	// may have Ref and Shown set here, in place of a Displayed event.
	Accepted EventKind = iota + 1

	// Rejected: ID, Reason. Nothing has changed.
	Rejected

	// Amended: ID, Side, Price (the new limit, as asked), Qty (now open), Broker. If the order left the display, or
	// its displayed part shrank, Ref is that part and Shown the shares taken off; with Removed, that was all of it.
	// Whatever it trades or displays anew follows.
	Amended

	// Cancelled: ID, Side, Price (its booked limit; NoPrice if it has none, or under market.Rules1), Qty (the shares
	// cancelled; with reason SelfTradeDecrement or Interference some may stay open), Reason, Broker.
	// Ref, Shown and Removed as for Amended.
	Cancelled

	// Triggered: ID, Side. The stop now arrives.
	Triggered

	// Traded: ID and Broker are the active order's and Side is its side; Contra and ContraBroker are the passive
	// order's. In a cross Side is NoSide, both ids are the cross's and Detail is its CrossType. Also Price, Qty,
	// Match, Trade and Marks. Outside a call, Ref is set if the shares came off the passive order's displayed part.
	// In a call Ref is never set, Detail is the allocation step, and Executed events carry the displayed side.
	Traded

	// Displayed: a displayed part joins the back of its queue. ID, Side, Price, Ref, Shown, Broker, Marks.
	Displayed

	// Withdrawn: displayed shares leave with no public trade and no change to the order's size, because they traded
	// off the tape in a call or are about to be displayed anew. ID, Side, Ref, Shown, and Removed if that was all.
	Withdrawn

	// Executed: all the public shares that a displayed part traded in a call. ID, Side, Ref, Shown, Price, Match.
	Executed

	// Called: a call is over. Price (NoPrice if nothing traded), Trade, Match, and the public volume in Volume().
	Called

	// Resting: one live order, in answer to a request for the book. ID, Side, Price, Qty, Shown, Broker.
	Resting
)

// Marks are the yes-or-no details of an event.
type Marks uint8

// The marks.
const (
	AnonymousOrder  Marks = 1 << iota // Broker must not be made public
	AnonymousContra                   // nor ContraBroker
	Removed                           // the displayed part Ref is gone
	Suppressed                        // a self-trade that stays off the public tape
	OffPrice                          // the displayed part Ref traded at a price other than its own
	MarketMaker                       // the passive side is the market maker; Contra is zero
	OddLot                            // a trade that is less than a board lot
	SpecialTerms                      // a trade of the special terms book
)

// TradeKind says in which part of the day, or by which means, a trade came about.
type TradeKind uint8

// The kinds of trade.
const (
	ContinuousTrade TradeKind = iota
	OpeningTrade
	ClosingTrade
	ClosingPriceTrade
	CrossTrade
)

// PrivateMatch is set in the Match number of a trade that the feed does not show by itself:
// a suppressed one, or one of a call. The number stays positive for a reader that takes it as signed.
const PrivateMatch uint64 = 1 << 62

// Volume returns the public volume of a Called event.
func (e *Event) Volume() Volume { return Volume(e.Contra) }

// Party is one side of a trade.
type Party struct {
	ID          OrderID
	Broker      Broker
	Anonymous   bool
	MarketMaker bool
}

// Parties returns the buyer and the seller of a Traded event.
func (e *Event) Parties() (buyer, seller Party) {
	active := Party{ID: e.ID, Broker: e.Broker, Anonymous: e.Marks&AnonymousOrder != 0}
	passive := Party{e.Contra, e.ContraBroker, e.Marks&AnonymousContra != 0, e.Marks&MarketMaker != 0}
	if e.Side == Sell {
		return passive, active
	}
	return active, passive
}
