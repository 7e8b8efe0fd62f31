package book

// OrderID names an order. The caller chooses it; any value will do, and it is free again once its order is done.
type OrderID uint64

// Symbol is the number of a book in its store, from 1.
type Symbol uint16

// Broker is a broker number. Zero is none.
type Broker uint16

// MaxBroker is the highest broker number: the feed has four digits for it.
const MaxBroker Broker = 9999

// Order holds the terms of an order. With Side, Price and Qty alone it is a displayed limit order for the day.
//
// A number that is zero is left out. When a reader of text or of wire messages meets an explicit zero, or a number that
// the field cannot hold, it passes on a negative value. The book then rejects the order with that field's reason.
type Order struct {
	Price  Price // a limit or Market; NoPrice for a MOC or an uncapped peg
	Qty    Qty
	Side   Side
	TIF    TimeInForce
	Broker Broker

	Flags      Flags
	Type       OrderType
	Peg        Peg
	Seek       Seek
	Protection Protection
	SelfTrade  SelfTrade
	Terms      Terms
	Cross      CrossType // only in a cross

	Show   Qty   // the displayed size of an iceberg; to display nothing, use the flag Dark
	MinQty Qty   // rule D7
	Stop   Price // rule L9
	Expire Date  // with GTD
	Key    SelfTradeKey
}

// Instructions are the terms of an order that Order has no room for. They reach a market in a command's appendage, and
// stay with the order while it rests. A field that has its zero value is left out. A new field goes at the end, and
// must be of a fixed size: the journal and snapshots then store it with no further change.
type Instructions struct {
	// AuctionOnly keeps the order out of continuous trading, and out of sight. It takes part in each of the day's
	// calls, and is described as a LOC or MOC order (rule V8).
	AuctionOnly bool
}

// Flags are the yes-or-no attributes of an order.
type Flags uint8

// The flags.
const (
	Anonymous      Flags = 1 << iota // no broker on the feed and no broker preference
	Jitney                           // entered for another broker: no broker preference
	Dark                             // a non-display order; a pegged order is dark even without this flag
	PostOnly                         // an order that must not take liquidity (rules L5 and D6)
	NoPeg                            // a LOC that would rather be rejected than pegged in the freeze
	GuaranteedFill                   // an order that the market maker's guarantee covers (rules O3 and O4)
	allFlags       = 1<<iota - 1
)

// OrderType says whether an order is for the continuous book or for the close.
type OrderType uint8

// The order types.
const (
	Limit  OrderType = iota // a limit order, or a market order if its Price is Market
	MOC                     // market on close
	LOC                     // limit on close
	Offset                  // closing offset (rule C10)
)

// TimeInForce says how long an order lasts.
type TimeInForce uint8

// The times in force.
const (
	Day TimeInForce = iota
	IOC
	FOK
	GTC
	GTD
	OPG // for the next opening call only (rule P5)
)

func (t TimeInForce) carriesOver() bool { return t == GTC || t == GTD }

// Peg ties a dark order to the NBBO (rule D2).
type Peg uint8

// The pegs. Zero is none.
const (
	PegMid Peg = iota + 1
	PegPrimary
	PegImprove
	PegMarket
)

// Seek makes an order trade with dark orders only (rule D8).
type Seek uint8

// The forms of seek dark. Zero is none.
const (
	SeekImprove Seek = iota + 1
	SeekTouch
)

// Protection says what an order does about a better quote on another market (rule L7).
type Protection uint8

// The order protection instructions.
const (
	Directed Protection = iota
	ProtectCancel
	ProtectReprice
)

// SelfTrade says what an incoming order does when it meets an order of the same owner (rule L8). With zero, the two
// trade as usual.
type SelfTrade uint8

// The self-trade instructions.
const (
	CancelNewest SelfTrade = iota + 1
	CancelOldest
	Decrement
	Suppress
)

// SelfTradeKey marks the orders of one owner within a broker. A key of all zeros marks no owner.
type SelfTradeKey [8]byte

// Terms is a code for special settlement terms (rule L10). Two orders trade only if their codes are equal. Zero means
// regular settlement.
type Terms uint8

// CrossType is the kind of a cross (rule X1).
type CrossType uint8

// The cross types.
const (
	RegularCross CrossType = iota
	InternalCross
	ContingentCross
	DerivativeCross
	BasisCross
	VWAPCross
	ClosingPriceCross
)

// RestingOrder describes a live order.
type RestingOrder struct {
	ID     OrderID
	Symbol Symbol
	Side   Side
	Type   OrderType
	Broker Broker
	Price  Price // its booked limit; NoPrice if it has none
	Open   Qty   // odd-lot part included
	Shown  Qty
	Filled Qty
	Seq    uint64 // its time priority: lower is earlier

	Instructions Instructions
}
