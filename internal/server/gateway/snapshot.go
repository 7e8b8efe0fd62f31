package gateway

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// A ledger writes the first version until it is upgraded. The second adds to the end of each order and each port.
const (
	firstSnapshotVersion = 1
	snapshotVersion      = 2
)

var errSnapshot = errors.New("the gateway's part of the snapshot is damaged")

// AppendSnapshot implements engine.Sink. The streams stay in their files: it holds only how far each had come.
func (l *Ledger) AppendSnapshot(dst []byte) []byte {
	version := uint64(firstSnapshotVersion)
	if l.upgraded {
		version = snapshotVersion
	}
	dst = appendNumbers(dst, version, uint64(l.day), uint64(l.partition), uint64(len(l.numbers)), uint64(len(l.users)))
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
		if l.upgraded {
			dst = l.appendAnnex(dst, o)
		}
	}
	if l.upgraded {
		dst = l.appendSessions(dst, p)
	}
	return dst
}

func (l *Ledger) appendAnnex(dst []byte, o *order) []byte {
	dst = append(appendNumbers(dst, uint64(o.value)), bit(o.annexed))
	if !o.annexed {
		return dst
	}
	a := l.annexes[o.id]
	return appendNumbers(appendBlock(dst, a.preface), uint64(a.expireAt), uint64(a.entered), uint64(a.unvalued))
}

func (l *Ledger) appendSessions(dst []byte, p *port) []byte {
	dst = appendBlock(append(dst, bit(p.asked), bit(p.attended)), p.preface)
	dst = appendNumbers(dst, uint64(p.expireAt), uint64(p.copyOf), uint64(p.routine), uint64(p.keepFrom), uint64(len(p.past)))
	for _, day := range p.past {
		dst = append(appendBlock(appendNumbers(dst, uint64(day.Date), uint64(day.Partition)), day.mark), bit(day.quiet))
		l.store.Keep(day.Date, p.streamName(), l.day)
	}
	return dst
}

// Restore implements engine.Sink. The ledger must be new.
func (l *Ledger) Restore(state []byte) error {
	r := reader{rest: state}
	version := r.number(1<<64 - 1)
	if !r.damaged && (version < firstSnapshotVersion || version > snapshotVersion) {
		return fmt.Errorf("the gateway's part of the snapshot has version %d, and this program reads up to %d", version, snapshotVersion)
	}
	l.upgraded, l.day, l.partition = version > firstSnapshotVersion, r.date(), uint8(r.number(255))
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
	l.indexCopies()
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
		if l.upgraded {
			l.restoreAnnex(r, o)
		}
	}
	if l.upgraded {
		l.restoreSessions(r, p)
	}
	return nil
}

func (l *Ledger) restoreAnnex(r *reader, o *order) {
	o.value = r.value()
	if r.flag() {
		*l.annexOf(o) = annex{preface: slices.Clone(r.block()), expireAt: r.time(), entered: r.date(), unvalued: r.qty()}
		l.watchExpiry(o)
	}
}

func (l *Ledger) restoreSessions(r *reader, p *port) {
	p.asked, p.attended, p.preface, p.expireAt = r.flag(), r.flag(), slices.Clone(r.block()), r.time()
	p.copyOf, p.routine, p.keepFrom = book.Broker(r.number(uint64(book.MaxBroker))), int(r.number(255)), r.date()
	for days := r.number(1 << 32); days > 0 && !r.damaged; days-- {
		p.past = append(p.past, Day{Date: r.date(), Partition: uint8(r.number(255)), mark: slices.Clone(r.block()), quiet: r.flag()})
	}
}
