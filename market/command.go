package market

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/lastcall/lastcall/book"
)

// Time is an exchange-local time of day, in nanoseconds since midnight.
type Time = book.Time

// Command is one input of a market. It holds no pointer and fills one cache line. Make one with a function such as
// [EnterOrder]. Where a kind of command is not about an order, a method such as Command.Listing reads its terms back.
type Command struct {
	// Time is when it happens. A time before the market's own counts as the market's.
	Time   Time
	ID     book.OrderID
	Order  book.Order
	Symbol book.Symbol
	Kind   CommandKind
	// Reason is the reason that a Cancel gives. Anything but book.Disconnected or book.ByOperator counts as
	// book.Requested. The operator may cancel outside the day's hours, but no reason lifts rule C2. A Tick uses this
	// field for something else; see PaceRound.
	Reason book.Reason
}

// CommandKind says what a Command asks for. Its numbers never change.
type CommandKind uint8

// The kinds of command. Those from Away on are answered by Done or book.Rejected.
const (
	Tick        CommandKind = iota // only moves the clock, and gets no answer; but see Command.LacksKind
	Enter                          // ID, Symbol, Order
	Cancel                         // ID, Reason
	Amend                          // ID, and any of Order.Price, Order.Qty (the new total, fills included) and Order.Stop
	Cross                          // ID, Symbol, and of Order: Price, Qty, Broker, Cross and the flag Anonymous
	Away                           // see SetAway
	Halt                           // Symbol
	Resume                         // Symbol
	Eligible                       // see SetEligible
	ShowBook                       // Symbol: a book.Resting event for each live order
	List                           // see ListSymbol
	NewDay                         // see StartDay
	FinishDay                      // runs the day to its end; on a plain venue it only ends the feed's day
	ChangeVenue                    // see SetVenue
	ChangeRules                    // see UseRules

	// Rules1 does not have these.
	Relist          // Symbol, and Appendage.Change
	Delist          // Symbol
	CancelErroneous // ID; a book.Cancelled event follows its Done
	BreakTrade      // Symbol, and Appendage.Break
)

// SetAway returns the command that sets the other protected markets' quote (rule N5).
func SetAway(t Time, symbol book.Symbol, q book.Quote) Command {
	return Command{Time: t, Kind: Away, Symbol: symbol, Order: book.Order{Price: q[book.Buy], Stop: q[book.Sell]}}
}

// Quote returns the quote of an Away command.
func (c *Command) Quote() book.Quote { return book.Quote{c.Order.Price, c.Order.Stop} }

// SetEligible returns the command that grants or withdraws eligibility for on-close orders (rule C1).
func SetEligible(t Time, symbol book.Symbol, eligible bool) Command {
	return Command{Time: t, Kind: Eligible, Symbol: symbol, Order: book.Order{Flags: book.Flags(bit(eligible))}}
}

// Eligible returns what an Eligible command asks for.
func (c *Command) Eligible() bool { return c.Order.Flags != 0 }

// Name is a symbol's name, padded with spaces as on the feed.
type Name [8]byte

// NameOf pads a name. One that is too long, or holds a space, gives a Name that is not Valid.
func NameOf(s string) Name {
	name := Name{' ', ' ', ' ', ' ', ' ', ' ', ' ', ' '}
	copy(name[:], s)
	if name.String() != s || !name.Valid() {
		return Name{}
	}
	return name
}

// String returns the name without its padding.
func (n Name) String() string { return string(bytes.TrimRight(n[:], " \x00")) }

// Valid reports whether n is 1 to 8 printable ASCII characters and then only spaces.
func (n Name) Valid() bool {
	text := bytes.TrimRight(n[:], " ")
	return len(text) > 0 && !bytes.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}

// Listing is a symbol's reference data.
type Listing struct {
	Name      Name
	PrevClose book.Price // may be left out only on a plain venue
	// Eligible lets the symbol take on-close orders. It has no effect if the venue has no close, or if the venue needs
	// a market maker and the symbol has none.
	Eligible      bool
	MarketMaker   book.Broker
	Guarantee     book.Qty   // the guaranteed minimum fill (rule O3)
	Participation int32      // whole percent, 40 at most (rule O4)
	Tick          book.Price // zero for the venue's own
	Lot           book.Qty   // zero for the venue's own
}

