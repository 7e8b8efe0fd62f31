package market

import (
	"encoding/binary"
	"unsafe"

	"github.com/lastcall/lastcall/book"
)

// Event is one thing that a command or the schedule caused. The events of orders are those of package book;
// the kinds below are read with the functions that they name.
type Event = book.Event

// The market's own kinds of event.
const (
	// Done answers a command that is not about an order. Detail is the command's Kind, and ID is the command's ID.
	Done book.EventKind = iota + 64
	// DayChanged marks a step of the whole day, and has no Symbol. See StepOf.
	DayChanged
	// Listed is a symbol's entry in the directory. It comes at the start of each day, or when the symbol is listed if
	// that is later. See EntryOf. It is followed by EligibilityChanged, by a book.Displayed event for each order that
	// carried over, and then by StateChanged.
	Listed
	// EligibilityChanged tells whether the symbol takes on-close orders. See EligibleOf.
	EligibilityChanged
	// StateChanged gives a symbol's new state. See StateOf.
	StateChanged
	// ImbalancePublished is the imbalance message of rule C5. See ImbalanceOf. See also IsIndication.
	ImbalancePublished
	// ImbalanceCleared ends a symbol's imbalance messages.
	ImbalanceCleared
	// Extended is the extension message of rule C7. See ExtensionOf.
	Extended
	// Closed gives the closing Price. Event.Volume returns the public volume of the call.
	Closed
	// Relisted tells that a Relist has taken effect, just before a day begins. See EntryOf.
	Relisted
	// Delisted tells that a Delist has taken effect, also just before a day begins.
	Delisted
	// TradeBroken follows the Done of a BreakTrade command. See BrokenOf.
	TradeBroken
)

// DayStep is a step of the whole day. Each happens once a day, in this order.
type DayStep uint8

// The steps, with their Canadian times. On a plain venue the first three come with the day's first command, and the others with its end.
const (
	DayBegan      DayStep = iota + 1 // before any other public event of the day; the directory follows
	OrdersOpened                     // 07:00
	TradingOpened                    // 09:30
	TradingClosed                    // 16:00
	OrdersClosed                     // 17:00; expiries follow
	DayEnded                         // 20:00: the last public event of the day
)

// StepOf reads a DayChanged event.
func StepOf(e *Event) (DayStep, book.Date) { return DayStep(e.Detail), book.Date(e.Qty) }

// Entry is a symbol's line in the day's directory.
type Entry struct {
	Name      Name
	PrevClose book.Price
	Lot       book.Qty
}

// EntryOf reads a Listed or Relisted event.
func EntryOf(e *Event) Entry {
	entry := Entry{PrevClose: e.Price, Lot: e.Qty}
	binary.LittleEndian.PutUint64(entry.Name[:], e.Match)
	return entry
}

// EligibleOf reads an EligibilityChanged event.
func EligibleOf(e *Event) bool { return e.Detail != 0 }

// State is where a symbol stands in its day.
type State uint8

// The states. Only symbols that are eligible for on-close orders pass through Imbalance and Freeze.
const (
	StateClosed State = iota
	StatePreOpen
	StateContinuous
	StateImbalance
	StateFreeze
	StateExtension
	StateClosingPrice
	StateHalted
	StateCall         // a call session after the day's first
	StateBreak        // between two sessions, before the close
	StateInterruption // a call of its own that stops continuous trading (rule V7)
)

// String returns the state's name in the text formats.
func (s State) String() string {
	names := [...]string{"closed", "pre_open", "continuous", "imbalance", "freeze", "extension", "closing_price", "halted", "call", "break", "interruption"}
	if int(s) >= len(names) {
		return "unknown"
	}
	return names[s]
}

// StateOf reads a StateChanged event.
func StateOf(e *Event) State { return State(e.Detail) }

// Imbalance is the message of rule C5. A side is book.NoSide when its volume is zero.
type Imbalance struct {
	Reference    book.Price
	Side         book.Side
	Volume       book.Volume
	Paired       book.Volume
	MarketSide   book.Side
	MarketVolume book.Volume
	Near, Far    book.Price // book.NoPrice if nothing would trade
	// Brief marks the message of rule C10, which has only the first three fields.
	Brief bool
}

