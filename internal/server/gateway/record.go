package gateway

import (
	"errors"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// RecordKind tells apart what the stream of a FIX port holds. It is a record's first byte, which for an OUCH reply
// is a letter. The layouts are stored, so one never changes: a new one takes a new kind.
type RecordKind byte

// The kinds of record. All but the first appear only once the ledger has been upgraded.
const (
	ReplyRecord   RecordKind = 0   // Reply
	StartRecord   RecordKind = '=' // Port: it follows the start of each day, and the upgrade
	RemarkRecord  RecordKind = '#' // Time and Remark
	CarriedRecord RecordKind = '+' // Order: the one that the next reply restates
	CopyRecord    RecordKind = '&' // Order and Reply: a fill of the broker whose drop copy this port is

	BrokenRecord     RecordKind = '!' // Time, Reason and Reply: a fill of the port's own that has been broken
	BrokenCopyRecord RecordKind = '%' // the same with Order, for the fill of a CopyRecord
)

// Record is one message of a FIX port's stream. Its kind says which fields are set.
type Record struct {
	Kind   RecordKind
	Time   book.Time
	Port   uint16
	Reason byte // as in ouch.BreakReasons
	Reply  ouch.Reply
	Remark Remark
	Order  OrderFacts
}

// Remark is what a FIX session journals about itself. The ledger copies it into the port's stream, in its place
// among the replies, and does not read its Text.
type Remark struct {
	Role     Role
	KeepFrom book.Date // with Opening: the port's streams are needed from this day on
	ExpireAt book.Time // with Preface: when on its last day the order is to be cancelled; zero for no such time
	Text     []byte
}

// Role is what a remark means to the gateway.
type Role uint8

// The roles. Their numbers are stored.
const (
	Aside    Role = iota // nothing
	Response             // it answers a client's message, and so counts against the user's message rate
	Preface              // it describes the request that follows, and is kept with the order if that is accepted
	Opening              // a client is there from now on
	Closing              // the client is gone. With no Text, it was a crash or a failover that cut it off
)

// MaxRemark is the length of the longest Text, which with its framing must fit in a note.
const MaxRemark = engine.MaxNote - 32

// OrderFacts describe an order to a session that has not followed it from its entry.
type OrderFacts struct {
	Port    uint16
	Serial  uint64    // tells it from the port's other orders of that day; zero for a market maker, who has no order
	Entered book.Date // the day of its entry

	User    string
	ClOrdID ouch.ClOrdID
	Symbol  market.Name
	Side    byte // as in OUCH
	Price   book.Price
	Type    book.OrderType
	Preface []byte // of its last accepted request, if that had one

	Open, Filled book.Qty
	Valued       book.Qty // the filled shares whose price is known: all but those from before the upgrade
	Value        int64    // their sum of shares times price
}

var errRecord = errors.New("a record of the FIX port's stream is damaged")

// Decode reads a record. Its slices then share the memory of data.
func (r *Record) Decode(data []byte) error {
	if len(data) == 0 {
		return errRecord
	}
	*r = Record{Kind: RecordKind(data[0])}
	in := reader{rest: data[1:]}
	switch r.Kind {
	case StartRecord:
		r.Port = uint16(in.number(1<<16 - 1))
	case RemarkRecord:
		r.Time = book.Time(in.number(1<<63 - 1))
		r.Remark = in.remark()
	case CarriedRecord, CopyRecord:
		r.Order = in.facts()
	case BrokenRecord, BrokenCopyRecord:
		r.Time, r.Reason, r.Order = book.Time(in.number(1<<63-1)), byte(in.number(255)), in.facts()
		if !in.damaged {
			return r.Reply.Decode(in.rest)
		}
	default:
		r.Kind, in.rest = ReplyRecord, data
	}
	if in.damaged {
		return errRecord
	}
	if r.Kind == ReplyRecord || r.Kind == CopyRecord {
		if err := r.Reply.Decode(in.rest); err != nil {
			return err
		}
		r.Time = r.Reply.Time
	}
	return nil
}

func (m *Remark) append(dst []byte) []byte {
	return appendBlock(appendNumbers(dst, uint64(m.Role), uint64(m.KeepFrom), uint64(m.ExpireAt)), m.Text)
}

func (r *reader) remark() Remark {
	return Remark{Role: Role(r.number(uint64(Closing))), KeepFrom: r.date(), ExpireAt: r.time(), Text: r.block()}
}

func (f *OrderFacts) append(dst []byte) []byte {
	dst = appendText(appendNumbers(dst, uint64(f.Port), f.Serial, uint64(f.Entered)), f.User)
	dst = append(append(dst, f.ClOrdID[:]...), f.Symbol[:]...)
	dst = appendBlock(appendNumbers(dst, uint64(f.Side), uint64(f.Price), uint64(f.Type)), f.Preface)
	return appendNumbers(dst, uint64(f.Open), uint64(f.Filled), uint64(f.Valued), uint64(f.Value))
}

func (r *reader) facts() OrderFacts {
	return OrderFacts{
		Port: uint16(r.number(1<<16 - 1)), Serial: r.number(1 << 40), Entered: r.date(), User: r.text(),
		ClOrdID: ouch.ClOrdID(r.bytes(len(ouch.ClOrdID{}))), Symbol: market.Name(r.bytes(len(market.Name{}))),
		Side: byte(r.number(255)), Price: book.Price(r.number(1<<31 - 1)), Type: book.OrderType(r.number(255)), Preface: r.block(),
		Open: r.qty(), Filled: r.qty(), Valued: r.qty(), Value: r.value(),
	}
}
