package market

import (
	"math"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// This file is the seam between the day and the rules of a call. The day says when a call ends; what takes part, at
// which price and in which order is decided here, by the venue's CallRules and package auction.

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

// price applies the venue's steps to the interest that has been gathered, within a range and the symbol's band.
// Every price of a call, and every one that is published before it, comes from here.
func (m *Market) price(s *symbol, reference book.Price, within priceRange) auction.Result {
	return m.call.interest.Choose(&m.model.Calls.Pricing, s.Grid(), reference, s.inBand(within))
}

func (s *symbol) inBand(r priceRange) priceRange {
	return priceRange{Low: max(r.Low, s.band.Low), High: min(r.High, s.band.High)}
}

// callQueue is a queue that a call draws on, and the class of its orders there.
type callQueue struct {
	book.Queue
	class auction.Class
}

var (
	bookQueues        = [...]callQueue{{book.MarketOrders, auction.AtMarket}, {book.Lit, auction.Visible}, {book.Reserves, auction.Reserve}}
	auctionOnlyQueues = [...]callQueue{{book.MOCOrders, auction.AtMarket}, {book.LOCOrders, auction.Visible}}
)

// readAuctionOnly returns the parts of an on-close queue that take part in a call and reach a price (rule V8).
// The next read overwrites them.
func (m *Market) readAuctionOnly(s *symbol, q book.Queue, side book.Side, price book.Price, closing bool) []book.Part {
	if !m.model.Calls.AuctionOnly {
		return nil
	}
	m.call.parts = s.AppendParts(m.call.parts[:0], q, side, price)
	if closing {
		return m.call.parts
	}
	return slices.DeleteFunc(m.call.parts, func(p book.Part) bool { return !s.Describe(p.Handle).Instructions.AuctionOnly })
}

// priceCall gathers the interest of any call but that of the Market-on-Close facility, and prices it (rules P2, P3 and V4).
func (m *Market) priceCall(s *symbol, closing bool) auction.Result {
	c := &m.call
	c.interest.Reset()
	for side := range book.NoSide {
		for _, q := range bookQueues {
			c.interest.Add(side, c.read(s, q.Queue, side, everything), true)
		}
		for _, q := range auctionOnlyQueues {
			c.levels = c.levels[:0]
			for _, p := range m.readAuctionOnly(s, q.Queue, side, anyLimit(side), closing) {
				c.levels = append(c.levels, book.Level{Price: p.Price, Volume: book.Volume(p.Qty)})
			}
			c.interest.Add(side, c.levels, true)
		}
	}
	reference := s.openingReference()
	if reference == book.NoPrice {
		return auction.Result{}
	}
	return m.price(s, reference, auction.AllPrices())
}

// allocateCall prices such a call and makes its fills (rules P3 and V5). If nothing trades, the price is the reference.
func (m *Market) allocateCall(s *symbol, closing bool) (price book.Price, traded bool) {
	c := &m.call
	c.fills = c.fills[:0]
	price = m.priceCall(s, closing).Price
	if price == book.NoPrice {
		return s.openingReference(), false
	}
	for side := range book.NoSide {
		c.orders[side] = c.orders[side][:0]
		for _, q := range bookQueues {
			c.draw(s, q.Queue, side, price, q.class)
		}
		for _, q := range auctionOnlyQueues {
			for _, p := range m.readAuctionOnly(s, q.Queue, side, price, closing) {
				c.orders[side] = append(c.orders[side], orderOf(&p, p.Price, q.class))
			}
		}
	}
	c.fills = c.allocator.Allocate(c.fills, m.model.Calls.Allocation, c.orders[book.Buy], c.orders[book.Sell])
	return price, true
}

// tradeCall makes the trades of a call that is not the day's last, and returns its price.
func (m *Market) tradeCall(s *symbol, out []Event) ([]Event, book.Price) {
	price, traded := m.allocateCall(s, false)
	if traded && m.observeCall != nil {
		m.observeCall(m.callReport(s, OutcomeCall, price))
	}
	out, volume := s.Call(book.OpeningTrade, price, m.call.fills, out)
	if volume > 0 {
		s.calls.LastPrice = price
	}
	return m.clearIndication(s, out), price
}

// open holds a call and starts continuous trading (rules P2 to P4 and S6).
func (m *Market) open(s *symbol, out []Event) []Event {
	out, price := m.tradeCall(s, out)
	return s.Open(price, out)
}

// holdCall holds a call that a break or another call follows.
func (m *Market) holdCall(s *symbol, out []Event) []Event {
	out, price := m.tradeCall(s, out)
	return s.EndCall(price, out)
}

// openWithoutCall starts the trading of a new listing, after a break, or of a day with no opening call.
// A book that was resumed while nothing could trade still needs its call.
func (m *Market) openWithoutCall(s *symbol, out []Event) []Event {
	collected := len(m.call.read(s, book.MarketOrders, book.Buy, 1)) + len(m.call.read(s, book.MarketOrders, book.Sell, 1))
	if s.BBO().Locked() || collected > 0 {
		return m.open(s, out)
	}
	return s.Open(s.LastOrClose(), m.clearIndication(s, out))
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