// ListSymbol returns the command that lists a symbol under a number of the caller's choice, from 1.
func ListSymbol(t Time, symbol book.Symbol, l Listing) Command {
	return Command{Time: t, Kind: List, Symbol: symbol, Order: book.Order{
		Key: book.SelfTradeKey(l.Name), Price: l.PrevClose, Flags: book.Flags(bit(l.Eligible)), Broker: l.MarketMaker,
		MinQty: l.Guarantee, Show: book.Qty(l.Participation), Stop: l.Tick, Qty: l.Lot,
	}}
}

// Listing returns the reference data of a List command.
func (c *Command) Listing() Listing {
	o := &c.Order
	return Listing{Name(o.Key), o.Price, o.Flags != 0, o.Broker, o.MinQty, int32(o.Show), o.Stop, o.Qty}
}

// StartDay returns the command that starts a day at midnight; see Venue.Plan. If the current day has begun, it first
// runs to its end. A day has begun once the clock has moved, or once any command other than StartDay, SetVenue and
// ListSymbol has come since midnight. If it has not begun, the command only gives the current day its date and its
// plan.
func StartDay(d Day) Command {
	c := Command{Kind: NewDay, ID: book.OrderID(d.Freeze), Order: book.Order{Expire: d.Date}}
	binary.LittleEndian.PutUint64(c.Order.Key[:], uint64(d.Close))
	c.Order.Show, c.Order.MinQty = book.Qty(d.Seed>>32), book.Qty(d.Seed)
	return c
}

// Day returns the plan of a NewDay command.
func (c *Command) Day() Day {
	seed := uint64(uint32(c.Order.Show))<<32 | uint64(uint32(c.Order.MinQty))
	return Day{c.Order.Expire, Time(binary.LittleEndian.Uint64(c.Order.Key[:])), Time(c.ID), seed}
}

// SetVenue returns the command that replaces the venue's parameters from the next StartDay on. The venue must be valid.
// Send the command with Appendage{Venue: v}. The command alone holds only the parameters that the first version of the
// journal knew, so without the appendage it is rejected for a venue that has a Model.
func SetVenue(t Time, v Venue) Command {
	if v.hasOwnModel() {
		v = modelLeftOut
	}
	c := Command{Time: t, Kind: ChangeVenue, ID: book.OrderID(v.Trigger) | book.OrderID(v.PennyTrigger)<<32}
	o := &c.Order
	o.Price, o.Qty = book.Price(v.ImbalanceStart/millisecond), book.Qty(v.ImbalanceEvery/millisecond)
	o.Show, o.MinQty = book.Qty(v.FreezeFrom/millisecond), book.Qty(v.FreezeTo/millisecond)
	o.Stop, o.Expire, o.Broker = book.Price(v.Bound), book.Date(v.PennyBound), book.Broker(v.TriggerTicks)
	for i, on := range v.switches() {
		o.Flags |= book.Flags(bit(*on)) << i
	}
	return c
}

// modelLeftOut stands in a command, or in the header of a snapshot, for a venue that does not fit there. It is not valid.
var modelLeftOut = Venue{TriggerTicks: math.MaxUint16}

// Venue returns the parameters that a ChangeVenue command holds itself; see VenueWith.
func (c *Command) Venue() Venue {
	o := &c.Order
	v := Venue{
		Trigger: Percent(c.ID), PennyTrigger: Percent(c.ID >> 32),
		ImbalanceStart: Time(o.Price) * millisecond, ImbalanceEvery: Time(o.Qty) * millisecond,
		FreezeFrom: Time(o.Show) * millisecond, FreezeTo: Time(o.MinQty) * millisecond,
		Bound: Percent(o.Stop), PennyBound: Percent(o.Expire), TriggerTicks: int32(o.Broker),
	}
	for i, on := range v.switches() {
		*on = o.Flags>>i&1 != 0
	}
	return v
}

const millisecond = book.Second / 1000

// switches lists the venue's yes-or-no parameters in the order of their stored bits.
func (v *Venue) switches() [7]*bool {
	return [...]*bool{
		&v.Plain, &v.TriggerOnLastSale, &v.PriceBeforeBroker, &v.PassivePegs,
		&v.CancelInExtension, &v.OffsetOrders, &v.NeedsMarketMaker,
	}
}

func bit(on bool) uint8 {
	if on {
		return 1
	}
	return 0
}
