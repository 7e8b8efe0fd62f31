package gateway

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/ouch"
	"github.com/lastcall/lastcall/market"
)

const snapshotVersion = 1

var errSnapshot = errors.New("the gateway's part of the snapshot is damaged")

// AppendSnapshot implements engine.Sink. The streams stay in their files: it holds only how far each had come.
func (l *Ledger) AppendSnapshot(dst []byte) []byte {
	dst = appendNumbers(dst, snapshotVersion, uint64(l.day), uint64(l.partition), uint64(len(l.numbers)), uint64(len(l.users)))
	for number, s := range l.symbols {
		if s.name != (market.Name{}) {
			dst = appendNumbers(append(dst, s.name[:]...), uint64(number), uint64(s.last))
		}
	}
	for _, u := range l.users {
		dst = append(appendText(dst, u.name), bit(u.disabled))
		for _, p := range u.ports {
			dst = l.appendPort(dst, p)
		}
	}
	return dst
}

func (l *Ledger) appendPort(dst []byte, p *port) []byte {
	var mark []byte
	if p.stream != nil {
		mark = p.stream.AppendMark(nil)
	}
	channels := len(p.nextRef)
	for channels > 0 && p.nextRef[channels-1] == 0 {
		channels--
	}
	dst = append(appendText(dst, string(mark)), bit(p.disabled))
	dst = appendNumbers(appendNumbers(dst, uint64(channels), uint64(p.orders.count)), p.nextRef[:channels]...)
	for o := range l.orders.all(&p.orders) {
		entry := market.Command{ID: o.id, Order: o.terms, Symbol: o.symbol}
		dst, _ = entry.AppendBinary(dst) // It never fails.
		dst = append(append(dst, o.clOrdID[:]...), o.side, o.tif, o.display, o.capacity, o.sweep, bit(o.detailed))
		dst = appendNumbers(dst, uint64(o.ref), uint64(o.open), uint64(o.filled), uint64(o.decremented), o.orderRef, uint64(o.group))
		dst = appendText(dst, l.memos[o.id])
	}
	return dst
}

// Restore implements engine.Sink. The ledger must be new.
func (l *Ledger) Restore(state []byte) error {
	r := reader{rest: state}
	if version := r.number(1<<64 - 1); !r.damaged && version != snapshotVersion {
		return fmt.Errorf("the gateway's part of the snapshot has version %d, and this program reads %d", version, snapshotVersion)
	}
	l.day, l.partition = book.Date(r.number(9999_12_31)), uint8(r.number(255))
	symbols, users := r.number(1<<16), r.number(MaxUsers)
	for ; symbols > 0 && !r.damaged; symbols-- {
		name, number := market.Name(r.bytes(len(market.Name{}))), book.Symbol(r.number(1<<16-1))
		l.addSymbol(number, symbol{name, book.Price(r.number(uint64(book.MaxPrice)))})
	}
	for ; users > 0 && !r.damaged; users-- {
		u := l.addUser(r.text())
		u.disabled = r.flag()
		for _, p := range u.ports {
			if err := l.restorePort(&r, p); err != nil {
				return err
			}
		}
	}
	if r.damaged || len(r.rest) > 0 {
		return errSnapshot
	}
	return nil
}

func (l *Ledger) restorePort(r *reader, p *port) (err error) {
	if mark := r.text(); mark != "" {
		if p.stream, _, err = l.store.Restore([]byte(mark), 0); err != nil {
			return err
		}
	}
	p.disabled = r.flag()
	channels, orders := r.number(uint64(len(p.nextRef))), r.number(1<<32)
	for channel := range channels {
		p.nextRef[channel] = r.number(1 << 32)
	}
	for ; orders > 0 && !r.damaged; orders-- {
		var entry market.Command
		if entry.UnmarshalBinary(r.bytes(market.CommandSize)) != nil || int(entry.Symbol) >= len(l.symbols) ||
			entry.ID>>40 != book.OrderID(p.number) || l.orders.find(entry.ID) != nil {
			return errSnapshot
		}
		o := l.orders.add(&p.orders, entry.ID)
		o.terms, o.symbol, o.clOrdID = entry.Order, entry.Symbol, ouch.ClOrdID(r.bytes(len(o.clOrdID)))
		codes := r.bytes(5)
		o.side, o.tif, o.display, o.capacity, o.sweep, o.detailed = codes[0], codes[1], codes[2], codes[3], codes[4], r.flag()
		ref := ouch.Ref(r.number(1<<32 - 1))
		if ref != o.ref && l.orders.find(orderID(p.number, o.channel(), ref)) != nil {
			return errSnapshot
		}
		l.orders.rename(o, ref)
		o.open, o.filled, o.decremented = r.qty(), r.qty(), r.qty()
		o.orderRef, o.group = r.number(1<<64-1), uint16(r.number(1<<16-1))
		if memo := r.text(); memo != "" {
			l.memos[o.id] = memo
		}
	}
	return nil
}

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

func appendText(dst []byte, text string) []byte {
	return append(appendNumbers(dst, uint64(len(text))), text...)
}

// reader reads a snapshot. Past the first damage it gives zeros.
type reader struct {
	rest    []byte
	damaged bool
}

func (r *reader) number(most uint64) uint64 {
	n, size := binary.Uvarint(r.rest)
	if r.damaged = r.damaged || size <= 0 || n > most; r.damaged {
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

func (r *reader) bytes(n int) []byte {
	if r.damaged = r.damaged || n > len(r.rest); r.damaged {
		return make([]byte, n)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) text() string  { return string(r.bytes(int(r.number(254)))) }
func (r *reader) flag() bool    { return r.number(1) == 1 }
func (r *reader) qty() book.Qty { return book.Qty(r.number(1<<31 - 1)) }
