// Package auction finds the price of a call and allocates its volume (rules A1 to A4 of the manual).
//
// It knows nothing of books or clocks: the same interest gives the same result. Its types keep their working memory
// from one call to the next, so that a close of many symbols allocates nothing. Their zero values are ready to use.
package auction

import (
	"iter"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// Interest is the volume that is on offer in a call, summed by price.
type Interest struct {
	sides  [2][]level // best first
	totals [2]book.Volume

	choices []choice // working memory of Choose
}

type level struct {
	price     book.Price
	all, call book.Volume
}

// Reset empties the interest.
func (in *Interest) Reset() {
	*in = Interest{sides: [2][]level{in.sides[book.Buy][:0], in.sides[book.Sell][:0]}, choices: in.choices}
}

// Add adds levels to one side. They must come best first, and no level may be empty. If callOrders is true, they count
// toward the imbalance. Give a buy that has no limit the price book.Market, and a sell that has none book.NoPrice.
func (in *Interest) Add(side book.Side, levels []book.Level, callOrders bool) {
	var callShare, total book.Volume // callShare is how many times each share counts as a call order's
	if callOrders {
		callShare = 1
	}
	// They are merged in from the back, in place. Two levels may then have one price, which does no harm.
	old := len(in.sides[side])
	merged := slices.Grow(in.sides[side], len(levels))[:old+len(levels)]
	// Most often they all lie behind what is there, as limits do behind market orders, and nothing has to move.
	behind := old == 0 || len(levels) == 0 || side.Reaches(merged[old-1].price, levels[0].Price)
	for k := len(levels) - 1; k >= 0; k-- {
		l := levels[k]
		for ; !behind && old > 0 && !side.Reaches(merged[old-1].price, l.Price); old-- {
			merged[old+k] = merged[old-1]
		}
		merged[old+k], total = level{l.Price, l.Volume, l.Volume * callShare}, total+l.Volume
	}
	in.sides[side] = merged
	in.totals[side] += total
}

// Total returns all the volume of a side.
func (in *Interest) Total(side book.Side) book.Volume { return in.totals[side] }

// Volume returns all the volume of a side whose limit reaches a price.
func (in *Interest) Volume(side book.Side, price book.Price) (sum book.Volume) {
	for _, l := range in.sides[side] {
		if !side.Reaches(l.price, price) {
			break
		}
		sum += l.all
	}
	return sum
}

// Range is the prices from Low to High, both included.
type Range struct{ Low, High book.Price }

// AllPrices returns the range of every valid price.
func AllPrices() Range { return Range{1, book.MaxPrice} }

// Contains reports whether p lies in the range.
func (r Range) Contains(p book.Price) bool { return r.Low <= p && p <= r.High }

// Candidate is a run of prices at which the same orders are executable.
type Candidate struct {
	Range
	Buy, Sell book.Volume // the volume of each side that is executable at these prices
	// Imbalance is the volume of executable call orders that the whole other side cannot absorb.
	Imbalance book.Volume
}

// Volume returns what would trade.
func (c Candidate) Volume() book.Volume { return min(c.Buy, c.Sell) }

// runs yields the runs within a range from the lowest up, not yet cut to ticks. There are at most as many as levels.
func (in *Interest) runs(within Range) iter.Seq[Candidate] {
	return func(yield func(Candidate) bool) {
		buys, sells := in.sides[book.Buy], in.sides[book.Sell]
		var buy, sell level
		for n, l := range buys {
			if l.price < within.Low {
				buys = buys[:n]
				break
			}
			buy.all, buy.call = buy.all+l.all, buy.call+l.call
		}
		for low := within.Low; low <= within.High; {
			for ; len(sells) > 0 && sells[0].price <= low; sells = sells[1:] {
				sell.all, sell.call = sell.all+sells[0].all, sell.call+sells[0].call
			}
			for n := len(buys) - 1; n >= 0 && buys[n].price < low; buys, n = buys[:n], n-1 {
				buy.all, buy.call = buy.all-buys[n].all, buy.call-buys[n].call
			}
			high := within.High
			if len(sells) > 0 {
				high = min(high, sells[0].price-1)
			}
			if len(buys) > 0 {
				high = min(high, buys[len(buys)-1].price)
			}
			if !yield(Candidate{Range{low, high}, buy.all, sell.all, max(0, buy.call-sell.all, sell.call-buy.all)}) {
				return
			}
			low = high + 1
		}
	}
}

// onTicks cuts a range to its lowest and highest tick, and reports whether it has any.
func (r Range) onTicks(ticks book.Grid) (Range, bool) {
	cut := Range{ticks.Ceil(r.Low), ticks.Floor(r.High)}
	return cut, r.Low <= cut.Low && cut.Low <= cut.High
}

// nearest returns the tick of a range of ticks that is nearest the reference, and of two the higher.
func (r Range) nearest(ticks book.Grid, reference book.Price) book.Price {
	return ticks.Nearest(min(max(reference, r.Low), r.High))
}

func distance(a, b book.Price) book.Price { return max(a-b, b-a) }

// Result is the price of a call. Price is book.NoPrice if nothing can trade.
type Result struct {
	Price             book.Price
	Volume, Imbalance book.Volume
}

// Price returns the price of a call by applying rule A1 to the ticks within a range. Its cost grows with the number of
// levels, and not with the number of ticks.
func (in *Interest) Price(ticks book.Ticks, reference book.Price, within Range) Result {
	return in.priceA1(ticks.Grid(), reference, within)
}

// priceA1 gives what the steps of Canadian would, in one pass. An imbalance message takes two prices.
func (in *Interest) priceA1(ticks book.Grid, reference book.Price, within Range) Result {
	peak, crossed := in.peak()
	if !crossed {
		return Result{}
	}
	if cut, ok := (Range{max(peak.Low, within.Low), min(peak.High, within.High)}).onTicks(ticks); ok {
		within = cut
	}
	return in.best(ticks, reference, within)
}

// peak returns the prices, on a tick or not, at which the most can trade: it pairs the sides from their best
// levels on, and those are the prices that the last pair reaches.
func (in *Interest) peak() (peak Range, crossed bool) {
	buys, sells := in.sides[book.Buy], in.sides[book.Sell]
	var bought, sold book.Volume // by the levels that are used up
	for b, s := 0, 0; b < len(buys) && s < len(sells) && buys[b].price >= sells[s].price; {
		peak, crossed = Range{sells[s].price, buys[b].price}, true
		buy, sell := bought+buys[b].all, sold+sells[s].all
		if buy <= sell {
			bought, b = buy, b+1
		}
		if sell <= buy {
			sold, s = sell, s+1
		}
	}
	return peak, crossed
}

func (in *Interest) best(ticks book.Grid, reference book.Price, within Range) Result {
	// Volume never dips between two prices, so once it has fallen from its best it will not come back.
	var best Result
	for run := range in.runs(within) {
		volume := run.Volume()
		if volume < best.Volume {
			break
		}
		if volume == 0 || volume == best.Volume && run.Imbalance > best.Imbalance {
			continue
		}
		prices, ok := run.onTicks(ticks)
		if !ok {
			continue
		}
		price := prices.nearest(ticks, reference)
		if volume > best.Volume || run.Imbalance < best.Imbalance || distance(price, reference) <= distance(best.Price, reference) {
			best = Result{price, volume, run.Imbalance}
		}
	}
	return best
}

// Explain returns the candidates that Price chooses from, lowest first, and the test that narrowed them down to one
// price. The test is zero if nothing can trade.
func (in *Interest) Explain(ticks book.Ticks, reference book.Price, within Range) ([]Candidate, Criterion) {
	candidates, stages := in.Trace(new(Canadian()), ticks.Grid(), reference, within)
	if len(stages) == 0 {
		return candidates, 0
	}
	return candidates, stages[len(stages)-1].Step
}
