package gateway

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
)

// This file is the ledger's service to FIX sessions: remarks, what is kept of an order beyond its terms, and the
// drop copy.

// annex is what only some orders need. It lies beside the order table, so that a plain order does not carry it.
type annex struct {
	preface  []byte
	expireAt book.Time
	entered  book.Date // zero for today
	unvalued book.Qty  // filled before the upgrade
}

func (n portNumber) isFIX() bool { return n%2 == 1 }

// upgrade turns on all that the first release's ledger lacked. Up to here a journal gives the same streams and
// snapshots as it did then, and a node of that release can follow it.
func (l *Ledger) upgrade() {
	if l.upgraded {
		return
	}
	l.upgraded = true
	for _, p := range l.ports {
		// A ledger that came from an old snapshot cannot know these, so every ledger forgets them.
		p.asked, p.routine = false, 0
		for o := range l.orders.all(&p.orders) {
			o.value = 0
			if o.filled > 0 {
				l.annexOf(o).unvalued = o.filled
			}
		}
		l.sendStart(p)
	}
}

// Upgraded reports whether the journal needs no UpgradeNote.
func (l *Ledger) Upgraded() bool { return l.upgraded }

func (l *Ledger) annexOf(o *order) *annex {
	if !o.annexed {
		o.annexed, l.annexes[o.id] = true, new(annex)
	}
	return l.annexes[o.id]
}

func (l *Ledger) beginRecord(kind RecordKind) []byte {
	return append(soup.Begin(l.packet[:0], soup.Sequenced), byte(kind))
}

func (l *Ledger) sendStart(p *port) {
	if l.upgraded && p.number.isFIX() && p.stream != nil {
		p.routine++
		l.sendPacket(p, appendNumbers(l.beginRecord(StartRecord), uint64(p.number)))
	}
}

// remark acts on the note of a remark or an interruption, and reports whether it could be read.
func (l *Ledger) remark(note []byte, now book.Time) bool {
	p, in := l.fixPortOf(note)
	m := Remark{Role: Closing}
	if note[0] == remarkNote {
		m = in.remark()
	}
	if in.damaged {
		return false
	}
	l.upgrade()
	switch m.Role {
	case Preface:
		p.preface, p.expireAt = append(p.preface[:0], m.Text...), m.ExpireAt
	case Opening:
		p.attended, p.keepFrom = true, m.KeepFrom
	case Closing:
		p.attended = false
	}
	l.sendPacket(p, m.append(appendNumbers(l.beginRecord(RemarkRecord), uint64(now))))
	return true
}

// fixPortOf returns the FIX port that a note names, and a reader of the rest, which is damaged if there is none such.
func (l *Ledger) fixPortOf(note []byte) (*port, reader) {
	if len(note) < portNoteSize || int(portOfNote(note)) >= len(l.ports) || !portOfNote(note).isFIX() {
		return nil, reader{damaged: true}
	}
	return l.ports[portOfNote(note)], reader{rest: note[portNoteSize:]}
}

// keepPreface gives an order the preface of the request that has just entered or replaced it.
func (l *Ledger) keepPreface(o *order) {
	p := l.ports[o.port()]
	if len(p.preface) == 0 {
		return
	}
	a := l.annexOf(o)
	a.preface, a.expireAt = slices.Clone(p.preface), p.expireAt
	l.watchExpiry(o)
}

// InterruptionNotes returns the notes that end the FIX sessions which a crash or a failover has left open.
func (l *Ledger) InterruptionNotes() (notes [][]byte) {
	for _, p := range l.ports {
		if p.attended {
			notes = append(notes, appendPortNote(nil, interruptionNote, p.number))
		}
	}
	return notes
}

func (l *Ledger) factsOf(o *order) OrderFacts {
	var a annex
	if o.annexed {
		a = *l.annexes[o.id]
	}
	if a.entered == 0 {
		a.entered = l.day
	}
	return OrderFacts{
		Port: uint16(o.port()), Serial: o.serial(), Entered: a.entered, User: l.ports[o.port()].user.name,
		ClOrdID: o.clOrdID, Symbol: l.symbols[o.symbol].name, Side: o.side, Price: o.terms.Price, Type: o.terms.Type, Preface: a.preface,
		Open: o.open, Filled: o.filled, Valued: o.filled - a.unvalued, Value: o.value,
	}
}

// CopyNotes returns the notes that make the FIX ports of these users, and no others, drop copies of their brokers.
func (l *Ledger) CopyNotes(brokers map[string]book.Broker) (notes [][]byte) {
	for _, u := range l.users {
		if p := u.ports[1]; p.copyOf != brokers[u.name] {
			notes = append(notes, appendNumbers(appendPortNote(nil, copyNote, p.number), uint64(brokers[u.name])))
		}
	}
	return notes
}

// setCopy acts on a copy note, and reports whether it could be read.
func (l *Ledger) setCopy(note []byte) bool {
	p, in := l.fixPortOf(note)
	broker := book.Broker(in.number(uint64(book.MaxBroker)))
	if in.damaged {
		return false
	}
	l.upgrade()
	p.copyOf = broker
	l.indexCopies()
	return true
}

func (l *Ledger) indexCopies() {
	l.copies = nil
	for _, p := range l.ports {
		if p.copyOf == 0 {
			continue
		}
		if l.copies == nil {
			l.copies = make([][]*port, book.MaxBroker+1)
		}
		l.copies[p.copyOf] = append(l.copies[p.copyOf], p)
	}
}

// crossTally counts a cross's fills by side. A cross is over within one command, so no snapshot holds it.
type crossTally struct {
	id     book.OrderID
	filled [2]book.Qty
	value  [2]int64
}

// copyFill tells the drop copies of an order's broker about one side of a trade.
func (l *Ledger) copyFill(o *order, e *book.Event, side book.Side, active bool) {
	if len(l.copies[o.terms.Broker]) == 0 {
		return
	}
	facts := l.factsOf(o)
	if o.side == ouch.CrossSide {
		if l.cross.id != o.id {
			l.cross = crossTally{id: o.id}
		}
		l.cross.filled[side] += e.Qty
		filled := l.cross.filled[side]
		facts.Open, facts.Filled, facts.Valued = o.terms.Qty-filled, filled, filled
		l.cross.value[side] += valueOf(e)
		facts.Value = l.cross.value[side]
	}
	l.sendCopy(o.terms.Broker, &facts, e, side, active)
}

// copyMarketMaker does the same for the market maker, who trades without an order.
func (l *Ledger) copyMarketMaker(e *book.Event) {
	side := e.Side.Other()
	facts := OrderFacts{
		Entered: l.day, ClOrdID: ouch.ClOrdIDOf(""), Symbol: l.symbols[e.Symbol].name, Side: "BS"[side], Price: e.Price,
		Filled: e.Qty, Valued: e.Qty, Value: valueOf(e),
	}
	l.sendCopy(e.ContraBroker, &facts, e, side, false)
}

func (l *Ledger) sendCopy(broker book.Broker, facts *OrderFacts, e *book.Event, side book.Side, active bool) {
	options := withDetails(l.options[:0].WithNumber(ouch.TagSide, uint64("BS"[side])), facts.Open, e, side, active)
	fill := ouch.Reply{Type: ouch.Executed, Time: e.Time, Qty: uint32(e.Qty), Price: uint64(e.Price), Match: e.Match, Options: options}
	for _, p := range l.copies[broker] {
		l.sendPacket(p, fill.Append(facts.append(l.beginRecord(CopyRecord))))
	}
}

func valueOf(trade *book.Event) int64 { return int64(trade.Qty) * int64(trade.Price) }
