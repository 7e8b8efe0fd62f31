package script

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// replayedSymbol is a symbol as a file has it.
//
// A file's book may be crossed: before a call, in a halt, or because messages are missing. The engine would trade
// such orders, so a price level that crosses is held back until it no longer does.
type replayedSymbol struct {
	name      market.Name
	number    book.Symbol // zero until it is listed
	prevClose book.Price

	entered, held [2]levels // by side

	isNasdaqs bool // its directory message gives a market category, which no other source has

	regulatoryHalt, operationalHalt bool // by the file
	awaitsCall                      bool // by the file; only our own feed says so
	halted                          bool // in the engine
}

type replayedOrder struct {
	ref    uint64
	symbol *replayedSymbol
	side   book.Side
	price  book.Price
	open   book.Qty
	filled book.Qty // by the engine, whose amends count these shares too
	level  *level   // nil if the engine cannot hold it, or it has been withdrawn

	lostBefore uint64 // the messages that the file had lacked when it was added

	ahead, behind *replayedOrder // in its level
}

type level struct {
	price       book.Price
	held        bool
	first, last *replayedOrder
}

// spares are orders and levels that have left the book. With them, a book that does not grow makes no garbage.
type spares struct {
	orders pool[replayedOrder]
	levels pool[level]
}

type pool[T any] []*T

// keep leaves what p points to as it is, until the next reuse.
func (spare *pool[T]) keep(p *T) { *spare = append(*spare, p) }

func (spare *pool[T]) reuse(value T) *T {
	if len(*spare) == 0 {
		spare.keep(new(T))
	}
	last := len(*spare) - 1
	p := (*spare)[last]
	*spare, *p = (*spare)[:last], value
	return p
}

// levels are those of one side. The best is last, where most changes are.
type levels []*level

func (ls levels) find(side book.Side, price book.Price) (at int, found bool) {
	return slices.BinarySearchFunc(ls, price, func(l *level, price book.Price) int {
		if side == book.Buy {
			return cmp.Compare(l.price, price)
		}
		return cmp.Compare(price, l.price)
	})
}

func (s *replayedSymbol) levels(side book.Side, held bool) *levels {
	if held {
		return &s.held[side]
	}
	return &s.entered[side]
}

// crosses reports whether the engine would trade an order at this price.
func (s *replayedSymbol) crosses(side book.Side, price book.Price) bool {
	other := s.entered[side.Other()]
	return len(other) > 0 && side.Reaches(price, other[len(other)-1].price)
}

func (s *replayedSymbol) insert(o *replayedOrder, spare *spares) {
	held := s.crosses(o.side, o.price)
	ls := s.levels(o.side, held)
	at, found := ls.find(o.side, o.price)
	if !found {
		*ls = slices.Insert(*ls, at, spare.levels.reuse(level{price: o.price, held: held}))
	}
	l := (*ls)[at]
	if l.last == nil {
		l.first = o
	} else {
		l.last.behind = o
	}
	o.level, o.ahead, l.last = l, l.last, o
}

func (s *replayedSymbol) remove(o *replayedOrder, spare *spares) {
	if o.ahead == nil {
		o.level.first = o.behind
	} else {
		o.ahead.behind = o.behind
	}
	if o.behind == nil {
		o.level.last = o.ahead
	} else {
		o.behind.ahead = o.ahead
	}
	if o.level.first == nil {
		ls := s.levels(o.side, o.level.held)
		at, _ := ls.find(o.side, o.level.price)
		*ls = slices.Delete(*ls, at, at+1)
		spare.levels.keep(o.level)
	}
}

// release returns a held level of a side that crosses no longer, and counts it as entered. It returns nil for none.
func (s *replayedSymbol) release(side book.Side) *level {
	if len(s.held[side]) == 0 || s.crosses(side, s.held[side][0].price) {
		return nil
	}
	l := s.held[side][0]
	l.held, s.held[side] = false, s.held[side][1:]
	s.entered[side] = append(s.entered[side], l) // It crossed, so it is better than any that did not.
	return l
}

func (o *replayedOrder) isEntered() bool { return o.level != nil && !o.level.held }

func (o *replayedOrder) isHeld() bool { return o.level != nil && o.level.held }

// next returns the order that price and time put first in the engine's book. The side must not be empty.
func (s *replayedSymbol) next(side book.Side) *replayedOrder {
	entered := s.entered[side]
	return entered[len(entered)-1].first
}

func (o *replayedOrder) isNext() bool { return o.isEntered() && o == o.symbol.next(o.side) }
