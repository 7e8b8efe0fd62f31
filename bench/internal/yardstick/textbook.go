package yardstick

import (
	"cmp"
	"container/list"
	"slices"
)

// Textbook is the order book that a competent Go programmer writes first: a map of ids,
// sorted price levels and a list per level. It is the fixed baseline, so never tune it.
type Textbook struct {
	sides  [2][]*level // worst price first
	orders map[uint64]*list.Element
	// Digest folds in every fill, so that another book can prove it made the same ones.
	Digest uint64
	Fills  int
}

type level struct {
	price  int64
	orders list.List
}

type resting struct {
	id    uint64
	qty   int64
	side  Side
	level *level
}

// NewTextbook returns an empty book.
func NewTextbook() *Textbook { return &Textbook{orders: map[uint64]*list.Element{}} }

// Apply carries out one message. A cancel or replace of an order that is gone does nothing.
func (b *Textbook) Apply(m Message) {
	if m.Kind == Cancel || m.Kind == Replace {
		e, ok := b.orders[m.ID]
		if !ok {
			return
		}
		b.remove(e)
	}
	if m.Kind == Cancel {
		return
	}
	if left := b.match(m); left > 0 && m.Kind != IOC {
		i, ok := b.find(m.Side, m.Price)
		if !ok {
			b.sides[m.Side] = slices.Insert(b.sides[m.Side], i, &level{price: m.Price})
		}
		l := b.sides[m.Side][i]
		b.orders[m.ID] = l.orders.PushBack(&resting{m.ID, left, m.Side, l})
	}
}

func (b *Textbook) match(m Message) (left int64) {
	other := &b.sides[1-m.Side]
	for left = m.Qty; left > 0 && len(*other) > 0; {
		best := (*other)[len(*other)-1]
		if m.Side.sign()*(m.Price-best.price) < 0 {
			break
		}
		e := best.orders.Front()
		o := e.Value.(*resting)
		qty := min(left, o.qty)
		left, o.qty = left-qty, o.qty-qty
		b.Fills++
		for _, v := range [...]uint64{o.id, m.ID, uint64(best.price), uint64(qty)} {
			b.Digest = (b.Digest ^ v) * 1099511628211
		}
		if o.qty == 0 {
			b.remove(e)
		}
	}
	return left
}

func (b *Textbook) remove(e *list.Element) {
	o := e.Value.(*resting)
	delete(b.orders, o.id)
	o.level.orders.Remove(e)
	if o.level.orders.Len() == 0 {
		i, _ := b.find(o.side, o.level.price)
		b.sides[o.side] = slices.Delete(b.sides[o.side], i, i+1)
	}
}

func (b *Textbook) find(s Side, price int64) (int, bool) {
	return slices.BinarySearchFunc(b.sides[s], price, func(l *level, p int64) int {
		return cmp.Compare(s.sign()*l.price, s.sign()*p)
	})
}
