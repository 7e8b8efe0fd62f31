package book

import (
	"slices"
	"unsafe"
)

// Nearly every command enters, moves or cancels an order with no special attribute. This file is their path, so that
// they pay nothing for features that are not in use. Whatever needs more is handed on to the general rules, which
// would give the same result for the rest too. ordinary_amd64.s repeats the commonest part for batches.

// attributeWords is the fields of an Order from Flags on, to be tested a word at a time.
type attributeWords [4]uint64

const _ = -(unsafe.Sizeof(Order{}) - unsafe.Offsetof(Order{}.Flags) - unsafe.Sizeof(attributeWords{}))

func (o *Order) words() *attributeWords { return (*attributeWords)(unsafe.Pointer(&o.Flags)) }

var notAttribution = ^(&Order{Flags: Anonymous | Jitney}).words()[0]

// plain reports whether an order is a day or IOC order with no attribute beyond a broker and how it is attributed.
func (o *Order) plain() bool {
	w := o.words()
	return w[0]&notAttribution|w[1]|w[2]|w[3]|uint64(uint8(o.Side)|uint8(o.TIF))>>1 == 0 && o.Broker <= MaxBroker
}

// regular reports whether the book is trading and takes a valid price and quantity as they are.
func (b *Book) regular(price Price, qty Qty) bool {
	return b.phase == trading && b.onTick(price) && b.lot.divides(int32(qty))
}

// mayTake reports whether a limit reaches the other side's national quote, or perhaps a dark order.
// One that does not better its own side's cannot reach an executable price (rule D2).
func (b *Book) mayTake(side Side, own *ladder, rank int32) bool {
	other := b.lit(side.Other())
	return -rank >= other.best || -rank >= other.away || b.followers != 0 && rank < min(own.best, own.away)
}

// enter takes a new order. link is where its id belongs in the index.
func (b *Book) enter(link *slot, id OrderID, in *Order) {
	s := b.store
	if cap(s.out)-len(s.out) < 2 {
		b.growAndEnter(link, id, in)
		return
	}
	price, qty := in.Price, in.Qty
	if *link != 0 || s.room == 0 || !in.plain() || !price.Valid() || !qty.Valid() || !b.regular(price, qty) {
		b.enterAny(link, id, in, false)
		return
	}
	own := b.lit(in.Side)
	if b.mayTake(in.Side, own, own.rank(price)) {
		b.enterTaking(link, id, in)
		return
	}
	e := s.claim(Accepted, b.symbol, id)
	e.Price, e.Qty, e.Broker, e.Side, e.Marks = price, qty, in.Broker, in.Side, Marks(in.Flags&Anonymous)
	if in.TIF == IOC {
		e = s.claim(Cancelled, b.symbol, id)
		e.Qty, e.Broker, e.Side, e.Reason, e.Marks = qty, in.Broker, in.Side, Unfilled, Marks(in.Flags&Anonymous)
		return
	}
	e.Ref, e.Shown = s.nextRef(), qty
	i := s.take()
	o := at(s.orders, i)
	*link, o.id, o.seq, o.ref, o.nextID = i, id, s.nextSeq(), s.ref, 0
	o.price, o.open, o.exposed, o.filled = price, qty, qty, 0
	o.side, o.tif, o.broker, o.flags, o.queue, o.symbol = in.Side, Day, in.Broker, in.Flags, Lit, b.symbol
	b.count++
	if !s.tryLink(own, i, o) {
		s.link(own, i, o)
	}
}

func (b *Book) growAndEnter(link *slot, id OrderID, in *Order) {
	b.store.out = slices.Grow(b.store.out, 2)
	b.enter(link, id, in)
}

// enterTaking takes a plain order that may trade. Where there is only price and time to go by, it trades with the
// plain orders at the front of the book; the general rules take over at the first that is not.
func (b *Book) enterTaking(link *slot, id OrderID, in *Order) {
	s := b.store
	b.emitAccepted(id, in)
	i, o := b.create(link, id, in)
	if b.rules.Canadian || b.followers != 0 {
		b.arrive(i)
		b.settle()
		return
	}
	l := b.lit(o.side.Other())
	for o.open > 0 && l.rank(o.price) >= l.best {
		j := s.prices.level(s.prices.first(l)).head
		maker := at(s.orders, j)
		if maker.flags&special != 0 {
			break
		}
		qty := min(o.open, maker.open)
		e := b.emitTrade(i, j, maker.price, qty, ContinuousTrade)
		e.Match, e.Ref, e.Shown = s.numberMatch(true), maker.ref, qty
		b.sale(maker.price, qty)
		o.open, o.filled, maker.filled = o.open-qty, o.filled+qty, maker.filled+qty
		if qty < maker.open {
			b.consume(j, qty, qty)
			break
		}
		e.Marks |= Removed
		s.unlink(l, maker)
		s.forget(j)
	}
	switch {
	case o.open == 0:
		s.forget(i)
	case l.rank(o.price) >= l.best:
		b.arrive(i)
	case o.tif == IOC:
		s.emitCancelled(o, o.open, Unfilled)
		s.forget(i)
	default:
		b.display(i, o.open)
	}
	b.settle()
}

// reprice moves a plain order to a price at which it neither trades nor sets anything off, and reports whether it did.
func (b *Book) reprice(i slot, price Price) bool {
	s := b.store
	o := at(s.orders, i)
	own := b.lit(o.side)
	if o.queue != Lit || o.flags&(special|PostOnly) != 0 || price == o.price || !price.Valid() ||
		!b.regular(price, o.open) || b.mayTake(o.side, own, own.rank(price)) {
		return false
	}
	// It arrives to the NBBO as it stands without it (rule L6), where it may better the quote after all.
	if b.followers != 0 && own.rank(o.price) == own.best {
		return false
	}
	e := s.emitFor(Amended, o)
	e.Price, e.Qty = price, o.open
	e.takeOff(o, o.open, true)
	s.unchain(i)
	s.unlink(own, o)
	o.price, o.seq, o.ref = price, s.nextSeq(), s.nextRef()
	s.link(own, i, o)
	s.emitDisplayed(o)
	b.afterQuoting()
	return true
}

// cancelLinked answers a request to cancel the order that link holds. The caller settles the book.
func (b *Book) cancelLinked(link *slot, why Reason) {
	s, i := b.store, *link
	o := at(s.orders, i)
	if uint8(o.queue-Lit)|uint8(o.flags&(special|chained)) != 0 || len(s.out) == cap(s.out) {
		b.cancel(i, why)
		return
	}
	e := s.claim(Cancelled, o.symbol, o.id)
	e.Ref, e.Qty, e.Shown = o.ref, o.open, o.open
	e.Broker, e.Side, e.Reason, e.Marks = o.broker, o.side, why, Marks(o.flags&Anonymous)|Removed
	*link = o.nextID
	s.release(i, o)
	b.count--
	s.unlink(b.lit(o.side), o)
}
