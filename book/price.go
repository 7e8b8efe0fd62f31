package book

import (
	"math"
	"strconv"
)

// Price is a price in units of $0.0001. Arithmetic on it wraps around, so make a price from a number that you did not
// choose yourself with [ParsePrice], [NewPrice] or [PriceFromDecimal].
type Price int32

// The range of prices, and the two values that stand for no limit.
const (
	Cent     Price = 100
	Dollar   Price = 10_000
	MaxPrice Price = 1_999_999_900

	// NoPrice is a price that is left out, or a side of a quote that is empty.
	NoPrice Price = 0
	// Market asks for the best price available.
	Market Price = math.MaxInt32
)

// String gives the price in dollars, with two to four decimals.
func (p Price) String() string { return string(p.Append(nil)) }

// Append appends the form that String gives.
func (p Price) Append(dst []byte) []byte {
	if p == Market {
		return append(dst, "MKT"...)
	}
	units := int64(p)
	if units < 0 {
		dst, units = append(dst, '-'), -units
	}
	dst = strconv.AppendInt(dst, units/int64(Dollar), 10)
	dst = append(dst, '.')
	fraction := units % int64(Dollar)
	for place := int64(1000); place >= int64(Cent) || fraction > 0; place /= 10 {
		dst = append(dst, byte('0'+fraction/place))
		fraction %= place
	}
	return dst
}

// Valid reports whether p is an actual price, on a tick or not.
func (p Price) Valid() bool { return p >= 1 && p <= MaxPrice }

// Qty is the number of shares of one order or trade.
type Qty int32

// MaxQty is the size of the largest order.
const MaxQty Qty = 999_999_999

// Valid reports whether q is a size that an order may have.
func (q Qty) Valid() bool { return q >= 1 && q <= MaxQty }

// Volume is a sum of quantities. The largest store cannot overflow it.
type Volume int64

// Side is Buy or Sell.
type Side uint8

// The sides. NoSide appears only in events and imbalances.
const (
	Buy Side = iota
	Sell
	NoSide
)

// Other returns the opposite of Buy or Sell.
func (s Side) Other() Side { return s ^ 1 }

// index returns Buy or Sell as it is, in a form that spares an array of two its bounds check.
func (s Side) index() Side { return s & 1 }

// Reaches reports whether an order of this side limited at limit may trade at price.
func (s Side) Reaches(limit, price Price) bool { return s.rank(limit) <= s.rank(price) }

// Weaker returns the less aggressive of two prices: the lower for a buy.
func (s Side) Weaker(a, b Price) Price {
	if s.Reaches(a, b) {
		return b
	}
	return a
}

// shortOf returns the most aggressive limit that does not reach p: one unit below it for a buy, above for a sell.
func (s Side) shortOf(p Price) Price { return p + 2*Price(s) - 1 }

// rank orders the prices of either side with the best first, so that no rule needs a branch on the side.
// A sell's rank is its price, and a buy's is its price negated.
func (s Side) rank(p Price) int32 {
	onesIfBuy := int32(s.index()) - 1
	return (int32(p) ^ onesIfBuy) - onesIfBuy // Flipping every bit and adding one negates a number.
}

// Quote is a best bid and ask, indexed by Side. An empty side is NoPrice.
type Quote [2]Price

// TwoSided reports whether the quote has both a bid and an ask.
func (q Quote) TwoSided() bool { return q[Buy] != NoPrice && q[Sell] != NoPrice }

// Locked reports whether the quote is locked or crossed.
func (q Quote) Locked() bool { return q.TwoSided() && q[Buy] >= q[Sell] }

// Midpoint returns the middle of a two-sided quote. One that falls between two price units
// is rounded to the side's advantage: down for a buy, up for a sell.
func (q Quote) Midpoint(s Side) Price {
	oneIfSell := int64(s.index())
	return Price((int64(q[Buy]) + int64(q[Sell]) + oneIfSell) / 2)
}

// rank returns the rank of one side's price, or noRank if that side is empty.
func (q Quote) rank(s Side) int32 {
	if q[s.index()] == NoPrice {
		return noRank
	}
	return s.rank(q[s.index()])
}

// contains reports whether p is at or inside the quote. An empty side is no bound.
func (q Quote) contains(p Price) bool { return p >= q[Buy] && (q[Sell] == NoPrice || p <= q[Sell]) }
