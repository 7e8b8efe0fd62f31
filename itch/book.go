package itch

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/tradelog"
	"github.com/lastcall/lastcall/market"
)

// ErrUnknownOrder is the error for a message about an order that is not in the book.
// It is to be expected of a feed that is read from the middle.
var ErrUnknownOrder = errors.New("no such order is displayed")

// Book is the market as the feed shows it: every displayed order, and each symbol's trades, state and imbalance.
// It starts empty again with the first message of a day. Its zero value is ready.
//
// Any trade of the day may be broken, so a Book keeps them all: up to 16,384 in memory, and the others in a
// temporary file that has no name.
type Book struct {
	// Time is that of the last message.
	Time book.Time
	// Date is zero unless the feed has given it.
	Date book.Date

	stocks   []*Stock // by locate
	orders   map[uint64]queued
	arrivals uint64
	trades   tradelog.Log
}

// Order is a displayed order.
type Order struct {
	Ref    uint64
	Locate book.Symbol
	Side   book.Side
	Price  book.Price
	Shares book.Qty // those left
	MPID   [4]byte
}

type queued struct {
	Order
	arrival uint64
}

// Apply takes in the next message. One that contradicts the book is an error, and changes nothing.
func (b *Book) Apply(m Message) error {
	var err error
	switch m := m.(type) {
	case *AddOrder:
		err = b.addOrder(m)
	case *Delete:
		_, err = b.remove(m.Ref)
	case *Cancel:
		_, err = b.reduce(m.Ref, m.Shares)
	case *Replace:
		err = b.replace(m)
	case *Executed:
		var o Order
		if o, err = b.reduce(m.Ref, m.Shares); err == nil {
			b.print(o.Locate, Print{Time: m.Time, Type: 'E', Match: m.Match, Price: o.Price, Shares: book.Volume(m.Shares)})
		}
	case *ExecutedAt:
		var o Order
		if o, err = b.reduce(m.Ref, m.Shares); err == nil && m.Printable == 'Y' {
			b.print(o.Locate, Print{Time: m.Time, Type: 'C', Match: m.Match, Price: m.Price, Shares: book.Volume(m.Shares)})
		}
	case *BrokenTrade:
		err = b.breakTrade(m.Match)
	case *SystemEvent:
		if m.Event == 'O' {
			b.trades.Clear()
			*b = Book{}
		}
	case *Day:
		b.Date = m.Date
	case *Unknown:
		return nil
	default:
		err = b.applyToStock(m)
	}
	if err == nil {
		b.Time = m.Head().Time
	}
	return err
}

// applyToStock takes in a message that names no displayed order.
func (b *Book) applyToStock(m Message) error {
	locate, name := m.Head().Locate, symbolOf(m)
	if locate == 0 && !name.Valid() { // It is about the whole market.
		return nil
	}
	if _, renames := m.(*Directory); !renames {
		if err := b.checkLocate(locate, name); err != nil {
			return err
		}
	}
	s := b.stock(locate)
	if name != (market.Name{}) {
		s.Symbol = name
	}
	s.apply(m)
	switch m := m.(type) {
	case *BreakDetail:
		return b.breakDetail(s, m)
	case *Trade:
		b.print(m.Locate, Print{Time: m.Time, Type: 'P', Match: m.Match, Price: m.Price, Shares: book.Volume(m.Shares)})
	case *CrossTrade:
		b.print(m.Locate, Print{Time: m.Time, Type: 'Q', Match: m.Match, Price: m.Price, Shares: m.Shares})
	}
	return nil
}

// checkLocate keeps two symbols from sharing a book, as they would where two feeds are mixed.
func (b *Book) checkLocate(locate book.Symbol, name market.Name) error {
	if s := b.Stock(locate); s != nil && s.Symbol != name && s.Symbol.Valid() && name.Valid() {
		return fmt.Errorf("locate %d stands for %s, and not for %s", locate, s.Symbol, name)
	}
	return nil
}

func (b *Book) addOrder(m *AddOrder) error {
	if err := b.checkLocate(m.Locate, m.Symbol); err != nil {
		return err
	}
	if err := b.add(Order{m.Ref, m.Locate, m.Side, m.Price, m.Shares, m.MPID}); err != nil {
		return err
	}
	b.stocks[m.Locate].Symbol = m.Symbol
	return nil
}

