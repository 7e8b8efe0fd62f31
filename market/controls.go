package market

import (
	"math/bits"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/hosted"
)

type controls = hosted.Controls[book.Price, book.Qty, Event]

// control tells a symbol's book what the venue asks of it. It must follow any change of the venue or the previous
// close. A book is given no function that it does not need, so that its orders do not pay for one.
func (m *Market) control(s *symbol) {
	c := controls{NoDarkOrders: !m.model.DarkOrders, LimitsInCalls: !m.model.Calls.MarketOrders, CloseByTime: m.model.Close.ByTime}
	s.band = auction.AllPrices()
	if prevClose := s.Rules().PrevClose; m.model.PriceBand != 0 && prevClose != book.NoPrice {
		s.band = priceBand(prevClose, m.model.PriceBand, s.Grid())
		c.BandLow, c.BandHigh = s.band.Low, s.band.High
	}
	if m.model.Close.LastTrades != 0 {
		c.Sold = func(p book.Price, qty book.Qty) { s.noteSale(sale{m.Now(), p, qty}, m.model.Close.LastTrades) }
	}
	if m.model.Ranges.any() {
		c.Interrupt = func(out []Event) []Event { return m.interrupt(s, out) }
		c.Ranges = func() (low, high book.Price) {
			inside := m.insideRanges(s)
			return inside.Low, inside.High
		}
	}
	s.Control(c)
}

// priceBand applies rule V3.
func priceBand(prevClose book.Price, width Percent, grid book.Grid) priceRange {
	end := func(p Percent) book.Price { return nearestTick(2*int64(prevClose)*int64(p)/int64(wholePercent), grid) }
	return priceRange{Low: end(wholePercent - width), High: end(wholePercent + width)}
}

// nearestTick rounds a price half up to a tick. It is given twice that price, rounded down, which is exact enough.
func nearestTick(twice int64, grid book.Grid) book.Price {
	below := grid.Floor(book.Price(min(twice/2, int64(book.MaxPrice))))
	above := grid.Ceil(below + 1)
	if below == book.NoPrice || twice >= int64(below)+int64(above) {
		return above
	}
	return below
}

// cancelOutsideBand cancels, oldest first, the orders whose limits a new band has left behind.
func (m *Market) cancelOutsideBand(s *symbol, out []Event) []Event {
	if m.model.PriceBand == 0 {
		return out
	}
	m.resting = s.AppendOrders(m.resting[:0])
	for _, o := range m.resting {
		if o.Price.Valid() && !s.band.Contains(o.Price) {
			out = m.store.Cancel(o.ID, book.BandMoved, out)
		}
	}
	return out
}

// appendRanges appends the ranges of rule V7 that the venue has.
func (m *Market) appendRanges(dst []Trigger, s *symbol) []Trigger {
	add := func(around string, centre book.Price, width Percent) {
		if width != 0 {
			within := exactly(centre).withinPercent(width)
			dst = append(dst, Trigger{around, centre, within, within})
		}
	}
	lastCall := s.calls.LastPrice
	if lastCall == book.NoPrice {
		lastCall = s.Rules().PrevClose
	}
	add("last sale", s.LastOrClose(), m.model.Ranges.Dynamic)
	add("last call", lastCall, m.model.Ranges.Static)
	return dst
}

// insideRanges returns the prices that all the ranges hold. There may be none.
func (m *Market) insideRanges(s *symbol) priceRange {
	var ranges [2]Trigger
	inside := auction.AllPrices()
	for _, t := range m.appendRanges(ranges[:0], s) {
		inside = priceRange{Low: max(inside.Low, t.ByPercent.Low), High: min(inside.High, t.ByPercent.High)}
	}
	return inside
}

// outsideRanges reports whether a symbol's call would now trade at a price that extends it.
func (m *Market) outsideRanges(s *symbol, closing bool) bool {
	if !m.model.Ranges.any() {
		return false
	}
	price := m.priceCall(s, closing).Price
	return price != book.NoPrice && !m.insideRanges(s).Contains(price)
}

// sale is a trade that set the last sale. It is stored in snapshots as it is.
type sale struct {
	At    Time
	Price book.Price
	Qty   book.Qty
}

// noteSale keeps the sales of a span up to the latest, ends included.
func (s *symbol) noteSale(latest sale, span Time) {
	for s.staleSales < len(s.sales) && s.sales[s.staleSales].At < latest.At-span {
		s.staleSales++
	}
	// Moving the rest down only once half are stale keeps the cost of a sale constant, and reuses the memory.
	if s.staleSales > len(s.sales)/2 {
		s.sales, s.staleSales = append(s.sales[:0], s.lastSales()...), 0
	}
	s.sales = append(s.sales, latest)
}

// forgetSale takes a broken trade out of the span, which stays where it is.
func (s *symbol) forgetSale(broken sale) {
	if k := slices.Index(s.lastSales(), broken); k >= 0 {
		s.sales = slices.Delete(s.sales, s.staleSales+k, s.staleSales+k+1)
	}
}

func (s *symbol) lastSales() []sale { return s.sales[s.staleSales:] }

// closeWithoutTrade returns the closing price of a symbol that has no closing trade (rules C9 and V6).
func (m *Market) closeWithoutTrade(s *symbol) book.Price {
	var sum book.Turnover
	for _, each := range s.lastSales() {
		var carry uint64
		sum.ValueLow, carry = bits.Add64(sum.ValueLow, uint64(each.Price)*uint64(each.Qty), 0)
		sum.ValueHigh += carry
		sum.Volume += book.Volume(each.Qty)
	}
	average, traded := vwap(sum)
	if !traded {
		return s.Grid().Ceil(s.LastOrClose())
	}
	return nearestTick(int64(average.whole)+int64(average.rounded()), s.Grid())
}
