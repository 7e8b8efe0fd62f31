package gateway

import (
	"fmt"
	"math"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// This file tells the parties of a broken trade. The ledger has forgotten the trade, so the command's note brings
// each side's fill, with the ports that were told of it.

// brokenCopy is one side of a trade as the drop copies had it.
type brokenCopy struct {
	ports []portNumber
	order OrderFacts
	fill  ouch.Reply
}

func (t *Trade) addCopy(port portNumber, r *Record) {
	for i := range t.copies {
		if c := &t.copies[i]; c.fill.ExecutedSide() == r.Reply.ExecutedSide() {
			c.ports = append(c.ports, port)
			return
		}
	}
	c := brokenCopy{[]portNumber{port}, r.Order, r.Reply}
	c.order.Preface, c.fill.Options = slices.Clone(r.Order.Preface), slices.Clone(r.Reply.Options)
	t.copies = append(t.copies, c)
}

// Note returns the note that goes with the command that breaks the trade. The reason is OUCH's letter, and the
// previous close is that of the trade's symbol.
func (t *Trade) Note(reason byte, prevClose book.Price) []byte {
	note := t.note(reason, prevClose, true)
	if len(note) > engine.MaxNote { // A drop copy can do without the FIX terms of the orders.
		return t.note(reason, prevClose, false)
	}
	return note
}

func (t *Trade) note(reason byte, prevClose book.Price, withPrefaces bool) []byte {
	note := appendNumbers([]byte{breakNote, reason}, uint64(prevClose))
	add := func(kind RecordKind, ports []portNumber, order OrderFacts, fill *ouch.Reply) {
		note = appendNumbers(note, uint64(kind), uint64(len(ports)))
		for _, port := range ports {
			note = appendNumbers(note, uint64(port))
		}
		note = appendBlock(order.append(note), fill.Append(nil))
	}
	for _, f := range t.fills {
		add(BrokenRecord, []portNumber{f.port}, OrderFacts{ClOrdID: f.clOrdID}, &f.Reply)
	}
	for _, c := range t.copies {
		if !withPrefaces {
			c.order.Preface = nil
		}
		add(BrokenCopyRecord, c.ports, c.order, &c.fill)
	}
	return note
}

// breakTrade follows a break that the market has carried out.
func (l *Ledger) breakTrade(r *engine.Record, now book.Time) {
	b := &r.Appendage.Break
	for side, id := range b.Orders {
		// To a replace, the shares now count as a self-trade's decrement does: as gone, and not as filled.
		if o := l.orders.find(id); b.Named[side] && o != nil && o.filled >= b.Qty {
			o.filled, o.decremented = o.filled-b.Qty, o.decremented+b.Qty
			o.value = max(0, o.value-int64(b.Qty)*int64(b.Price))
		}
	}
	if len(r.Note) < 2 || r.Note[0] != breakNote {
		return
	}
	in := reader{rest: r.Note[2:]}
	// The break's event follows, and replaces this with the last sale, if one is left.
	l.symbols[r.Command.Symbol].last = book.Price(in.number(uint64(book.MaxPrice)))
	for len(in.rest) > 0 {
		if !l.tellBroken(&in, r.Note[1], now) {
			l.fail(fmt.Errorf("record %d has a note of a broken trade that cannot be read", r.Seq))
			return
		}
	}
}

// tellBroken acts on one side of a break's note, and reports whether it could be read.
func (l *Ledger) tellBroken(in *reader, reason byte, now book.Time) bool {
	kind := RecordKind(in.number(math.MaxUint8))
	var ports []uint64
	for count := in.number(uint64(len(l.ports))); count > 0; count-- {
		ports = append(ports, in.number(uint64(len(l.ports)-1)))
	}
	order, stored := in.facts(), in.block()
	var fill ouch.Reply
	if in.damaged || fill.Decode(stored) != nil {
		return false
	}
	for _, number := range ports {
		p := l.ports[number]
		if p.number.isFIX() {
			l.sendPacket(p, append(order.append(appendNumbers(l.beginRecord(kind), uint64(now), uint64(reason))), stored...))
			continue
		}
		options := l.channelOption(uint8(fill.Options.Number(ouch.TagChannel)))
		if side := fill.ExecutedSide(); side != 0 {
			options = options.WithNumber(ouch.TagSide, uint64(side))
		}
		l.send(p, &ouch.Reply{Type: ouch.Broken, Time: now, Ref: fill.Ref, Match: fill.Match, Code: reason, ClOrdID: order.ClOrdID, Options: options})
	}
	return true
}
