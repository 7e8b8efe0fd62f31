package reference

import (
	"math/big"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// choose is rule V4: the venue's steps, over those of the ticks that are its candidates and at which anything trades.
func (s *symbol) choose(all []*interest, reference book.Price, ticks []book.Price) book.Price {
	pricing := s.m.model.Calls.Pricing
	ticks = slices.DeleteFunc(ticks, func(p book.Price) bool { return !s.inBand(p) })
	if pricing == auction.Canadian() {
		return bestPrice(all, reference, ticks)
	}
	var limits []book.Price
	for _, i := range all {
		if i.qty > 0 && validPrice(i.price) {
			limits = append(limits, i.price)
		}
	}
	switch {
	case pricing.Among == auction.EveryTick:
	case len(limits) == 0:
		ticks = s.take(auction.HigherPrice, all, reference, s.take(auction.NearestReference, all, reference, ticks))
	case pricing.Among == auction.Limits:
		ticks = only(ticks, func(p book.Price) bool { return slices.Contains(limits, p) })
	default:
		ticks = only(ticks, func(p book.Price) bool { return slices.Min(limits) <= p && p <= slices.Max(limits) })
	}
	ticks = only(ticks, func(p book.Price) bool { return traded(all, p) > 0 })
	if len(ticks) == 0 {
		return book.NoPrice
	}
	for _, step := range pricing.Used() {
		ticks = s.take(step, all, reference, ticks)
	}
	return slices.Max(ticks)
}

func only(prices []book.Price, test func(book.Price) bool) []book.Price {
	return slices.DeleteFunc(slices.Clone(prices), func(p book.Price) bool { return !test(p) })
}

func cheapest(prices []book.Price, cost func(book.Price) int64) []book.Price {
	var costs []int64
	for _, p := range prices {
		costs = append(costs, cost(p))
	}
	return only(prices, func(p book.Price) bool { return cost(p) == slices.Min(costs) })
}

func traded(all []*interest, p book.Price) book.Volume {
	total, _ := volumeAt(all, p)
	return min(total[book.Buy], total[book.Sell])
}

// take returns what one step leaves of some prices, lowest first.
func (s *symbol) take(step auction.Criterion, all []*interest, reference book.Price, prices []book.Price) []book.Price {
	surplus := func(p book.Price) int64 {
		total, _ := volumeAt(all, p)
		return int64(total[book.Buy] - total[book.Sell])
	}
	toBuy := only(prices, func(p book.Price) bool { return surplus(p) > 0 })
	toSell := only(prices, func(p book.Price) bool { return surplus(p) < 0 })
	clearing := only(prices, func(p book.Price) bool {
		better, _ := volumeAt(where(all, func(i *interest) bool { return i.price != p }), p)
		return max(better[book.Buy], better[book.Sell]) <= traded(all, p)
	})
	switch {
	case len(prices) == 0:
	case step == auction.MostVolume:
		return cheapest(prices, func(p book.Price) int64 { return -int64(traded(all, p)) })
	case step == auction.Clears && len(clearing) > 0:
		return clearing
	case step == auction.LeastSurplus:
		return cheapest(prices, func(p book.Price) int64 { return max(surplus(p), -surplus(p)) })
	case step == auction.LeastImbalance:
		return cheapest(prices, func(p book.Price) int64 {
			total, call := volumeAt(all, p)
			return int64(max(0, call[book.Buy]-total[book.Sell], call[book.Sell]-total[book.Buy]))
		})
	case step == auction.NearestReference:
		return cheapest(prices, func(p book.Price) int64 { return int64(max(p-reference, reference-p)) })
	case step == auction.HigherPrice, step == auction.Pressure && len(toBuy) == len(prices):
		return prices[len(prices)-1:]
	case step == auction.Pressure && len(toSell) == len(prices):
		return prices[:1]
	case step == auction.Straddle && len(toBuy) > 0 && len(toSell) > 0:
		return only(prices, func(p book.Price) bool { return slices.Max(toBuy) <= p && p <= slices.Min(toSell) })
	case step == auction.Middle:
		return []book.Price{s.roundHalfUp(big.NewRat(int64(slices.Min(prices))+int64(slices.Max(prices)), 2))}
	}
	return prices
}

// byPriceAndTime is rule V5.
func (c *call) byPriceAndTime(all []*interest) {
	all = ranked(all, byPrice)
	c.pair(ofSide(all, book.Buy), ofSide(all, book.Sell), anyBroker)
}
