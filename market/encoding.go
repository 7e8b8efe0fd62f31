package market

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// CommandSize is the length of a command's binary form.
const CommandSize = 64

// AppendBinary appends the command's stored form: its fields in order, little-endian. It never fails.
func (c *Command) AppendBinary(dst []byte) ([]byte, error) {
	dst = slices.Grow(dst, CommandSize)[:len(dst)+CommandSize]
	b, o, le := (*[CommandSize]byte)(dst[len(dst)-CommandSize:]), &c.Order, binary.LittleEndian
	le.PutUint64(b[0:], uint64(c.Time))
	le.PutUint64(b[8:], uint64(c.ID))
	le.PutUint32(b[16:], uint32(o.Price))
	le.PutUint32(b[20:], uint32(o.Qty))
	b[24], b[25] = byte(o.Side), byte(o.TIF)
	le.PutUint16(b[26:], uint16(o.Broker))
	b[28], b[29], b[30], b[31] = byte(o.Flags), byte(o.Type), byte(o.Peg), byte(o.Seek)
	b[32], b[33], b[34], b[35] = byte(o.Protection), byte(o.SelfTrade), byte(o.Terms), byte(o.Cross)
	le.PutUint32(b[36:], uint32(o.Show))
	le.PutUint32(b[40:], uint32(o.MinQty))
	le.PutUint32(b[44:], uint32(o.Stop))
	le.PutUint32(b[48:], uint32(o.Expire))
	*(*book.SelfTradeKey)(b[52:]) = o.Key
	le.PutUint16(b[60:], uint16(c.Symbol))
	b[62], b[63] = byte(c.Kind), byte(c.Reason)
	return dst, nil
}

// UnmarshalBinary reads what AppendBinary wrote.
func (c *Command) UnmarshalBinary(b []byte) error {
	if len(b) != CommandSize {
		return fmt.Errorf("a command is %d bytes, not %d", CommandSize, len(b))
	}
	o, le := &c.Order, binary.LittleEndian
	c.Time, c.ID = Time(le.Uint64(b[0:])), book.OrderID(le.Uint64(b[8:]))
	o.Price, o.Qty = book.Price(le.Uint32(b[16:])), book.Qty(le.Uint32(b[20:]))
	o.Side, o.TIF, o.Broker = book.Side(b[24]), book.TimeInForce(b[25]), book.Broker(le.Uint16(b[26:]))
	o.Flags, o.Type, o.Peg, o.Seek = book.Flags(b[28]), book.OrderType(b[29]), book.Peg(b[30]), book.Seek(b[31])
	o.Protection, o.SelfTrade = book.Protection(b[32]), book.SelfTrade(b[33])
	o.Terms, o.Cross = book.Terms(b[34]), book.CrossType(b[35])
	o.Show, o.MinQty = book.Qty(le.Uint32(b[36:])), book.Qty(le.Uint32(b[40:]))
	o.Stop, o.Expire = book.Price(le.Uint32(b[44:])), book.Date(le.Uint32(b[48:]))
	o.Key = book.SelfTradeKey(b[52:])
	c.Symbol, c.Kind, c.Reason = book.Symbol(le.Uint16(b[60:])), CommandKind(b[62]), book.Reason(b[63])
	return nil
}
