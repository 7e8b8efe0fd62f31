// Package synthetic draws the orders of imaginary traders, for a generated day and for the sandbox alike.
// It uses no floating point, whose last bit differs between machines.
package synthetic

import (
	"math/rand/v2"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// QuotesPerSymbol sizes a book, which holds from half to twice this many orders of the crowd's.
const QuotesPerSymbol = 60

const (
	quoteLotsMost = 12
	icebergParts  = 5
)

// Market is where a crowd trades.
type Market interface {
	Send(market.Command)
	// Lookup returns the side and the limit of one of the crowd's orders, and whether it is live.
	Lookup(book.OrderID) (book.Side, book.Price, bool)
}

// Crowd is the traders. Its host keeps the time, and chooses when they do what.
type Crowd struct {
	Market Market
	Random *rand.Rand
	Now    book.Time
	lastID book.OrderID
}

// Grid is the prices that a symbol's limits may have.
type Grid interface {
	At(book.Price) book.Price
	Within(book.Side, book.Price) book.Price
}

// Stock is what the crowd knows and thinks of a symbol.
type Stock struct {
	Symbol book.Symbol
	Lot    book.Qty
	Grid   Grid
	Fair   book.Price // what traders think it is worth; need not be on a tick
	Moved  book.Time  // when that last drifted

	Pressure  book.Side // the side that on-close interest leans to
	Imbalance market.Imbalance
	Close     book.Price

	stale  bool           // the fair price has moved since the quotes were last looked over
	quotes []book.OrderID // may hold some that are gone
}

// Revalue moves the fair price by some hundredths of a percent.
func (s *Stock) Revalue(basisPoints int64) {
	s.Fair += book.Price(int64(s.Fair) * basisPoints / 10_000)
	s.stale = true
}

// Trade sends one command of the continuous book, which is open or else collects orders for a call.
func (c *Crowd) Trade(s *Stock, open bool) {
	// A step of up to 0.08% a minute moves a price about one percent in a day.
	for ; s.Moved+book.Minute < c.Now; s.Moved += book.Minute {
		s.Revalue(c.Random.Int64N(17) - 8)
	}
	if s.stale && c.pullStale(s) {
		return
	}
	if len(s.quotes) > QuotesPerSymbol/2+c.Random.IntN(QuotesPerSymbol*3/2) || len(s.quotes) > 4 && c.Chance(25) {
		if c.revise(s) {
			return
		}
	}
	side := c.Side()
	o := book.Order{Side: side, Qty: c.Lots(s, quoteLotsMost), Price: s.Behind(side, 1+c.Skewed(30))}
	if c.Chance(15) {
		o.Flags = book.Anonymous
	}
	switch roll := c.Random.IntN(100); {
	case roll < 4 && open:
		o.Price, o.TIF = s.Behind(side, -10), book.IOC
		c.Enter(s, o)
		return
	case roll < 8 && !open:
		o.Price = s.Behind(side, -20)
	case roll < 14:
		o.Show, o.Qty = o.Qty, o.Qty*icebergParts
	case roll < 16:
		o.Flags |= book.Dark
	case roll < 17:
		o.Peg = book.PegMid
	case roll < 21:
		o.Qty -= book.Qty(c.Random.Int32N(int32(s.Lot)))
	}
	s.quotes = append(s.quotes, c.Enter(s, o))
}

// pullStale cancels an order that the fair price has moved through, and reports whether there was one.
func (c *Crowd) pullStale(s *Stock) bool {
	i := slices.IndexFunc(s.quotes, func(id book.OrderID) bool {
		side, limit, live := c.Market.Lookup(id)
		return live && side.Reaches(limit, s.Fair)
	})
	s.stale = i >= 0
	if s.stale {
		c.Cancel(s.quotes[i])
	}
	return s.stale
}

// revise cancels or reprices a live order, most often a recent one. It reports whether it found one.
func (c *Crowd) revise(s *Stock) bool {
	for len(s.quotes) > 0 {
		i := len(s.quotes) - 1 - c.Skewed(len(s.quotes))
		side, _, live := c.Market.Lookup(s.quotes[i])
		command := market.Command{Time: c.Now, Kind: market.Cancel, ID: s.quotes[i]}
		if live && c.Chance(12) {
			command.Kind, command.Order.Price = market.Amend, s.Behind(side, 1+c.Skewed(30))
		} else {
			s.quotes = slices.Delete(s.quotes, i, i+1)
		}
		if live {
			c.Market.Send(command)
			return true
		}
	}
	return false
}

// Enter sends an order for some broker. Ids count from 1.
func (c *Crowd) Enter(s *Stock, o book.Order) book.OrderID {
	c.lastID++
	o.Broker = book.Broker(1 + c.Skewed(40))
	c.Market.Send(market.Command{Time: c.Now, Kind: market.Enter, ID: c.lastID, Symbol: s.Symbol, Order: o})
	return c.lastID
}

// Cancel cancels an order.
func (c *Crowd) Cancel(id book.OrderID) {
	c.Market.Send(market.Command{Time: c.Now, Kind: market.Cancel, ID: id})
}

// Lots draws a size of up to so many board lots.
func (c *Crowd) Lots(s *Stock, most int) book.Qty { return s.Lot * book.Qty(1+c.Skewed(most)) }

// Chance is true so many times in a hundred.
func (c *Crowd) Chance(percent int) bool { return c.Random.IntN(100) < percent }

// Side draws a side.
func (c *Crowd) Side() book.Side { return book.Side(c.Random.IntN(2)) }

// Skewed draws a number below n, the small ones most often.
func (c *Crowd) Skewed(n int) int { return c.Random.IntN(1 + c.Random.IntN(n)) }

// Behind returns the tick that is at least some hundredths of a percent less aggressive than the fair price or,
// for a negative number, more.
func (s *Stock) Behind(side book.Side, basisPoints int) book.Price {
	return s.behind(s.Fair, side, basisPoints)
}

func (s *Stock) behind(p book.Price, side book.Side, basisPoints int) book.Price {
	step := book.Price(int64(p) * int64(basisPoints) / 10_000)
	if side == book.Buy {
		step = -step
	}
	if basisPoints < 0 {
		side = side.Other()
	}
	return s.Grid.Within(side, p+step)
}
