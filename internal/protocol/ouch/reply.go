package ouch

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// ReplyType is the type of an outbound message.
type ReplyType byte

// The outbound messages that the gateway sends.
const (
	System         ReplyType = 'S'
	Accepted       ReplyType = 'A'
	Replaced       ReplyType = 'U'
	Canceled       ReplyType = 'C'
	Executed       ReplyType = 'E'
	Broken         ReplyType = 'B'
	Rejected       ReplyType = 'J'
	CancelRejected ReplyType = 'I'
	Modified       ReplyType = 'M'
	Restated       ReplyType = 'R'
	MassCanceled   ReplyType = 'X'
	Disabled       ReplyType = 'G'
	Enabled        ReplyType = 'K'
	NextRef        ReplyType = 'Q'
)

var replyLayouts = [256]layout{
	System: {10, absent}, Accepted: {62, required}, Replaced: {66, required}, Canceled: {18, optional},
	Executed: {34, required}, Broken: {36, optional}, Rejected: {29, optional},
	CancelRejected: {13, optional}, Modified: {18, optional}, Restated: {14, required}, MassCanceled: {25, required},
	Disabled: {17, required}, Enabled: {17, required}, NextRef: {13, optional},
}

// The codes of a System message.
const (
	StartOfDay = 'S'
	EndOfDay   = 'E'
)

// BreakReasons names the codes of a Broken message.
var BreakReasons = map[byte]string{'E': "erroneous", 'C': "consent", 'S': "supervisory", 'X': "external"}

// Reply is any outbound message. The fields that its type lacks are zero.
type Reply struct {
	Type   ReplyType
	Time   book.Time
	Ref    Ref
	OldRef Ref // of Replaced
	Side   byte
	// Qty is the size in Accepted, the shares now open in Replaced and Modified, the shares removed in a
	// cancellation, and those of the fill in Executed.
	Qty    uint32
	Symbol market.Name
	Price  uint64

	TIF, Display, Capacity, Sweep, CrossType, State byte

	OrderRef uint64
	ClOrdID  ClOrdID
	// Code is the event of System, and the reason of a cancellation, of Broken or of Restated.
	Code      byte
	Reject    RejectCode
	Liquidity byte
	Match     uint64
	Firm      Firm
	Options   Options
}

// Append appends the message, with its appendage length wherever its type may have one.
func (r *Reply) Append(dst []byte) []byte {
	dst = be.AppendUint64(append(dst, byte(r.Type)), uint64(r.Time))
	switch r.Type {
	case System:
		return append(dst, r.Code)
	case Replaced:
		dst = be.AppendUint32(dst, uint32(r.OldRef))
	}
	dst = be.AppendUint32(dst, uint32(r.Ref))
	switch r.Type {
	case Accepted, Replaced:
		dst = be.AppendUint32(append(dst, r.Side), r.Qty)
		dst = be.AppendUint64(append(dst, r.Symbol[:]...), r.Price)
		dst = be.AppendUint64(append(dst, r.TIF, r.Display), r.OrderRef)
		dst = append(append(dst, r.Capacity, r.Sweep, r.CrossType, r.State), r.ClOrdID[:]...)
	case Canceled:
		dst = append(be.AppendUint32(dst, r.Qty), r.Code)
	case Executed:
		dst = be.AppendUint64(be.AppendUint32(dst, r.Qty), r.Price)
		dst = be.AppendUint64(append(dst, r.Liquidity), r.Match)
	case Broken:
		dst = append(append(be.AppendUint64(dst, r.Match), r.Code), r.ClOrdID[:]...)
	case Rejected:
		dst = append(be.AppendUint16(dst, uint16(r.Reject)), r.ClOrdID[:]...)
	case Modified:
		dst = be.AppendUint32(append(dst, r.Side), r.Qty)
	case Restated:
		dst = append(dst, r.Code)
	case MassCanceled:
		dst = append(append(dst, r.Firm[:]...), r.Symbol[:]...)
	case Disabled, Enabled:
		dst = append(dst, r.Firm[:]...)
	}
	return appendOptions(dst, r.Options)
}

