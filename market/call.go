package market

import (
	"math"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// callScratch is the working memory of calls and imbalance messages, shared by all symbols.
type callScratch struct {
	interest  auction.Interest
	allocator auction.Allocator
	levels    []book.Level
	parts     []book.Part
	orders    [2][]auction.Order
	others    []auction.Order
	fills     []book.Fill
}

const everything book.Volume = math.MaxInt64

// anyLimit returns the price that every order of a side reaches.
func anyLimit(side book.Side) book.Price {
	if side == book.Buy {
		return book.NoPrice
	}
	return book.Market
}

// read returns the levels of a queue. The next read overwrites them.
func (c *callScratch) read(s *symbol, q book.Queue, side book.Side, enough book.Volume) []book.Level {
	c.levels = s.AppendLevels(c.levels[:0], q, side, enough)
	return c.levels
}

// draw adds the parts of a queue that reach a price to a side's orders, as one class.
func (c *callScratch) draw(s *symbol, q book.Queue, side book.Side, price book.Price, class auction.Class) {
	c.parts = s.AppendParts(c.parts[:0], q, side, price)
	for k := range c.parts {
		c.orders[side] = append(c.orders[side], orderOf(&c.parts[k], c.parts[k].Price, class))
	}
}

func orderOf(p *book.Part, price book.Price, class auction.Class) auction.Order {
	return auction.Order{Seq: p.Seq, Handle: p.Handle, Price: price, Qty: p.Qty, Broker: p.Broker, Class: class}
}

// open holds an opening call and starts continuous trading (rules P2 to P4 and S6).
func (m *Market) open(s *symbol, out []Event) []Event {
	c, reference := &m.call, s.openingReference()
	c.interest.Reset()
	for side := range book.NoSide {
		for _, q := range [...]book.Queue{book.MarketOrders, book.Lit, book.Reserves} {
			c.interest.Add(side, c.read(s, q, side, everything), true)
		}
	}
	c.fills = c.fills[:0]
	price := c.interest.Price(s.Ticks(), reference, auction.AllPrices()).Price
	if price == book.NoPrice || reference == book.NoPrice {
		price = reference
	} else {
		for side := range book.NoSide {
			c.orders[side] = c.orders[side][:0]
			c.draw(s, book.MarketOrders, side, price, auction.AtMarket)
			c.draw(s, book.Lit, side, price, auction.Visible)
			c.draw(s, book.Reserves, side, price, auction.Reserve)
		}
		c.fills = c.allocator.Allocate(c.fills, auction.Opening, c.orders[book.Buy], c.orders[book.Sell])
	}
	out, _ = s.Call(book.OpeningTrade, price, c.fills, out)
	return s.Open(price, out)
}

// openWithoutCall starts the trading of a new listing, or of a plain venue's day.
// A plain book that was resumed between two days still needs its call.
func (m *Market) openWithoutCall(s *symbol, out []Event) []Event {
	collected := len(m.call.read(s, book.MarketOrders, book.Buy, 1)) + len(m.call.read(s, book.MarketOrders, book.Sell, 1))
	if s.BBO().Locked() || collected > 0 {
		return m.open(s, out)
	}
	return s.Open(s.LastOrClose(), out)
}

// openingReference returns the last sale or previous close. A plain book may have neither, and goes by its quote.
func (s *symbol) openingReference() book.Price {
	switch bbo := s.BBO(); {
	case s.LastOrClose() != book.NoPrice:
		return s.LastOrClose()
	case bbo.TwoSided():
		return bbo.Midpoint(book.Sell)
	default:
		return max(bbo[book.Buy], bbo[book.Sell])
	}
}
