package auction

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// Pricing is how a venue chooses the price of a call: the candidates, and the steps that narrow them down. Each step
// keeps the best of the prices that are left. If the last step leaves several, the highest is taken.
type Pricing struct {
	Among Candidates
	Steps [8]Criterion // up to the first zero
}

// Candidates names the prices that a call may have. If no order has a limit, Limits and LimitSpan contain only the tick
// that is nearest the reference.
type Candidates uint8

// The sets of candidates.
const (
	EveryTick Candidates = iota
	Limits               // the limits that orders carry
	LimitSpan            // the ticks from the lowest limit to the highest
)

// Criterion is one step in choosing a price.
type Criterion uint8

// The steps. The first four are the tests of rule A1, in order. Zero is none.
const (
	MostVolume       Criterion = iota + 1
	LeastImbalance             // counts only the call orders; see Candidate.Imbalance
	NearestReference           // keeps two prices if they are equally near
	HigherPrice
	// Clears keeps the prices at which every bid above and every offer below fills in full, if there are any.
	Clears
	// LeastSurplus keeps the prices with the least difference between the shares bid and offered.
	LeastSurplus
	// Pressure keeps the highest price if every price leaves a surplus to buy, and the lowest if every price leaves a
	// surplus to sell. Otherwise it keeps them all.
	Pressure
	// Straddle applies when some prices leave a surplus to buy and others a surplus to sell. It keeps the prices from
	// the highest that leaves a surplus to buy to the lowest that leaves a surplus to sell.
	Straddle
	// Middle takes the middle of the lowest and the highest price, rounded half up to a tick.
	Middle
)

// Canadian returns the pricing of rule A1.
func Canadian() Pricing {
	return Pricing{EveryTick, [8]Criterion{MostVolume, LeastImbalance, NearestReference, HigherPrice}}
}

// Used returns the steps up to the first zero.
func (p *Pricing) Used() []Criterion {
	if end := slices.Index(p.Steps[:], 0); end >= 0 {
		return p.Steps[:end]
	}
	return p.Steps[:]
}

// Validate returns an error unless the steps can find a price for every call.
func (p *Pricing) Validate() error {
	steps := p.Used()
	switch {
	case p.Among > LimitSpan, slices.Max(p.Steps[:]) > Middle:
		return errors.New("a step, or the set of candidates, does not exist")
	case slices.ContainsFunc(p.Steps[len(steps):], func(c Criterion) bool { return c != 0 }):
		return errors.New("the steps have a gap")
	case p.Steps[0] != MostVolume:
		return errors.New("the first step must be the most volume, or a call could leave the book crossed")
	}
	for k, step := range steps {
		if slices.Contains(steps[:k], step) {
			return fmt.Errorf("step %d repeats an earlier one", k+1)
		}
	}
	reference := slices.Index(steps, NearestReference)
	takesAnEnd := func(c Criterion) bool { return c == HigherPrice || c == Pressure || c == Middle }
	if p.Among == EveryTick && (reference < 0 || slices.ContainsFunc(steps[:reference], takesAnEnd)) {
		return errors.New("among all ticks, market orders tie up to the highest price there is, " +
			"so the reference must be a step, and come before any that takes the highest, the lowest or the middle")
	}
	return nil
}

// Surplus returns the shares bid less the shares offered.
func (c Candidate) Surplus() book.Volume { return c.Buy - c.Sell }

// choice is a candidate that is either one limit or lies between two, so that every step judges its prices alike.
type choice struct {
	Candidate
	clears bool
}

// Choose returns the price of a call. It chooses among the prices within a range by the steps of p, which must be
// valid. Its cost grows with the number of levels, and not with the number of ticks.
func (in *Interest) Choose(p *Pricing, grid book.Grid, reference book.Price, within Range) Result {
	if *p == Canadian() {
		return in.priceA1(grid, reference, within)
	}
	if _, crossed := in.peak(); !crossed {
		return Result{}
	}
	return in.narrow(p, grid, reference, within, nil)
}

// Stage gives the prices that were left after one step of a Pricing.
type Stage struct {
	Step Criterion
	Left Range // the lowest and the highest price
}

// Trace returns the candidates that Choose chooses from, lowest first, and the steps that it took to leave one price.
func (in *Interest) Trace(p *Pricing, grid book.Grid, reference book.Price, within Range) (all []Candidate, stages []Stage) {
	for _, c := range in.list(p.Among, grid, reference, within) {
		last := len(all) - 1
		if p.Among != Limits && last >= 0 && all[last].Buy == c.Buy && all[last].Sell == c.Sell {
			all[last].High = c.High
		} else {
			all = append(all, c.Candidate)
		}
	}
	in.narrow(p, grid, reference, within, func(s Stage) { stages = append(stages, s) })
	return all, stages
}

// narrow takes the steps, and tells each to note unless that is nil.
func (in *Interest) narrow(p *Pricing, grid book.Grid, reference book.Price, within Range, note func(Stage)) Result {
	left := slices.DeleteFunc(in.list(p.Among, grid, reference, within), func(c choice) bool { return c.Volume() == 0 })
	if len(left) == 0 {
		return Result{}
	}
	steps := p.Used()
	for k := 0; k == 0 || extent(left).Low < extent(left).High; k++ {
		step := HigherPrice
		if k < len(steps) {
			step = steps[k]
		}
		left = in.take(step, left, grid, reference)
		if note != nil {
			note(Stage{step, extent(left)})
		}
	}
	return Result{left[0].Low, left[0].Volume(), left[0].Imbalance}
}

func extent(choices []choice) Range { return Range{choices[0].Low, choices[len(choices)-1].High} }

