package gateway

import (
	"iter"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// orderID makes an order's id from the way that its owner names it. A client can therefore name no order but
// its own, and the owner of any event is known without a search.
func orderID(port portNumber, channel uint8, ref ouch.Ref) book.OrderID {
	return book.OrderID(port)<<40 | book.OrderID(channel)<<32 | book.OrderID(ref)
}

// order is what the gateway knows of a live order.
type order struct {
	id    book.OrderID // made from the first Ref of its chain of replaces
	terms book.Order
	ref   ouch.Ref // the last Ref of that chain

	open, filled, decremented book.Qty

	value    int64  // of its fills: shares times price
	orderRef uint64 // as last told to the owner
	clOrdID  ouch.ClOrdID
	symbol   book.Symbol
	group    uint16

	side, tif, display, capacity, sweep byte

	detailed bool // it was entered with a memo, so its replies carry our own tags
	annexed  bool // it has an annex
	changing bool // a change is on its way through the pipeline; not part of the journaled state

	slot, older, newer slot
}

func (o *order) port() portNumber { return portNumber(o.id >> 40) }
func (o *order) channel() uint8   { return uint8(o.id >> 32) }
func (o *order) serial() uint64   { return uint64(o.id) % (1 << 40) }

// name is the id that the order would have had under its current Ref.
func (o *order) name() book.OrderID { return orderID(o.port(), o.channel(), o.ref) }

// slot is a place in the order table. Zero is none.
type slot uint32

const chunkSlots = 1024

// orderList links the live orders of one port, oldest first.
type orderList struct {
	oldest, newest slot
	count          int
	cursor         slot // the next that a sweep will look at; it moves on if that order goes first
}

// orderTable holds the live orders in chunks without pointers, which never move.
type orderTable struct {
	chunks []*[chunkSlots]order
	used   slot
	free   slot
	// slots finds an order by its id and, once it has been replaced, by its name too.
	slots map[book.OrderID]slot
}

func (t *orderTable) at(s slot) *order { return &t.chunks[s/chunkSlots][s%chunkSlots] }

func (t *orderTable) find(id book.OrderID) *order {
	if s := t.slots[id]; s != 0 {
		return t.at(s)
	}
	return nil
}

// named returns the order that a client means by a Ref: one that a replace has superseded means none.
func (t *orderTable) named(port portNumber, channel uint8, ref ouch.Ref) *order {
	if o := t.find(orderID(port, channel, ref)); o != nil && o.ref == ref {
		return o
	}
	return nil
}

func (t *orderTable) add(list *orderList, id book.OrderID) *order {
	s := t.free
	if s != 0 {
		t.free = t.at(s).newer
	} else {
		t.used++
		s = t.used
		if int(s/chunkSlots) == len(t.chunks) {
			t.chunks = append(t.chunks, new([chunkSlots]order))
		}
	}
	o := t.at(s)
	*o = order{id: id, ref: ouch.Ref(id), slot: s, older: list.newest}
	if list.newest != 0 {
		t.at(list.newest).newer = s
	} else {
		list.oldest = s
	}
	list.newest = s
	list.count++
	t.slots[id] = s
	return o
}

func (t *orderTable) rename(o *order, ref ouch.Ref) {
	if o.name() != o.id {
		delete(t.slots, o.name())
	}
	o.ref = ref
	t.slots[o.name()] = o.slot
}

func (t *orderTable) remove(list *orderList, o *order) {
	delete(t.slots, o.id)
	if o.name() != o.id {
		delete(t.slots, o.name())
	}
	if o.older != 0 {
		t.at(o.older).newer = o.newer
	} else {
		list.oldest = o.newer
	}
	if o.newer != 0 {
		t.at(o.newer).older = o.older
	} else {
		list.newest = o.older
	}
	if list.cursor == o.slot {
		list.cursor = o.newer
	}
	list.count--
	o.newer, t.free = t.free, o.slot
}

func (t *orderTable) all(list *orderList) iter.Seq[*order] {
	return func(yield func(*order) bool) {
		for s := list.oldest; s != 0 && yield(t.at(s)); {
			s = t.at(s).newer
		}
	}
}
