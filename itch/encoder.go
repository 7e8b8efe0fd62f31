package itch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// MaxEventSize is the most bytes of feed that one event causes.
const MaxEventSize = 128

// Encoder turns a market's events into its public feed. It keeps no table of orders, only of symbols.
// Its zero value is ready.
type Encoder struct {
	// Strict leaves out the messages of our own, for readers that stop at a type that they do not know.
	Strict bool

	symbols []listed // by locate
	day     dayMessages
}

// listed is what the encoder knows of a symbol.
type listed struct {
	name market.Name
	// The State of its latest TradingAction today, and what that was before its latest change of state.
	action, before byte
}

// Append appends the messages that events cause, each after its length in two bytes: the form of a file, and of the
// body of a MoldUDP64 packet. It must be given all events in order, and allocates only when a symbol is listed or
// dst lacks room.
func (e *Encoder) Append(dst []byte, events []book.Event) []byte {
	for i := range events {
		dst = slices.Grow(dst, MaxEventSize)
		switch ev := &events[i]; ev.Kind {
		case book.Accepted, book.Displayed:
			if ev.Ref != 0 {
				dst = e.add(dst, ev)
			}
		case book.Cancelled, book.Amended, book.Withdrawn:
			if ev.Ref != 0 {
				dst = reduce(dst, ev, ev.Shown)
			}
		case book.Traded:
			dst = e.trade(dst, ev)
		case book.Executed:
			dst = executedAt(dst, ev, ev.Shown, 'N')
		case book.Rejected, book.Triggered, book.Resting, market.Done:
		default:
			dst = e.announce(dst, ev)
		}
	}
	return dst
}

// The messages that make up nearly all of a feed are written in place, not through their layouts.
const (
	addSize           = 36
	attributedAddSize = 40
	executedSize      = 31
	executedAtSize    = 36
	cancelSize        = 23
	deleteSize        = 19
	tradeSize         = 44
	tradeDetailSize   = 26
)

// begin extends dst by a message, and returns that with its header filled in.
// The array is as long as the longest of them, so that no store needs a bounds check.
func begin(dst []byte, letter byte, size int, ev *book.Event) ([]byte, *[tradeSize]byte) {
	frame := (*[2 + tradeSize]byte)(dst[len(dst) : len(dst)+2+tradeSize])
	// Two stores write the five fields. The second overlaps the first, and its top two bytes are the tracking number.
	lengthTypeLocate := uint64(size)<<48 | uint64(letter)<<40 | uint64(ev.Symbol)<<24
	binary.BigEndian.PutUint64(frame[:], lengthTypeLocate)
	binary.BigEndian.PutUint64(frame[5:], uint64(ev.Time)&timeMask)
	return dst[:len(dst)+2+size], (*[tradeSize]byte)(frame[2:])
}

func (e *Encoder) name(s book.Symbol) market.Name {
	if int(s) < len(e.symbols) {
		return e.symbols[s].name
	}
	return blankName
}

var blankName = market.Name([]byte("        "))

func (e *Encoder) add(dst []byte, ev *book.Event) []byte {
	letter, size := byte('A'), addSize
	if ev.Broker != 0 && ev.Marks&book.AnonymousOrder == 0 {
		letter, size = 'F', attributedAddSize
	}
	dst, m := begin(dst, letter, size, ev)
	binary.BigEndian.PutUint64(m[11:], ev.Ref)
	m[19] = "BS"[ev.Side&1]
	binary.BigEndian.PutUint32(m[20:], uint32(ev.Shown))
	*(*market.Name)(m[24:]) = e.name(ev.Symbol)
	binary.BigEndian.PutUint32(m[32:], uint32(ev.Price))
	if letter == 'F' {
		binary.BigEndian.PutUint32(m[36:], mpid(ev.Broker))
	}
	return dst
}

// mpid returns a broker number's digits, padded on the right with spaces.
func mpid(b book.Broker) uint32 {
	const fourSpaces = 0x20202020
	text := uint32(fourSpaces)
	// The digits come last first, and each pushes the text one byte to the right.
	for ; b > 0; b /= 10 {
		text = text>>8 | uint32('0'+b%10)<<24
	}
	return text
}

// reduce takes shares off the display. It reads the same whatever the cause was.
func reduce(dst []byte, ev *book.Event, shares book.Qty) []byte {
	var m *[tradeSize]byte
	switch {
	case ev.Marks&book.Removed != 0:
		dst, m = begin(dst, 'D', deleteSize, ev)
	case shares > 0:
		dst, m = begin(dst, 'X', cancelSize, ev)
		binary.BigEndian.PutUint32(m[19:], uint32(shares))
	default:
		return dst
	}
	binary.BigEndian.PutUint64(m[11:], ev.Ref)
	return dst
}

