package engine

import (
	"encoding/binary"
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/hosted"
	"github.com/lastcall/lastcall/market"
)

// form says how much of a command the log stores. A journal's cost is mostly that of its pages, and nearly every
// command is an order with no attribute, or a cancel, at the time of the command before it.
type form uint8

const (
	fullForm  form = iota // 64 bytes: Command.AppendBinary
	orderForm             // 24 bytes: the id form, then side, time in force, broker, price and quantity
	idForm                // 12 bytes: id, symbol, kind and reason

	orderFormSize, idFormSize = 24, 12
)

func (f form) size() int { return [...]int{market.CommandSize, orderFormSize, idFormSize}[f] }

// In the log, two bits of a record's tag hold the form of its command.
const formShift, formMask = 13, 3 << 13

func splitTag(stored uint16) (tag, form) {
	return tag(stored &^ formMask), form(stored & formMask >> formShift)
}

func hasAttribute(o *book.Order) bool {
	w := (*hosted.AttributeWords)(unsafe.Pointer(&o.Flags))
	return w[0]|w[1]|w[2]|w[3] != 0
}

func joinTag(t tag, f form) uint16 { return uint16(t) | uint16(f)<<formShift }

// pack writes the tags and then the commands, each in its shortest form, and returns how many bytes that took.
// There must be room for the full form of all. The time is that of the first command.
func pack(dst []byte, commands []market.Command, tags []tag, time market.Time) int {
	le, end := binary.LittleEndian, len(tags)*tagSize
	for i, t := range tags {
		c := &commands[i]
		o := &c.Order
		if hasAttribute(o) || c.Time != time {
			le.PutUint16(dst[i*tagSize:], joinTag(t, fullForm))
			_, _ = c.AppendBinary(dst[:end]) // It never fails, and dst has the room.
			time, end = c.Time, end+market.CommandSize
			continue
		}
		// The order form is always written, and cut to the id form if the rest is zero. That takes no branch, and the
		// processor could not predict whether an order or a cancel comes next.
		symbolKindReason := uint32(c.Symbol) | uint32(c.Kind)<<16 | uint32(c.Reason)<<24
		sideTIFBroker := uint32(o.Side) | uint32(o.TIF)<<8 | uint32(o.Broker)<<16
		priceQty := uint64(uint32(o.Price)) | uint64(o.Qty)<<32
		b := (*[orderFormSize]byte)(dst[end:])
		le.PutUint64(b[0:], uint64(c.ID))
		le.PutUint32(b[8:], symbolKindReason)
		le.PutUint32(b[12:], sideTIFBroker)
		le.PutUint64(b[16:], priceQty)
		shorter := 0 // one for the id form, whose number follows that of the order form
		if uint64(sideTIFBroker)|priceQty == 0 {
			shorter = 1
		}
		le.PutUint16(dst[i*tagSize:], joinTag(t, orderForm+form(shorter)))
		end += orderFormSize - shorter*(orderFormSize-idFormSize)
	}
	return end
}

// unpack reads a command of this form into one that holds only the time of the command before it.
func (f form) unpack(c *market.Command, b []byte) {
	if f == fullForm {
		_ = c.UnmarshalBinary(b[:market.CommandSize]) // Only a wrong length fails.
		return
	}
	le, o := binary.LittleEndian, &c.Order
	c.ID, c.Symbol = book.OrderID(le.Uint64(b)), book.Symbol(le.Uint16(b[8:]))
	c.Kind, c.Reason = market.CommandKind(b[10]), book.Reason(b[11])
	if f == orderForm {
		o.Side, o.TIF, o.Broker = book.Side(b[12]), book.TimeInForce(b[13]), book.Broker(le.Uint16(b[14:]))
		o.Price, o.Qty = book.Price(le.Uint32(b[16:])), book.Qty(le.Uint32(b[20:]))
	}
}
