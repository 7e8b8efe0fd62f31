package book

import (
	"cmp"
	"slices"
)

// uncross holds a plain opening call, for a caller of the deprecated Open who has held none. Orders trade by price and
// time for as long as they overlap, at the price nearest to reference that leaves no better order unfilled. It returns
// that price, or reference if nothing trades.
func (b hostedBook) uncross(reference Price, out []Event) ([]Event, Price) {
	buys, sells := b.callParts(Buy), b.callParts(Sell)
	var fills []Fill
	low, high := unlimited(Sell), unlimited(Buy)
	for len(buys) > 0 && len(sells) > 0 && buys[0].Price >= sells[0].Price {
		buy, sell := &buys[0], &sells[0]
		qty := min(buy.Qty, sell.Qty)
		fills = append(fills, Fill{Buy: buy.Handle, Sell: sell.Handle, Qty: qty})
		low, high = sell.Price, buy.Price
		buy.Qty -= qty
		sell.Qty -= qty
		if buy.Qty == 0 {
			buys = buys[1:]
		}
		if sell.Qty == 0 {
			sells = sells[1:]
		}
	}
	if len(buys) > 0 && buys[0].Price.Valid() {
		low = max(low, buys[0].Price)
	}
	if len(sells) > 0 && sells[0].Price.Valid() {
		high = min(high, sells[0].Price)
	}

	starts := []Price{reference, b.LastOrClose(), low, high}
	first := slices.IndexFunc(starts, Price.Valid)
	if len(fills) == 0 || first < 0 { // Market orders alone set no price.
		return out, reference
	}
	price := min(max(b.grid.Ceil(starts[first]), low), high)
	out, _ = b.Call(OpeningTrade, price, fills, out)
	return out, price
}

// callParts returns a side's parts best first. At one price, what is displayed comes before the reserves.
func (b hostedBook) callParts(side Side) (parts []Part) {
	for _, q := range [...]Queue{MarketOrders, Lit, Reserves} {
		parts = b.AppendParts(parts, q, side, unlimited(side.Other()))
	}
	slices.SortStableFunc(parts, func(x, y Part) int { return cmp.Compare(side.rank(x.Price), side.rank(y.Price)) })
	return parts
}
