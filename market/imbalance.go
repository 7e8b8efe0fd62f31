package market

import (
	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// imbalance is the surplus of on-close orders at a reference price. Its fields are stored in snapshots.
type imbalance struct {
	Reference book.Price
	Side      book.Side
	Volume    book.Volume
}

func surplus(buy, sell book.Volume) (book.Side, book.Volume) {
	switch {
	case buy > sell:
		return book.Buy, buy - sell
	case sell > buy:
		return book.Sell, sell - buy
	}
	return book.NoSide, 0
}

// reference applies rule C3.
func (s *symbol) reference() book.Price {
	if bbo := s.BBO(); bbo.TwoSided() {
		return bbo.Midpoint(book.Sell)
	}
	return s.LastOrClose()
}

// pegCap returns the most that a pegged LOC order counts at (rule C4).
func (s *symbol) pegCap(side book.Side, reference book.Price) book.Price {
	return s.Grid().Within(side.Other(), reference)
}

// gatherOnClose makes the interest that of the MOC and LOC orders, and returns the volume of the MOC orders.
func (c *callScratch) gatherOnClose(s *symbol, peggedTo book.Price) (atMarket [2]book.Volume) {
	c.interest.Reset()
	for side := range book.NoSide {
		for _, level := range c.read(s, book.MOCOrders, side, everything) {
			atMarket[side] += level.Volume
		}
		c.interest.Add(side, c.levels, true)
		c.interest.Add(side, c.read(s, book.LOCOrders, side, everything), true)
		c.addCapped(s, book.PeggedLOC, side, s.pegCap(side, peggedTo))
	}
	return atMarket
}

// addCapped adds on-close orders that count at their limit or a cap, whichever is less aggressive.
func (c *callScratch) addCapped(s *symbol, q book.Queue, side book.Side, limit book.Price) {
	levels := c.read(s, q, side, everything)
	for k := range levels {
		levels[k].Price = side.Weaker(levels[k].Price, limit)
	}
	c.interest.Add(side, levels, true)
}

// imbalanceAt measures the interest that gatherOnClose made, and also returns the paired volume.
func (c *callScratch) imbalanceAt(reference book.Price) (imbalance, book.Volume) {
	buy, sell := c.interest.Volume(book.Buy, reference), c.interest.Volume(book.Sell, reference)
	side, volume := surplus(buy, sell)
	return imbalance{reference, side, volume}, min(buy, sell)
}

// depthNeeded returns for each side how much of the continuous book can bear on the price. Unless the book is crossed
// its orders can trade with on-close orders only, so levels beyond their volume change neither volume nor imbalance.
// That holds for rule A1. Other steps may look at any limit.
func (m *Market) depthNeeded(s *symbol) [2]book.Volume {
	needed := [2]book.Volume{m.call.interest.Total(book.Sell), m.call.interest.Total(book.Buy)}
	if s.BBO().Locked() || needed != [2]book.Volume{} && m.model.Calls.Pricing != auction.Canadian() {
		return [2]book.Volume{everything, everything}
	}
	return needed
}

// measureImbalance makes the message of rule C5 or C10.
func (m *Market) measureImbalance(s *symbol) Imbalance {
	c, reference := &m.call, s.reference()
	atMarket := c.gatherOnClose(s, reference)
	at, paired := c.imbalanceAt(reference)
	message := Imbalance{Reference: reference, Side: at.Side, Volume: at.Volume, MarketSide: book.NoSide}
	if m.venue.singleMessage() {
		s.Close.Published, s.Close.PublishedSeq, message.Brief = at, m.store.Seq(), true
		return message
	}
	message.Paired = paired
	message.MarketSide, message.MarketVolume = surplus(atMarket[book.Buy], atMarket[book.Sell])
	message.Far = m.price(s, reference, auction.AllPrices()).Price
	for side, enough := range m.depthNeeded(s) {
		c.interest.Add(book.Side(side), c.read(s, book.Lit, book.Side(side), enough), false)
	}
	message.Near = m.price(s, reference, auction.AllPrices()).Price
	return message
}

func (m *Market) clearImbalance(s *symbol, out []Event) []Event {
	if !s.Close.Announced {
		return out
	}
	s.Close.Announced = false
	return m.emit(out, s.Number, Event{Kind: ImbalanceCleared})
}