// list returns the candidates, lowest first. The next call overwrites them.
func (in *Interest) list(among Candidates, grid book.Grid, reference book.Price, within Range) []choice {
	limits, limited := in.limits()
	switch {
	case among == EveryTick:
	case limited:
		within = Range{max(within.Low, limits.Low), min(within.High, limits.High)}
	default:
		ticks, ok := within.onTicks(grid)
		if !ok {
			return nil
		}
		only := ticks.nearest(grid, reference)
		among, within = LimitSpan, Range{only, only}
	}

	in.choices = in.choices[:0]
	for run := range in.runs(within) {
		// Within a run, only the lowest price can be a seller's limit, and only the highest a buyer's.
		offeredAtLow, bidAtHigh := in.at(book.Sell, run.Low), in.at(book.Buy, run.High)
		parts := [...]Range{{run.Low, run.Low}, {run.Low + 1, run.High - 1}, {max(run.High, run.Low+1), run.High}}
		for _, part := range parts {
			bidAbove, offeredBelow := run.Buy, run.Sell
			if part.Low == run.Low {
				offeredBelow -= offeredAtLow
			}
			if part.High == run.High {
				bidAbove -= bidAtHigh
			}
			isLimit := bidAbove < run.Buy || offeredBelow < run.Sell
			ticks, ok := part.onTicks(grid)
			if ok && (isLimit || among != Limits) {
				c := choice{run, max(bidAbove, offeredBelow) <= run.Volume()}
				c.Range = ticks
				in.choices = append(in.choices, c)
			}
		}
	}
	return in.choices
}

// limits returns the lowest and the highest limit of all orders, if any has one.
func (in *Interest) limits() (r Range, limited bool) {
	r = Range{book.MaxPrice, book.NoPrice}
	for _, levels := range in.sides {
		for _, l := range levels {
			if l.price.Valid() {
				r = Range{min(r.Low, l.price), max(r.High, l.price)}
			}
		}
	}
	return r, r.High != book.NoPrice
}

// at returns the volume of a side whose limit is exactly this price.
func (in *Interest) at(side book.Side, price book.Price) (sum book.Volume) {
	levels := in.sides[side]
	k, _ := slices.BinarySearchFunc(levels, price, func(l level, p book.Price) int {
		if side.Reaches(p, l.price) {
			return 1
		}
		return -1
	})
	for ; k < len(levels) && levels[k].price == price; k++ {
		sum += levels[k].all
	}
	return sum
}

// take returns what one step keeps of the choices, which is never nothing.
func (in *Interest) take(step Criterion, left []choice, grid book.Grid, reference book.Price) []choice {
	// The surplus falls as the price rises, so the two ends tell the sides of all.
	ends, lowest, highest := extent(left), left[0].Surplus(), left[len(left)-1].Surplus()
	switch step {
	case MostVolume:
		return keepLeast(left, func(c choice) book.Volume { return -c.Volume() })
	case LeastImbalance:
		return keepLeast(left, func(c choice) book.Volume { return c.Imbalance })
	case LeastSurplus:
		return keepLeast(left, func(c choice) book.Volume { return max(c.Surplus(), -c.Surplus()) })
	case Clears:
		if slices.ContainsFunc(left, func(c choice) bool { return c.clears }) {
			return slices.DeleteFunc(left, func(c choice) bool { return !c.clears })
		}
	case Pressure:
		if highest > 0 {
			return keepWithin(left, Range{ends.High, ends.High})
		}
		if lowest < 0 {
			return keepWithin(left, Range{ends.Low, ends.Low})
		}
	case Straddle:
		if lowest > 0 && highest < 0 {
			lastToBuy := slices.IndexFunc(left, func(c choice) bool { return c.Surplus() <= 0 }) - 1
			firstToSell := slices.IndexFunc(left, func(c choice) bool { return c.Surplus() < 0 })
			return keepWithin(left, Range{left[lastToBuy].High, left[firstToSell].Low})
		}
	case NearestReference:
		return keepNearest(left, grid, reference)
	case HigherPrice:
		return keepWithin(left, Range{ends.High, ends.High})
	case Middle:
		return in.middle(left, grid)
	}
	return left
}

func keepLeast(left []choice, cost func(choice) book.Volume) []choice {
	least := cost(left[0])
	for _, c := range left {
		least = min(least, cost(c))
	}
	return slices.DeleteFunc(left, func(c choice) bool { return cost(c) > least })
}

// keepWithin cuts the choices to a range whose ends are ticks.
func keepWithin(left []choice, r Range) []choice {
	for k := range left {
		left[k].Range = Range{max(left[k].Low, r.Low), min(left[k].High, r.High)}
	}
	return slices.DeleteFunc(left, func(c choice) bool { return c.Low > c.High })
}

func keepNearest(left []choice, grid book.Grid, reference book.Price) []choice {
	least := book.Market
	for _, c := range left {
		least = min(least, distance(c.nearest(grid, reference), reference))
	}
	// No price that is left is nearer than that, so this range holds one of them or two.
	ends := extent(left)
	high := min(int64(reference)+int64(least), int64(ends.High))
	nearest, _ := Range{max(reference-least, ends.Low), book.Price(high)}.onTicks(grid)
	return keepWithin(left, nearest)
}

// middle may choose a price that was no candidate. As much trades there as at the ends, since volume never dips.
func (in *Interest) middle(left []choice, grid book.Grid) []choice {
	ends := extent(left)
	twice := int64(ends.Low) + int64(ends.High)
	price, above := grid.Floor(book.Price(twice/2)), grid.Ceil(book.Price((twice+1)/2))
	if twice >= int64(price)+int64(above) {
		price = above
	}
	for run := range in.runs(Range{price, price}) {
		left[0] = choice{Candidate: run}
	}
	return left[:1]
}
