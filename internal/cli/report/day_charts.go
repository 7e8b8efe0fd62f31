package report

import (
	"cmp"
	"fmt"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// rowHeight is that of a line of labels inside a chart.
const rowHeight = 24

// bracket is a range of prices that a close was held against.
type bracket struct {
	name string
	auction.Range
	ink ink
}

func brackets(r *market.CloseReport) (all []bracket) {
	for _, t := range r.Triggers {
		all = append(all, bracket{fmt.Sprintf("trigger range around the %s, %s", t.Around, t.Centre), t.Range(), "range"})
	}
	if r.Bounded != nil {
		all = append(all, bracket{"price bound", r.Bounded.Within, "warn"})
	}
	return all
}

// curves gives the shares to buy and to sell at each price. A buy counts up to its limit and a sell from its own,
// so demand falls just after a candidate's highest price, and supply rises at its lowest.
func curves(candidates []auction.Candidate) (demand, supply plotter.XYs) {
	for i, c := range candidates {
		from, to := c.Low, c.High
		if i > 0 {
			from = candidates[i-1].High
		}
		if i+1 < len(candidates) {
			to = candidates[i+1].Low
		}
		demand = step(demand, float64(from), float64(c.High), float64(c.Buy))
		supply = step(supply, float64(c.Low), float64(to), float64(c.Sell))
	}
	return demand, supply
}

// step goes on with a series at one height.
func step(series plotter.XYs, from, to, y float64) plotter.XYs {
	if last := len(series) - 1; last >= 0 && series[last].Y == y {
		series[last].X = to
		return series
	}
	return append(series, plotter.XY{X: from, Y: y}, plotter.XY{X: to, Y: y})
}

// crossing draws supply and demand at one attempt to close.
func crossing(r *market.CloseReport) *chart {
	chosen, ranges := cmp.Or(r.Bounded, &r.Free).Result, brackets(r)
	var prices, shares span
	prices.addPrices(r.Reference, chosen.Price)
	for _, b := range ranges {
		prices.addPrices(b.Low, b.High)
	}
	x := priceAxis(prices, 0.12, 8)
	for _, c := range r.Free.Candidates {
		if float64(c.High) >= x.min && float64(c.Low) <= x.max {
			shares.add(float64(c.Buy), float64(c.Sell))
		}
	}
	// Above the curves is a row for each range, and one for the price.
	top := max(shares.high, 100) / (0.98 - float64((len(ranges)+1)*rowHeight)/(chartHeight-2*headHeight))
	c := newChart("Supply and demand at "+clock(r.Time), x, sharesAxis(0, top, 7))

	for i, b := range ranges {
		if b.ink == "range" {
			c.band("", "shade range", float64(b.Low), float64(b.High))
		}
		c.add(func(f frame) {
			from, to := f.at(float64(b.Low), 0).X, f.at(float64(b.High), 0).X
			y := f.Max.Y - vg.Length(rowHeight*(i+1)) + 4
			f.StrokeLines(("thin " + b.ink).line(), []vg.Point{{X: from, Y: y + 4}, {X: from, Y: y}, {X: to, Y: y}, {X: to, Y: y + 4}})
			f.label(b.ink, vg.Point{X: (from + to) / 2, Y: y + 9}, text.XCenter, b.name)
		})
	}
	demand, supply := curves(r.Free.Candidates)
	c.line("shares to buy", "wide buy", demand) // Wide, so that it shows where supply lies on it.
	c.line("shares to sell", "sell", supply)
	if chosen.Volume > 0 && r.Outcome != market.OutcomeNotExecutable {
		c.markCall(chosen, r.Outcome == market.OutcomeExtended, len(ranges))
	}
	return c
}

func (c *chart) markCall(call auction.Result, outOfRange bool, row int) {
	at, with := plotter.XY{X: float64(call.Price), Y: float64(call.Volume)}, ink("strong")
	words := fmt.Sprintf("%s, for %s in board lots", call.Price, value.Grouped(call.Volume))
	if outOfRange {
		with, words = "warn", call.Price.String()+" is out of range"
	}
	c.add(func(f frame) {
		x, y := f.at(at.X, 0).X, f.Max.Y-vg.Length(rowHeight*(row+1))
		f.StrokeLine2(("thin dashed " + with).line(), x, f.Min.Y, x, y)
		f.label("halo "+with, vg.Point{X: x, Y: y + 10}, text.XCenter, words)
	})
	c.dots(with, plotter.XYs{at})
}

// approach draws the imbalance messages up to the close: their prices, and below them their sizes.
func (s *symbolDay) approach() []*chart {
	first, last := s.attempts[0], s.attempts[len(s.attempts)-1]
	x := timeAxis(s.imbalances[0].at, last.Time)
	var prices, shares span
	prices.addPrices(s.close, first.Price)
	shares.add(0, signed(s.extension.Side, s.extension.Volume))
	for _, i := range s.imbalances {
		prices.addPrices(i.Reference, i.Near)
		if max(i.Far-i.Reference, i.Reference-i.Far) < i.Reference/5 {
			prices.addPrices(i.Far) // A far price that is further off would flatten all the rest.
		}
		shares.add(signed(i.Side, i.Volume), float64(i.Paired))
	}
	pad := max(shares.high-shares.low, 100) / 4
	indicative := newChart("Indicative prices", x, priceAxis(prices, 0.3, 5))
	sizes := newChart("Imbalance", x, sharesAxis(shares.low-pad/3, shares.high+pad, 5))
	for _, c := range []*chart{indicative, sizes} {
		c.band("freeze", "shade quiet", float64(cmp.Or(s.freeze, first.Time)), float64(first.Time))
		c.band("extension", "shade warn", float64(first.Time), float64(last.Time))
	}

	// series holds each message's value until the next, and breaks off where a message has none.
	series := func(value func(imbalance) (float64, bool)) (runs []plotter.XYs) {
		broken := true
		for k, i := range s.imbalances {
			until := first.Time
			if s.bySession {
				until = last.Time // Its messages go on through an extension.
			}
			if k+1 < len(s.imbalances) {
				until = s.imbalances[k+1].at
			}
			y, ok := value(i)
			if ok && broken {
				runs = append(runs, nil)
			}
			broken = !ok
			if ok {
				runs[len(runs)-1] = step(runs[len(runs)-1], float64(i.at), float64(until), y)
			}
		}
		return runs
	}
	price := func(p book.Price) (float64, bool) { return float64(p), p.Valid() }
	indicative.line("reference", "thin quiet", series(func(i imbalance) (float64, bool) { return price(i.Reference) })...)
	indicative.line("near", "wide near", series(func(i imbalance) (float64, bool) { return price(i.Near) })...)
	indicative.line("far", "dashed far", series(func(i imbalance) (float64, bool) { return price(i.Far) })...)
	if s.extended {
		indicative.dots("warn", plotter.XYs{{X: float64(first.Time), Y: float64(first.Price)}})
	}
	indicative.dots("strong", plotter.XYs{{X: float64(last.Time), Y: float64(s.close)}})
	indicative.add(func(f frame) {
		f.label("halo strong", f.at(float64(last.Time), float64(s.close)).Add(vg.Point{Y: -15}), text.XRight, "close "+s.close.String())
	})

	for side, with := range [...]ink{book.Buy: "buy", book.Sell: "sell"} {
		runs := series(func(i imbalance) (float64, bool) { return signed(i.Side, i.Volume), i.Side == book.Side(side) })
		if x := s.extension; s.extended && x.Side == book.Side(side) {
			runs = append(runs, step(nil, float64(first.Time), float64(last.Time), signed(x.Side, x.Volume)))
		}
		for _, run := range runs {
			sizes.area("tint "+with, run)
		}
		sizes.line("to "+string(with), with, runs...)
	}
	sizes.line("paired", "thin strong", series(func(i imbalance) (float64, bool) { return float64(i.Paired), !i.Brief })...)
	return []*chart{indicative, sizes}
}

func signed(side book.Side, v book.Volume) float64 {
	if side == book.Sell {
		return -float64(v)
	}
	return float64(v)
}

// session draws the price through the day, and below it the volume.
func (s *symbolDay) session() []*chart {
	const bars = 120
	sales := s.tape.sales
	from, to := sales[0].at, sales[len(sales)-1].at+s.tape.interval
	coarse := s.tape.coarser(s.tape.interval * (1 + (to-from)/bars/s.tape.interval))
	x := timeAxis(coarse.sales[0].at, coarse.sales[len(coarse.sales)-1].at+coarse.interval)

	var prices, shares span
	var last, volume plotter.XYs
	for i, sale := range sales {
		until := x.max
		if i+1 < len(sales) {
			until = float64(sales[i+1].at)
		}
		prices.addPrices(sale.price)
		last = step(last, float64(sale.at), until, float64(sale.price))
	}
	for _, sale := range coarse.sales {
		shares.add(float64(sale.volume))
		left, right, y := float64(sale.at), float64(sale.at+coarse.interval*4/5), float64(sale.volume)
		volume = append(volume, plotter.XYs{{X: left}, {X: left, Y: y}, {X: right, Y: y}, {X: right}}...)
	}
	price := newChart("Last price", x, priceAxis(prices, 0.1, 5))
	price.line("", "near", last)
	traded := newChart("Volume", x, sharesAxis(0, shares.high*1.1, 4))
	traded.area("quiet", volume)
	return []*chart{price, traded}
}