// Decode reads a message. Options then shares msg's memory.
func (r *Reply) Decode(msg []byte) error {
	if len(msg) == 0 {
		return ErrLength
	}
	options, err := replyLayouts[msg[0]].split(msg)
	if err != nil {
		return err
	}
	*r = Reply{Type: ReplyType(msg[0]), Time: book.Time(be.Uint64(msg[1:])), Options: options}
	b := msg[9:]
	switch r.Type {
	case System:
		r.Code = b[0]
		return nil
	case Replaced:
		r.OldRef, b = Ref(be.Uint32(b)), b[4:]
	}
	r.Ref, b = Ref(be.Uint32(b)), b[4:]
	switch r.Type {
	case Accepted, Replaced:
		r.Side, r.Qty, r.Symbol, r.Price = b[0], be.Uint32(b[1:]), market.Name(b[5:]), be.Uint64(b[13:])
		r.TIF, r.Display, r.OrderRef = b[21], b[22], be.Uint64(b[23:])
		r.Capacity, r.Sweep, r.CrossType, r.State, r.ClOrdID = b[31], b[32], b[33], b[34], ClOrdID(b[35:])
	case Canceled:
		r.Qty, r.Code = be.Uint32(b), b[4]
	case Executed:
		r.Qty, r.Price, r.Liquidity, r.Match = be.Uint32(b), be.Uint64(b[4:]), b[12], be.Uint64(b[13:])
	case Broken:
		r.Match, r.Code, r.ClOrdID = be.Uint64(b), b[8], ClOrdID(b[9:])
	case Rejected:
		r.Reject, r.ClOrdID = RejectCode(be.Uint16(b)), ClOrdID(b[2:])
	case Modified:
		r.Side, r.Qty = b[0], be.Uint32(b[1:])
	case Restated:
		r.Code = b[0]
	case MassCanceled:
		r.Firm, r.Symbol = Firm(b), market.Name(b[4:])
	case Disabled, Enabled:
		r.Firm = Firm(b)
	}
	return nil
}

// Memo returns the memo of the request that this message answers.
func (r *Reply) Memo() (string, bool) {
	memo, ok := r.Options.Find(TagMemo)
	return string(memo), ok
}

// Reason returns the exact reason of a rejection or a cancellation. It is zero unless the request, or the order,
// had a memo, or the rejection has a code of our own.
func (r *Reply) Reason() Reason {
	if r.Reject >= privateRejects {
		return Reason(r.Reject - privateRejects)
	}
	return Reason(r.Options.Number(TagReason))
}

// Partition returns the partition that hosts the symbol of an order that was sent to the wrong one.
func (r *Reply) Partition() string {
	name, _ := r.Options.Find(TagPartition)
	return string(name)
}

// Open returns the shares still open after a fill or a cancellation of an order that has a memo.
func (r *Reply) Open() book.Qty { return book.Qty(r.Options.Number(TagOpen)) }

// WithTrade appends what Reply.Trade reads.
func (o Options) WithTrade(kind book.TradeKind, marks book.Marks, contra book.Broker) Options {
	marks &= book.Suppressed | book.MarketMaker | book.OddLot | book.SpecialTerms
	return o.WithNumber(TagTrade, uint64(kind)<<24|uint64(marks)<<16|uint64(contra))
}

// Trade describes a fill of an order that has a memo. The contra broker is zero if it is anonymous.
func (r *Reply) Trade() (kind book.TradeKind, marks book.Marks, contra book.Broker) {
	n := r.Options.Number(TagTrade)
	return book.TradeKind(n >> 24), book.Marks(n >> 16), book.Broker(n)
}

// ExecutedSide returns 'B' or 'S' for a fill of a cross, or of an order that has a memo.
func (r *Reply) ExecutedSide() byte { return byte(r.Options.Number(TagSide)) }

// Carried reports whether an Accepted message restates an order of an earlier day. Its Qty is what is still open.
func (r *Reply) Carried() bool {
	_, ok := r.Options.Find(TagCarried)
	return ok
}

// Filled returns the shares that a carried order traded on earlier days.
func (r *Reply) Filled() book.Qty { return book.Qty(r.Options.Number(TagCarried)) }

// Active reports whether a fill of an order that has a memo was the trade's active side (rule A6).
func (r *Reply) Active() bool { return r.Options.Number(TagActive) == 'Y' }
