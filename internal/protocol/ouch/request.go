package ouch

import (
	"slices"

	"github.com/lastcall/lastcall/market"
)

// RequestType is the type of an inbound message.
type RequestType byte

// The inbound messages.
const (
	Enter        RequestType = 'O'
	Replace      RequestType = 'U'
	Cancel       RequestType = 'X'
	Modify       RequestType = 'M'
	MassCancel   RequestType = 'C'
	Disable      RequestType = 'D'
	Enable       RequestType = 'E'
	AccountQuery RequestType = 'Q'
)

var requestLayouts = [256]layout{
	Enter: {45, required}, Replace: {38, required}, Cancel: {9, optional}, Modify: {10, optional},
	MassCancel: {17, required}, Disable: {9, required}, Enable: {9, required}, AccountQuery: {1, optional},
}

// TakesRef reports whether a request of this type uses up its Ref, and so is dropped when it is sent again.
func (t RequestType) TakesRef() bool { return t != Cancel && t != Modify && t != AccountQuery }

// Request is any inbound message. The fields that its type lacks are zero.
type Request struct {
	Type RequestType
	// Ref is the number that the request takes; in a Cancel or a Modify, the order's.
	Ref Ref
	// Existing is the order that a Replace replaces.
	Existing Ref

	Side   byte
	Qty    uint32
	Symbol market.Name
	Price  uint64

	TIF, Display, Capacity, Sweep, CrossType byte

	ClOrdID ClOrdID
	Firm    Firm
	Options Options
}

// Decode reads a message. Options then shares msg's memory.
func (r *Request) Decode(msg []byte) error {
	if len(msg) == 0 || len(msg) > MaxRequest {
		return ErrLength
	}
	options, err := requestLayouts[msg[0]].split(msg)
	if err != nil {
		return err
	}
	*r = Request{Type: RequestType(msg[0]), Options: options}
	if r.Type != AccountQuery {
		r.Ref = Ref(be.Uint32(msg[1:]))
	}
	switch r.Type {
	case Enter:
		r.Side, r.Qty, r.Symbol, r.Price = msg[5], be.Uint32(msg[6:]), market.Name(msg[10:]), be.Uint64(msg[18:])
		r.TIF, r.Display, r.Capacity, r.Sweep, r.CrossType = msg[26], msg[27], msg[28], msg[29], msg[30]
		r.ClOrdID = ClOrdID(msg[31:])
	case Replace:
		r.Existing, r.Ref = r.Ref, Ref(be.Uint32(msg[5:]))
		r.Qty, r.Price = be.Uint32(msg[9:]), be.Uint64(msg[13:])
		r.TIF, r.Display, r.Sweep, r.ClOrdID = msg[21], msg[22], msg[23], ClOrdID(msg[24:])
	case Cancel:
		r.Qty = be.Uint32(msg[5:])
	case Modify:
		r.Side, r.Qty = msg[5], be.Uint32(msg[6:])
	case MassCancel:
		r.Firm, r.Symbol = Firm(msg[5:]), market.Name(msg[9:])
	case Disable, Enable:
		r.Firm = Firm(msg[5:])
	}
	return nil
}

// Append appends the message, always with its appendage length.
func (r *Request) Append(dst []byte) []byte {
	dst = append(dst, byte(r.Type))
	if r.Type == Replace {
		dst = be.AppendUint32(dst, uint32(r.Existing))
	}
	if r.Type != AccountQuery {
		dst = be.AppendUint32(dst, uint32(r.Ref))
	}
	switch r.Type {
	case Enter:
		dst = be.AppendUint32(append(dst, r.Side), r.Qty)
		dst = be.AppendUint64(append(dst, r.Symbol[:]...), r.Price)
		dst = append(append(dst, r.TIF, r.Display, r.Capacity, r.Sweep, r.CrossType), r.ClOrdID[:]...)
	case Replace:
		dst = be.AppendUint64(be.AppendUint32(dst, r.Qty), r.Price)
		dst = append(append(dst, r.TIF, r.Display, r.Sweep), r.ClOrdID[:]...)
	case Cancel:
		dst = be.AppendUint32(dst, r.Qty)
	case Modify:
		dst = be.AppendUint32(append(dst, r.Side), r.Qty)
	case MassCancel:
		dst = append(append(dst, r.Firm[:]...), r.Symbol[:]...)
	case Disable, Enable:
		dst = append(dst, r.Firm[:]...)
	}
	return appendOptions(dst, r.Options)
}

// Channel returns the UserRefIdx: the channel of the port within which the request's Refs count.
func (r *Request) Channel() uint8 {
	if len(r.Options) == 0 {
		return 0
	}
	return uint8(r.Options.Number(TagChannel))
}

// WithMemo returns the request with a text that its answer will echo, cut to MaxMemo bytes.
// The replies about an order that was entered with a memo carry our own outbound tags.
func (r Request) WithMemo(text string) Request {
	r.Options = slices.Clip(r.Options).With(TagMemo, []byte(text[:min(len(text), MaxMemo)]))
	return r
}

// NewCancel returns the request that cancels all that is open of an order.
func NewCancel(ref Ref) Request { return Request{Type: Cancel, Ref: ref} }
