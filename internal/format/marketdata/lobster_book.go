package marketdata

import (
	"container/heap"
	"sort"

	"github.com/lastcall/lastcall/book"
)

// lobsterBook holds the orders that a LOBSTER file has shown. The file tells only of its best levels, so an order
// that better ones have pushed out of those may be cancelled with no row. If such orders were kept, the book would
// be crossed for most of the day.
type lobsterBook struct {
	orders   map[uint64]*lobsterResting
	sides    [2]bestFirst
	arrivals uint64
	// unbeaten holds, by side and oldest first, each add that no later one has matched or bettered in price.
	// So the first of them to follow an order has the best price that has been added since.
	unbeaten [2][]lobsterArrival
}

type lobsterArrival struct {
	arrival uint64
	price   book.Price
}

type lobsterResting struct {
	lobsterArrival
	ref    uint64
	side   book.Side
	shares book.Qty
	index  int // in its side's heap
}

// isBetter compares prices as ITCH has them, without a sign.
func isBetter(side book.Side, price, than book.Price) bool {
	if side == book.Buy {
		return uint32(price) > uint32(than)
	}
	return uint32(price) < uint32(than)
}

func (b *lobsterBook) add(ref uint64, side book.Side, price book.Price, shares book.Qty) {
	if b.orders[ref] != nil { // The feed's book refuses it too.
		return
	}
	b.arrivals++
	o := &lobsterResting{lobsterArrival: lobsterArrival{b.arrivals, price}, ref: ref, side: side, shares: shares}
	b.orders[ref] = o
	heap.Push(&b.sides[side], o)

	unbeaten := b.unbeaten[side]
	for len(unbeaten) > 0 && !isBetter(side, unbeaten[len(unbeaten)-1].price, price) {
		unbeaten = unbeaten[:len(unbeaten)-1]
	}
	b.unbeaten[side] = append(unbeaten, o.lobsterArrival)
}

// reduce takes shares off an order, and reports whether there was one.
func (b *lobsterBook) reduce(ref uint64, shares book.Qty) bool {
	o := b.orders[ref]
	if o == nil {
		return false
	}
	o.shares -= min(shares, o.shares)
	if o.shares == 0 {
		delete(b.orders, ref)
		heap.Remove(&b.sides[o.side], o.index)
	}
	return true
}

// best returns the oldest order at the best price of a side, or nil.
func (b *lobsterBook) best(side book.Side) *lobsterResting {
	if len(b.sides[side]) == 0 {
		return nil
	}
	return b.sides[side][0]
}

// wasOvertaken reports whether a better order has been added after one. If none has, it cannot have left unseen.
func (b *lobsterBook) wasOvertaken(o *lobsterResting) bool {
	unbeaten := b.unbeaten[o.side]
	since := sort.Search(len(unbeaten), func(i int) bool { return unbeaten[i].arrival > o.arrival })
	return since < len(unbeaten) && isBetter(o.side, unbeaten[since].price, o.price)
}

// bestFirst is a heap of the orders of one side.
type bestFirst []*lobsterResting

func (h bestFirst) Len() int { return len(h) }

func (h bestFirst) Less(i, j int) bool {
	if h[i].price == h[j].price {
		return h[i].arrival < h[j].arrival
	}
	return isBetter(h[i].side, h[i].price, h[j].price)
}

func (h bestFirst) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *bestFirst) Push(order any) {
	o := order.(*lobsterResting)
	o.index, *h = len(*h), append(*h, o)
}

func (h *bestFirst) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
