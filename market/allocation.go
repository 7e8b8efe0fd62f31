package market

import (
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// The steps of rule A5, as the Detail of a trade gives them. The steps of rules A2 and A3 are numbered from 1.
const (
	StepOddLot   = 20 // the market maker fills an odd lot
	StepExtraLot = 21 // the market maker trades board lots against the odd lots of the other side
)

// standing returns what a part counts at in a call at a price, its class, and whether it is executable.
func (m *Market) standing(s *symbol, p *book.Part, side book.Side, price book.Price) (book.Price, auction.Class, bool) {
	pinned, counted, class := &s.Close.Pinned, p.Price, auction.Visible
	switch p.Queue {
	case book.MOCOrders, book.MarketOrders:
		class = auction.AtMarket
	case book.Reserves:
		class = auction.Reserve
	case book.NonDisplay:
		class = auction.NonDisplay
	case book.OffsetOrders:
		if side != pinned.OffsetSide {
			return counted, auction.Last, false
		}
		counted, class = side.Weaker(p.Price, pinned.OffsetCap), auction.Last
	case book.PeggedLOC:
		counted = side.Weaker(p.Price, s.pegCap(side, pinned.Reference))
		if m.venue.PassivePegs && side.Reaches(p.Price, price) && !side.Reaches(counted, price) {
			return counted, auction.Last, true
		}
		if !side.Reaches(p.Price, pinned.Reference) {
			class = auction.AtOwnLimit
		}
	}
	return counted, class, side.Reaches(counted, price)
}

// onCloseExecutable reports whether the board-lot part of any on-close order can trade at a price.
func (m *Market) onCloseExecutable(s *symbol, price book.Price) bool {
	for _, q := range [...]book.Queue{book.MOCOrders, book.LOCOrders, book.PeggedLOC, book.OffsetOrders} {
		for side := range book.NoSide {
			// If the best limit of a queue cannot trade, none of its others can.
			for _, best := range m.call.read(s, q, side, 1) {
				if _, _, executable := m.standing(s, &book.Part{Queue: q, Price: best.Price}, side, price); executable {
					return true
				}
			}
		}
	}
	return false
}

// appendExecutable appends the parts of an on-close queue that can trade at a price.
func (m *Market) appendExecutable(dst []auction.Order, s *symbol, q book.Queue, side book.Side, price book.Price) []auction.Order {
	c := &m.call
	c.parts = s.AppendParts(c.parts[:0], q, side, price)
	for k := range c.parts {
		if counted, class, executable := m.standing(s, &c.parts[k], side, price); executable {
			dst = append(dst, orderOf(&c.parts[k], counted, class))
		}
	}
	return dst
}

// gatherExecutable lists the board lots that can trade at the closing price.
func (m *Market) gatherExecutable(s *symbol, price book.Price) {
	c := &m.call
	for side := range book.NoSide {
		c.orders[side] = c.orders[side][:0]
		c.draw(s, book.MOCOrders, side, price, auction.AtMarket)
		c.draw(s, book.LOCOrders, side, price, auction.Visible)
		c.orders[side] = m.appendExecutable(c.orders[side], s, book.PeggedLOC, side, price)
		c.draw(s, book.Lit, side, price, auction.Visible)
		c.draw(s, book.Reserves, side, price, auction.Reserve)
		c.draw(s, book.NonDisplay, side, price, auction.NonDisplay)
		c.orders[side] = m.appendExecutable(c.orders[side], s, book.OffsetOrders, side, price)
	}
}

// allocateClose makes the fills of what gatherExecutable listed, and then those of the market maker (rule A5).
func (m *Market) allocateClose(s *symbol, price book.Price) {
	c := &m.call
	c.fills = c.allocator.Allocate(c.fills[:0], m.allocationMethod(), c.orders[book.Buy], c.orders[book.Sell])
	if !m.marketMakerFills(s) {
		return
	}
	var odd [2]book.Volume
	for side := range book.NoSide {
		c.others = m.appendExecutable(c.others[:0], s, book.OnCloseOddLots, side, price)
		c.allocator.Rank(side, c.others)
		for _, o := range c.others {
			odd[side] += book.Volume(o.Qty)
			c.fillByMarketMaker(side, o.Handle, o.Qty, StepOddLot)
		}
	}
	// Both methods leave the on-close orders in the rank that rule A5 asks for.
	for side := range book.NoSide {
		left := odd[side.Other()] - odd[side.Other()]%book.Volume(s.Lot())
		for k := 0; left > 0 && k < len(c.orders[side]); k++ {
			if o := &c.orders[side][k]; o.Qty > 0 && s.Describe(o.Handle).Type != book.Limit {
				qty := min(left, book.Volume(o.Qty))
				c.fillByMarketMaker(side, o.Handle, book.Qty(qty), StepExtraLot)
				left -= qty
			}
		}
	}
}

func (m *Market) allocationMethod() auction.Method {
	switch {
	case !m.venue.PriceBeforeBroker:
		return auction.BrokerFirst
	case m.rules == Rules1:
		return auction.DisplayedFirst
	}
	return auction.PriceFirst
}

// marketMakerFills reports whether the fills of the allocation bring the market maker in (rule A5).
func (m *Market) marketMakerFills(s *symbol) bool {
	switch {
	case s.Rules().MarketMaker == 0:
		return false
	case m.rules == Rules1: // Any call did.
		return true
	}
	return slices.ContainsFunc(m.call.fills, s.PublicOnClose)
}

func (c *callScratch) fillByMarketMaker(side book.Side, h book.Handle, qty book.Qty, step uint8) {
	f := book.Fill{Buy: h, Qty: qty, Step: step}
	if side == book.Sell {
		f.Buy, f.Sell = 0, h
	}
	c.fills = append(c.fills, f)
}
