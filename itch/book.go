package itch

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/recent"
	"github.com/lastcall/lastcall/market"
)

// ErrUnknownOrder is the error for a message about an order that is not in the book.
// It is to be expected of a feed that is read from the middle.
var ErrUnknownOrder = errors.New("no such order is displayed")

// Book is the market as the feed shows it: every displayed order, and each symbol's trades, state and imbalance.
// It starts empty again with the first message of a day. Its zero value is ready.
type Book struct {
	// Time is that of the last message.
	Time book.Time
	// Date is zero unless the feed has given it.
	Date book.Date

	stocks   []*Stock // by locate
	orders   map[uint64]queued
	arrivals uint64
	trades   recent.Trades[printed]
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
		if err = b.add(Order{m.Ref, m.Locate, m.Side, m.Price, m.Shares, m.MPID}); err == nil {
			b.stock(m.Locate).Symbol = m.Symbol
		}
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
		b.breakTrade(m.Match)
	case *SystemEvent:
		if m.Event == 'O' {
			*b = Book{}
		}
	case *Day:
		b.Date = m.Date
	case *Unknown:
		return nil
	default:
		if locate := m.Head().Locate; locate != 0 {
			b.stock(locate).apply(m)
			b.printOffBook(m)
		}
	}
	if err == nil {
		b.Time = m.Head().Time
	}
	return err
}

// printOffBook takes in the trades that name no displayed order.
func (b *Book) printOffBook(m Message) {
	switch m := m.(type) {
	case *Trade:
		b.print(m.Locate, Print{Time: m.Time, Type: 'P', Match: m.Match, Price: m.Price, Shares: book.Volume(m.Shares)})
	case *CrossTrade:
		b.print(m.Locate, Print{Time: m.Time, Type: 'Q', Match: m.Match, Price: m.Price, Shares: m.Shares})
	}
}

func (b *Book) print(locate book.Symbol, p Print) {
	if p.Shares > 0 {
		b.stock(locate).print(p)
		b.trades.Add(printed{p.Match, p.Shares, locate})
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
	o.Ref, o.Shares, o.Price = m.NewRef, m.Shares, m.Price
	if err := b.add(o.Order); err != nil {
		return err
	}
	_, err = b.remove(m.Ref)
	return err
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
