package book

// Event is one thing that a command caused. Its Kind says which fields are set; the others are zero. Time, Kind and
// Symbol are always set, except that a rejection has no Symbol if it names no known order or symbol.
//
// Ref and Shown give the event's effect on the displayed book, so that a feed needs no table of orders. Each displayed
// part of an order has a Ref of its own. Refs count only displayed parts, and the Match numbers of public trades count
// only public trades, so no gap in either reveals hidden activity.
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
	// Accepted says that an order was taken. It sets ID, Side, Price (as entered), Qty, Broker and Marks. An ordinary
	// order that is displayed at once may have Ref and Shown set here, in place of a Displayed event.
	Accepted EventKind = iota + 1

	// Rejected says that a command was refused and that nothing has changed. It sets ID and Reason.
	Rejected

	// Amended says that an order was changed. It sets ID, Side, Price (the new limit, as asked), Qty (the shares now
	// open) and Broker. If the order left the display, or its displayed part shrank, Ref names that part and Shown is
	// the number of shares taken off it. The mark Removed says that the whole part is gone. If the order then trades or
	// is displayed anew, those events follow.
	Amended

	// Cancelled says that shares of an order were cancelled. It sets ID, Side, Price, Qty (the shares cancelled),
	// Reason and Broker. Price is the order's booked limit, or NoPrice if it has none. Under market.Rules1 it is always
	// NoPrice. With the reason SelfTradeDecrement or Interference, some shares may stay open. Ref, Shown and the mark
	// Removed mean what they do for Amended.
	Cancelled

	// Triggered says that a stop order was triggered, and now arrives in the book. It sets ID and Side.
	Triggered

	// Traded is one trade. ID, Broker and Side are those of the active order, and Contra and ContraBroker are those of
	// the passive order. It also sets Price, Qty, Match, Trade and Marks.
	//
	// In a cross, Side is NoSide, ID and Contra are both the id of the cross, and Detail is its CrossType.
	//
	// Outside a call, Ref is set if the shares came off the passive order's displayed part. In a call Ref is never set,
	// because Executed events give the effect on the displayed book, and Detail is the step of the allocation.
	Traded

	// Displayed says that a displayed part has joined the back of its queue. It sets ID, Side, Price, Ref, Shown,
	// Broker and Marks.
	Displayed

	// Withdrawn says that shares have left the display with no public trade and no change to the order's size. Either
	// they traded off the tape in a call, or they are about to be displayed anew. It sets ID, Side, Ref and Shown, and
	// the mark Removed if the whole part is gone.
	Withdrawn

	// Executed gives the total of the public shares that one displayed part traded in a call. It sets ID, Side, Ref,
	// Shown, Price and Match.
	Executed

	// Called says that a call is over. It sets Price (NoPrice if nothing traded), Trade and Match. Event.Volume returns
	// the call's public volume.
	Called

	// Resting describes one live order, in answer to a request for the book. It sets ID, Side, Price, Qty, Shown and
	// Broker.
	Resting
)

// Marks are the yes-or-no details of an event.
type Marks uint8

// The marks.
const (
	AnonymousOrder  Marks = 1 << iota // Broker must not be made public
	AnonymousContra                   // ContraBroker must not be made public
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

// PrivateMatch is a bit that is set in the Match number of a trade that the feed does not show individually, which is a
// suppressed trade or a trade of a call. It is not the top bit, so the number stays positive for a reader that takes it
// as signed.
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