// Variation returns the distance of the near price from the reference in hundredths of a percent, rounded half up.
func (i Imbalance) Variation() (hundredths int64, ok bool) {
	if i.Near == book.NoPrice || i.Reference == book.NoPrice {
		return 0, false
	}
	distance, reference := int64(max(i.Near-i.Reference, i.Reference-i.Near)), int64(i.Reference)
	return (2*distance*int64(wholePercent) + reference) / (2 * reference), true
}

// imbalanceEvent is an Event of the kind ImbalancePublished, with its fields under the names that they have there.
// A journal holds a digest of its events' bytes, so none of them can move.
type imbalanceEvent struct {
	Time                 Time
	MarketVolume, Volume book.Volume
	_                    uint64
	Paired               book.Volume
	Reference, Near, Far book.Price
	Symbol               book.Symbol
	_                    [2]book.Broker
	Kind                 book.EventKind
	Side                 book.Side
	_                    book.Reason
	Brief                uint8
	Call                 book.TradeKind // see IsIndication
	MarketSide           book.Side
}

// The two have one size, and agree on the fields that every event has. Each line is zero, or fails to compile.
const (
	_ = -(unsafe.Sizeof(imbalanceEvent{}) ^ unsafe.Sizeof(Event{}))
	_ = -(unsafe.Offsetof(imbalanceEvent{}.Symbol) ^ unsafe.Offsetof(Event{}.Symbol))
	_ = -(unsafe.Offsetof(imbalanceEvent{}.Kind) ^ unsafe.Offsetof(Event{}.Kind))
	_ = -(unsafe.Offsetof(imbalanceEvent{}.Call) ^ unsafe.Offsetof(Event{}.Trade))
)

func asImbalance(e *Event) *imbalanceEvent { return (*imbalanceEvent)(unsafe.Pointer(e)) }

// ImbalanceOf reads an ImbalancePublished event. Do not read the event's fields directly. It is not about an order, and
// its ID holds something else.
func ImbalanceOf(e *Event) Imbalance {
	i := asImbalance(e)
	return Imbalance{
		Reference: i.Reference, Side: i.Side, Volume: i.Volume, Paired: i.Paired,
		MarketSide: i.MarketSide, MarketVolume: i.MarketVolume, Near: i.Near, Far: i.Far, Brief: i.Brief != 0,
	}
}

// IsIndication reports whether an ImbalancePublished event is about a call session or a symbol's own call, and not
// about the Market-on-Close facility (rule V10). If so, the event's Trade is the kind of that call, and its reference,
// near and far prices are all the indicative price.
func IsIndication(e *Event) bool { return asImbalance(e).Call != book.ContinuousTrade }

// Extension is the message of rule C7.
type Extension struct {
	Reference book.Price
	Side      book.Side
	Volume    book.Volume
	VWAP      book.Price // rounded half up; book.NoPrice with no trade in its window
}

// ExtensionOf reads an Extended event.
func ExtensionOf(e *Event) Extension {
	return Extension{e.Price, e.Side, book.Volume(e.Contra), book.Price(e.Qty)}
}

func (e Entry) event() Event {
	return Event{Kind: Listed, Match: binary.LittleEndian.Uint64(e.Name[:]), Price: e.PrevClose, Qty: e.Lot}
}

func (i Imbalance) event() (e Event) {
	*asImbalance(&e) = imbalanceEvent{
		Kind: ImbalancePublished, Reference: i.Reference, Side: i.Side, Volume: i.Volume, Paired: i.Paired,
		MarketSide: i.MarketSide, MarketVolume: i.MarketVolume, Near: i.Near, Far: i.Far, Brief: bit(i.Brief),
	}
	return e
}

func closedEvent(price book.Price, volume book.Volume) Event {
	return Event{Kind: Closed, Price: price, Contra: book.OrderID(volume)}
}

func (x Extension) event() Event {
	return Event{Kind: Extended, Price: x.Reference, Side: x.Side, Contra: book.OrderID(x.Volume), Qty: book.Qty(x.VWAP)}
}
