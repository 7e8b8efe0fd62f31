package book

import (
	"unsafe"

	"github.com/lastcall/lastcall/internal/hosted"
)

// Nearly every command enters, moves or cancels a displayed order with no special attribute, and trades nothing.
// This file says which orders those are. On x86-64 a loop in assembly carries them out; see Store.applyOrdinary.

// This fails to compile unless the attribute words end where the Order does.
const _ = -(unsafe.Sizeof(Order{}) - unsafe.Offsetof(Order{}.Flags) - unsafe.Sizeof(hosted.AttributeWords{}))

func (o *Order) attributeWords() *hosted.AttributeWords {
	return (*hosted.AttributeWords)(unsafe.Pointer(&o.Flags))
}

// attribution is the flags that only say whether an order's broker is shown and preferred.
const attribution = Anonymous | Jitney

var attributionBits = (&Order{Flags: attribution}).attributeWords()[0]

// plain reports whether an order is a day or IOC order with no attribute beyond a broker and how it is attributed.
func (o *Order) plain() bool {
	w := o.attributeWords()
	attributes := w[0]&^attributionBits | w[1] | w[2] | w[3]
	return attributes == 0 && o.Side <= Sell && o.TIF <= IOC && o.Broker <= MaxBroker
}

// regular reports whether the book is trading, and a price and a quantity pass its quick checks.
func (b *Book) regular(price Price, qty Qty) bool {
	tick := &b.tick[0]
	if price >= b.tickSplit {
		tick = &b.tick[1]
	}
	return b.phase == trading && uint32(price-b.fastFrom) < b.fastCount && tick.divides(int32(price)) &&
		qty.Valid() && b.lot.divides(int32(qty))
}

// mayTake reports whether a limit reaches the other side's national quote, or perhaps a dark order.
// A limit that does not better its own side's quote cannot reach a dark order's executable price (rule D2).
func (b *Book) mayTake(side Side, limit Price) bool {
	own, other := b.lit(side), b.lit(side.Other())
	return other.rank(limit) >= other.national() || b.followers != 0 && own.rank(limit) < own.national()
}
