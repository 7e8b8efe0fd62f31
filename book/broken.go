package book

import "math/bits"

// This file takes a broken trade back (rule S9). None of it sets off a stop, or any other order.

// TakeBackSale takes a sale out of the turnover. It reports false, and changes nothing, if what would be left is not
// a sum of sales.
func (b hostedBook) TakeBackSale(p Price, qty Qty) bool {
	t := b.turnover
	low, borrow := bits.Sub64(t.ValueLow, uint64(p)*uint64(qty), 0)
	high, borrow := bits.Sub64(t.ValueHigh, 0, borrow)
	left := Turnover{high, low, t.Volume - Volume(qty)}
	if borrow != 0 || !left.possible() {
		return false
	}
	b.turnover = left
	return true
}

// possible reports whether the value is that of the volume at some valid price.
func (t Turnover) possible() bool {
	if t.Volume <= 0 || t.ValueHigh >= uint64(t.Volume) {
		return t == Turnover{}
	}
	average, _ := bits.Div64(t.ValueHigh, t.ValueLow, uint64(t.Volume))
	return average >= 1 && average <= uint64(MaxPrice)
}

// SetLastSale replaces the last sale, which may be NoPrice.
func (b hostedBook) SetLastSale(p Price) { b.last = p }

// TakeBackFill stops counting shares as filled, if the order is live on that side of this book and has filled so many.
// What is open of it stays as it is.
func (b hostedBook) TakeBackFill(id OrderID, side Side, qty Qty) {
	s := b.store
	i := *s.find(id)
	if o := &s.orders[i]; i != 0 && o.symbol == b.symbol && o.side == side && o.filled >= qty {
		o.filled -= qty
	}
}