func (e *Encoder) trade(dst []byte, ev *book.Event) []byte {
	var m *[tradeSize]byte
	switch {
	case ev.Trade == book.OpeningTrade || ev.Trade == book.ClosingTrade:
		// The pairings of a call would give away its on-close orders one by one.
		return dst
	case ev.Marks&book.Suppressed != 0 && ev.Ref == 0:
		return dst
	case ev.Marks&book.Suppressed != 0:
		return reduce(dst, ev, ev.Qty)
	case ev.Ref == 0:
		// The side is always B: the true one would tell where hidden volume rests.
		dst, m = begin(dst, 'P', tradeSize, ev)
		binary.BigEndian.PutUint64(m[11:], 0)
		m[19] = 'B'
		binary.BigEndian.PutUint32(m[20:], uint32(ev.Qty))
		*(*market.Name)(m[24:]) = e.name(ev.Symbol)
		binary.BigEndian.PutUint32(m[32:], uint32(ev.Price))
		binary.BigEndian.PutUint64(m[36:], ev.Match)
	case ev.Marks&book.OffPrice != 0:
		dst = executedAt(dst, ev, ev.Qty, 'Y')
	default:
		dst, m = begin(dst, 'E', executedSize, ev)
		putExecution(m, ev, ev.Qty)
	}
	if e.Strict {
		return dst
	}
	return detail(dst, ev)
}

func executedAt(dst []byte, ev *book.Event, shares book.Qty, printable byte) []byte {
	dst, m := begin(dst, 'C', executedAtSize, ev)
	putExecution(m, ev, shares)
	m[31] = printable
	binary.BigEndian.PutUint32(m[32:], uint32(ev.Price))
	return dst
}

func putExecution(m *[tradeSize]byte, ev *book.Event, shares book.Qty) {
	binary.BigEndian.PutUint64(m[11:], ev.Ref)
	binary.BigEndian.PutUint32(m[19:], uint32(shares))
	binary.BigEndian.PutUint64(m[23:], ev.Match)
}

func detail(dst []byte, ev *book.Event) []byte {
	buyer, seller := publicBroker(ev.Broker, ev.Marks&book.AnonymousOrder), publicBroker(ev.ContraBroker, ev.Marks&book.AnonymousContra)
	if ev.Side == book.Sell {
		buyer, seller = seller, buyer
	}
	markers := markerIf(ev.Marks&book.OddLot != 0, OddLot) |
		markerIf(ev.Marks&book.SpecialTerms != 0, SpecialTerms) |
		markerIf(ev.Marks&book.MarketMaker != 0, MarketMaker) |
		markerIf(ev.Trade == book.ClosingPriceTrade, ClosingPriceSession)
	cross := byte(' ')
	if ev.Trade == book.CrossTrade {
		cross = crossLetters[ev.Detail]
	} else if buyer == 0 && seller == 0 && markers == 0 {
		return dst
	}
	dst, m := begin(dst, 't', tradeDetailSize, ev)
	m[11] = Version
	binary.BigEndian.PutUint64(m[12:], ev.Match)
	binary.BigEndian.PutUint16(m[20:], uint16(buyer))
	binary.BigEndian.PutUint16(m[22:], uint16(seller))
	m[24], m[25] = byte(markers), cross
	return dst
}

func publicBroker(b book.Broker, anonymous book.Marks) book.Broker {
	if anonymous != 0 {
		return 0
	}
	return b
}

func markerIf(set bool, m Markers) Markers {
	if set {
		return m
	}
	return 0
}

// An encoder's stored form is its version, whether it is strict, and a name and two trading actions for each locate.
const (
	stateVersion = 1
	listedSize   = len(market.Name{}) + 2
)

// AppendBinary appends the encoder's state, for a snapshot. It never fails.
func (e *Encoder) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(dst, stateVersion, 0)
	if e.Strict {
		dst[len(dst)-1] = 1
	}
	for _, s := range e.symbols {
		dst = append(append(dst, s.name[:]...), s.action, s.before)
	}
	return dst, nil
}

// UnmarshalBinary restores what AppendBinary saved, Strict included: the encoder goes on with the same bytes.
func (e *Encoder) UnmarshalBinary(state []byte) error {
	switch {
	case len(state) > 0 && state[0] != stateVersion:
		return fmt.Errorf("the feed encoder's state has version %d, and this program reads %d", state[0], stateVersion)
	case len(state) < 2 || state[1] > 1 || (len(state)-2)%listedSize != 0:
		return errors.New("the feed encoder's state is damaged")
	}
	e.Strict, e.symbols = state[1] == 1, nil
	for s := range slices.Chunk(state[2:], listedSize) {
		e.symbols = append(e.symbols, listed{market.Name(s), s[listedSize-2], s[listedSize-1]})
	}
	return nil
}
