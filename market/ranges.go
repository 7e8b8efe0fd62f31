package market

import (
	"math/bits"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

type priceRange = auction.Range

// centre is a price that need not be a whole number of units, such as a VWAP: whole + part/of.
type centre struct {
	whole    book.Price
	part, of uint64
}

func exactly(p book.Price) centre { return centre{p, 0, 1} }

// vwap returns the exact VWAP, if anything traded.
func vwap(t book.Turnover) (centre, bool) {
	// The average of valid prices fits in 64 bits, so the high word is below the volume unless that is zero.
	if t.ValueHigh >= uint64(t.Volume) {
		return centre{}, false
	}
	whole, part := bits.Div64(t.ValueHigh, t.ValueLow, uint64(t.Volume))
	return centre{book.Price(whole), part, uint64(t.Volume)}, true
}

// rounded rounds half up to a price unit.
func (c centre) rounded() book.Price { return c.whole + book.Price(bit(2*c.part >= c.of)) }

// scaled returns c × percent, rounded down, and whether that is exact.
func (c centre) scaled(percent Percent) (floor int64, exact bool) {
	hi, lo := bits.Mul64(c.part, uint64(percent))
	fromPart, rest := bits.Div64(hi, lo, c.of)
	product := int64(c.whole)*int64(percent) + int64(fromPart)
	return product / int64(wholePercent), rest == 0 && product%int64(wholePercent) == 0
}

func between(low, high int64) priceRange {
	return priceRange{Low: book.Price(max(low, 1)), High: book.Price(min(high, int64(book.MaxPrice)))}
}

// withinPercent returns the prices that are no further from the centre than a percentage of it.
func (c centre) withinPercent(p Percent) priceRange {
	low, exact := c.scaled(wholePercent - p)
	high, _ := c.scaled(wholePercent + p)
	return between(low+int64(bit(!exact)), high)
}

// withinTicks returns the prices that are no further from the centre than n ticks of the size that holds there.
func (c centre) withinTicks(n int32, ticks book.Grid) priceRange {
	reach := int64(n) * int64(ticks.At(c.whole))
	return between(int64(c.whole)-reach+int64(bit(c.part > 0)), int64(c.whole)+reach)
}

// Trigger holds two ranges of prices around one centre. If the price of the call lies in either, the symbol closes
// without an extension (rule C6).
type Trigger struct {
	Around    string     // "reference", "last sale" or "VWAP"
	Centre    book.Price // a VWAP is rounded half up here, and exact in the ranges
	ByPercent auction.Range
	ByTicks   auction.Range
}

// Range returns the prices that lie in either range. The two share a centre, so this is the wider of them.
func (t Trigger) Range() auction.Range {
	return priceRange{Low: min(t.ByPercent.Low, t.ByTicks.Low), High: max(t.ByPercent.High, t.ByTicks.High)}
}

func (v *Venue) trigger(around string, c centre, reference book.Price, ticks book.Grid) Trigger {
	percent := v.Trigger
	if reference < book.Dollar {
		percent = v.PennyTrigger
	}
	return Trigger{around, c.rounded(), c.withinPercent(percent), c.withinTicks(v.TriggerTicks, ticks)}
}

func (m *Market) aroundLastSale(s *symbol, reference book.Price) Trigger {
	return m.venue.trigger("last sale", exactly(s.LastOrClose()), reference, s.Grid())
}

// appendTriggers appends a symbol's trigger ranges: around the reference or the last sale, and around the VWAP.
func (m *Market) appendTriggers(dst []Trigger, s *symbol, reference book.Price) []Trigger {
	if m.venue.TriggerOnLastSale {
		dst = append(dst, m.aroundLastSale(s, reference))
	} else {
		dst = append(dst, m.venue.trigger("reference", exactly(reference), reference, s.Grid()))
	}
	if average, traded := vwap(s.Turnover()); traded {
		dst = append(dst, m.venue.trigger("VWAP", average, reference, s.Grid()))
	}
	return dst
}

// bound returns the prices that a close may have after a failed extension (rule C8).
func (v *Venue) bound(reference book.Price) priceRange {
	if reference < book.Dollar {
		return exactly(reference).withinPercent(v.PennyBound)
	}
	return exactly(reference).withinPercent(v.Bound)
}

// extensionLimits returns the limits that a LOC order may have in an extension (rule C7).
func (m *Market) extensionLimits(s *symbol) priceRange {
	published := s.Close.Published
	limits := m.venue.bound(published.Reference)
	if published.Side == book.Buy {
		limits.Low = published.Reference
	} else {
		limits.High = published.Reference
	}
	return limits
}

// lateLimits returns the limits that a LOC order may have after the single imbalance message (rule C10).
func (m *Market) lateLimits(s *symbol) priceRange {
	return m.aroundLastSale(s, s.LastOrClose()).Range()
}
