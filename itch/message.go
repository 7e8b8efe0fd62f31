package itch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"github.com/lastcall/lastcall/book"
)

// Message is a pointer to one of this package's message types. Tell them apart with a type switch.
type Message interface {
	// Type returns the letter that the message starts with.
	Type() byte
	// Head returns the fields that all messages have.
	Head() *Header

	// layout visits the fields after the header, in their order on the wire.
	layout(*fields)
}

// Header follows the type letter in every message.
type Header struct {
	Locate   book.Symbol // the symbol's number for the day; zero in a message about the whole market
	Tracking uint16      // internal to the exchange; zero on our feed
	Time     book.Time
}

// Head returns h.
func (h *Header) Head() *Header { return h }

const (
	headerSize = 11
	// maxSize is far above any message there is, and far below the lengths that a file of text seems to start with.
	maxSize = 1024
)

// Unknown is a message of a type, or of a version of one of ours, that this package does not know. Skip it.
type Unknown struct {
	Header
	Letter byte
	Body   []byte // all that follows the header
}

// Type returns the letter.
func (m *Unknown) Type() byte { return m.Letter }

func (m *Unknown) layout(f *fields) { f.rest("body", &m.Body) }

// kind describes the messages of one type letter.
type kind struct {
	name string
	size int
	new  func() Message
}

func kindOf[T any, M interface {
	*T
	Message
}](name string, size int) kind {
	return kind{name, size, func() Message { return M(new(T)) }}
}

var kinds = [256]kind{
	'S': kindOf[SystemEvent]("system_event", 12),
	'R': kindOf[Directory]("directory", 39),
	'H': kindOf[TradingAction]("trading_action", 25),
	'Y': kindOf[RegSHO]("reg_sho", 20),
	'L': kindOf[ParticipantPosition]("participant_position", 26),
	'V': kindOf[BreakerLevels]("breaker_levels", 35),
	'W': kindOf[BreakerBreach]("breaker_breach", 12),
	'K': kindOf[IPOQuoting]("ipo_quoting", 28),
	'J': kindOf[AuctionCollar]("auction_collar", 35),
	'h': kindOf[OperationalHalt]("operational_halt", 21),
	'A': kindOf[AddOrder]("add", addSize),
	'F': kindOf[AddOrder]("add", attributedAddSize),
	'E': kindOf[Executed]("executed", executedSize),
	'C': kindOf[ExecutedAt]("executed_at", executedAtSize),
	'X': kindOf[Cancel]("cancel", cancelSize),
	'D': kindOf[Delete]("delete", deleteSize),
	'U': kindOf[Replace]("replace", 35),
	'P': kindOf[Trade]("trade", tradeSize),
	'Q': kindOf[CrossTrade]("cross_trade", 40),
	'B': kindOf[BrokenTrade]("broken_trade", 19),
	'I': kindOf[NOII]("noii", 50),
	'N': kindOf[RetailInterest]("retail_interest", 20),
	'O': kindOf[DirectListing]("direct_listing", 48),

	'd': kindOf[Day]("day", 16),
	'r': kindOf[PreviousClose]("previous_close", 24),
	'e': kindOf[Eligibility]("eligibility", 21),
	's': kindOf[SymbolState]("state", 21),
	'i': kindOf[Imbalance]("imbalance", 63),
	'c': kindOf[ImbalanceCleared]("imbalance_cleared", 20),
	'x': kindOf[Extension]("extension", 37),
	'p': kindOf[ClosingPrice]("close", 32),
	'v': kindOf[Summary]("summary", 32),
	'b': kindOf[BreakDetail]("break_detail", 44),
	't': kindOf[TradeDetail]("trade_detail", tradeDetailSize),
}

// typeName returns the word for a message's type in AppendText and AppendJSON, such as "add".
func typeName(m Message) string {
	if _, unknown := m.(*Unknown); unknown {
		return "unknown"
	}
	return kinds[m.Type()].name
}

// Decoder decodes messages without allocating. Its zero value is ready.
type Decoder struct {
	fields  fields
	reused  [256]Message
	unknown Unknown
}

// Decode decodes one message, given without its length. The result is valid until the next call.
func (d *Decoder) Decode(b []byte) (Message, error) {
	if len(b) == 0 {
		return nil, errors.New("the message is empty")
	}
	letter := b[0]
	k := &kinds[letter]
	var m Message
	switch {
	case k.new == nil || ours(letter) && len(b) > headerSize && b[headerSize] != Version:
		isLetter := 'A' <= letter && letter <= 'Z' || 'a' <= letter && letter <= 'z'
		if !isLetter || len(b) < headerSize || len(b) > maxSize {
			return nil, fmt.Errorf("%d bytes that start with %q are not an ITCH 5.0 message", len(b), b[:1])
		}
		d.unknown.Letter, m = letter, &d.unknown
	case len(b) != k.size:
		return nil, fmt.Errorf("a message of type %c (%s) has %d bytes, not %d", letter, k.name, len(b), k.size)
	default:
		if d.reused[letter] == nil {
			d.reused[letter] = k.new()
		}
		m = d.reused[letter]
	}
	be := binary.BigEndian
	*m.Head() = Header{book.Symbol(be.Uint16(b[1:])), be.Uint16(b[3:]), book.Time(be.Uint64(b[3:]) & timeMask)}
	d.fields = fields{mode: decoding, buf: b[headerSize:]}
	m.layout(&d.fields)
	if d.fields.err != nil {
		return nil, fmt.Errorf("a message of type %c (%s): %w", letter, k.name, d.fields.err)
	}
	return m, nil
}

// The time takes six bytes, which share a word with the two of the tracking number.
const timeMask = 1<<48 - 1

// Messages decodes messages that each follow their length, as an Encoder appends them. An error is the last item.
func Messages(frames []byte) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		var d Decoder
		for rest := frames; len(rest) > 0; {
			if len(rest) < 2 || len(rest)-2 < int(binary.BigEndian.Uint16(rest)) {
				yield(nil, errors.New("the last message is cut short"))
				return
			}
			end := 2 + int(binary.BigEndian.Uint16(rest))
			if m, err := d.Decode(rest[2:end]); !yield(m, err) || err != nil {
				return
			}
			rest = rest[end:]
		}
	}
}

// Append appends a message as it is on the wire, without its length.
func Append(dst []byte, m Message) []byte { return new(fields).encode(dst, m) }

func (f *fields) encode(dst []byte, m Message) []byte {
	h, be := m.Head(), binary.BigEndian
	dst = be.AppendUint16(append(dst, m.Type()), uint16(h.Locate))
	*f = fields{mode: encoding, buf: be.AppendUint64(dst, uint64(h.Tracking)<<48|uint64(h.Time)&timeMask)}
	m.layout(f)
	dst, f.buf = f.buf, nil
	return dst
}