func (b *Book) print(locate book.Symbol, p Print) {
	if p.Shares > 0 {
		b.stock(locate).print(p)
		b.trades.Add(tradelog.Trade{Match: p.Match, Time: p.Time, Shares: p.Shares, Price: p.Price, Symbol: locate, IsCall: p.Type == 'Q', IsSale: true})
	}
}

func (b *Book) stock(locate book.Symbol) *Stock {
	if s := b.Stock(locate); s != nil {
		return s
	}
	if missing := int(locate) + 1 - len(b.stocks); missing > 0 {
		b.stocks = append(b.stocks, make([]*Stock, missing)...)
	}
	b.stocks[locate] = &Stock{Locate: locate, State: market.StateContinuous, resumesTo: market.StateContinuous}
	return b.stocks[locate]
}

func (b *Book) add(o Order) error {
	if _, taken := b.orders[o.Ref]; taken {
		return fmt.Errorf("order %d is already displayed", o.Ref)
	}
	if o.Shares <= 0 || o.Side > book.Sell {
		return fmt.Errorf("order %d cannot be for %d shares at %s", o.Ref, uint32(o.Shares), value.FeedPrice(o.Price))
	}
	if b.orders == nil {
		b.orders = map[uint64]queued{}
	}
	b.arrivals++
	b.orders[o.Ref] = queued{o, b.arrivals}
	b.stock(o.Locate).adjust(o, o.Shares, 1)
	return nil
}

func (b *Book) find(ref uint64) (queued, error) {
	o, ok := b.orders[ref]
	if !ok {
		return o, fmt.Errorf("order %d: %w", ref, ErrUnknownOrder)
	}
	return o, nil
}

func (b *Book) remove(ref uint64) (Order, error) {
	o, err := b.find(ref)
	if err == nil {
		delete(b.orders, ref)
		b.stocks[o.Locate].adjust(o.Order, -o.Shares, -1)
	}
	return o.Order, err
}

func (b *Book) reduce(ref uint64, shares book.Qty) (Order, error) {
	o, err := b.find(ref)
	switch {
	case err != nil:
		return Order{}, err
	case shares <= 0 || shares > o.Shares:
		return Order{}, fmt.Errorf("order %d has %d shares left, and cannot lose %d", ref, o.Shares, uint32(shares))
	case shares == o.Shares:
		return b.remove(ref)
	}
	o.Shares -= shares
	b.orders[ref] = o
	b.stocks[o.Locate].adjust(o.Order, -shares, 0)
	return o.Order, nil
}

func (b *Book) replace(m *Replace) error {
	o, err := b.find(m.Ref)
	if err != nil {
		return err
	}
	old := o.Order
	o.Ref, o.Shares, o.Price = m.NewRef, m.Shares, m.Price
	delete(b.orders, old.Ref) // The new order may take the same reference.
	if err := b.add(o.Order); err != nil {
		b.orders[old.Ref] = queued{old, o.arrival}
		return err
	}
	b.stocks[old.Locate].adjust(old, -old.Shares, -1)
	return nil
}

// Stock returns a symbol by its locate, or nil if no message has named it.
func (b *Book) Stock(locate book.Symbol) *Stock {
	if int(locate) < len(b.stocks) {
		return b.stocks[locate]
	}
	return nil
}

// Stocks returns the symbols in the order of their locates.
func (b *Book) Stocks() []*Stock {
	return slices.DeleteFunc(slices.Clone(b.stocks), func(s *Stock) bool { return s == nil })
}

// Order returns a displayed order by its reference.
func (b *Book) Order(ref uint64) (Order, bool) {
	o, ok := b.orders[ref]
	return o.Order, ok
}

// Orders returns all displayed orders, oldest first, which at any one price is the order of their queue.
func (b *Book) Orders() []Order {
	all := make([]queued, 0, len(b.orders))
	for _, o := range b.orders {
		all = append(all, o)
	}
	slices.SortFunc(all, func(x, y queued) int { return cmp.Compare(x.arrival, y.arrival) })
	orders := make([]Order, len(all))
	for i, o := range all {
		orders[i] = o.Order
	}
	return orders
}
