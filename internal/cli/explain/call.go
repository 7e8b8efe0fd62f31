package explain

import (
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// This file explains what only a venue with a model of its own has: its steps, and a close by a call session.

func onMarket(v market.Venue) bool { return v.FullModel().Close.MarketOnClose }

// callAttempt explains one end of a closing call session, or of its extension.
func (p page) callAttempt(r *market.CloseReport) {
	p.say("\nAt %s the reference was %s, and these were the candidate prices:", value.FormatTime(r.Time), r.Reference)
	p.steps(&r.Free)
	if len(r.Triggers) == 0 {
		return
	}
	p.say("\nThe range check (V7):")
	var ranges text.Columns
	ranges.Row("centre", "at", "from", "to")
	inside := true
	for _, t := range r.Triggers {
		within := t.Range()
		ranges.Row(t.Around, t.Centre.String(), within.Low.String(), within.High.String())
		if within.Contains(r.Free.Price) {
			ranges.Remark("holds " + r.Free.Price.String())
		} else {
			inside = false
		}
	}
	ranges.Print(p)
	switch {
	case inside:
		p.say("Every range holds %s, so the call went ahead.", r.Price)
	case r.Outcome == market.OutcomeExtended:
		p.say("%s is outside a range, so the call was extended.", r.Price)
	default:
		p.say("%s is outside a range, but a symbol's own call ends at whatever price.", r.Price)
	}
}

var stepMeanings = map[auction.Criterion]string{
	auction.MostVolume:       "the most shares traded",
	auction.LeastImbalance:   "the least surplus of call orders",
	auction.NearestReference: "the nearest to the reference",
	auction.HigherPrice:      "the highest",
	auction.Clears:           "every better-priced order fills in full, if that holds anywhere",
	auction.LeastSurplus:     "the least surplus",
	auction.Pressure:         "the highest if all leave a surplus to buy, the lowest if all leave one to sell",
	auction.Straddle:         "from the highest with a surplus to buy to the lowest with one to sell",
	auction.Middle:           "the middle, rounded half up to a tick",
}

// steps shows the candidates, and what each of the venue's steps left of them.
func (p page) steps(pricing *market.Pricing) {
	const rowsEitherSide = 10 // A real book has hundreds.
	chosen := slices.IndexFunc(pricing.Candidates, func(c auction.Candidate) bool { return c.High >= pricing.Price })
	near := *pricing
	near.Candidates = near.Candidates[max(chosen-rowsEitherSide, 0):min(chosen+rowsEitherSide+1, len(near.Candidates))]
	p.candidates(&near, "surplus", func(c auction.Candidate) string {
		switch surplus := c.Surplus(); {
		case surplus > 0:
			return script.Excess(book.Buy, surplus)
		case surplus < 0:
			return script.Excess(book.Sell, -surplus)
		}
		return "none"
	})
	if more := len(pricing.Candidates) - len(near.Candidates); more > 0 {
		p.say("Left out: %s further from the price.", value.Counted(more, "candidate"))
	}
	if len(pricing.Stages) == 0 {
		return
	}
	p.say("\nThe steps that chose %s, where %s trade (V4):", pricing.Price, value.Counted(pricing.Volume, "share"))
	var table text.Columns
	table.Row("step", "left")
	for _, stage := range pricing.Stages {
		table.Row(venue.StepName(stage.Step), span(stage.Left))
		table.Remark(stepMeanings[stage.Step])
	}
	table.Print(p)
}

// closeWithoutTrade says what stands in for the price of a closing call.
func (c *closing) closeWithoutTrade() string {
	if span := c.venue.FullModel().Close.LastTrades; span != 0 {
		return fmt.Sprintf("the VWAP of the %d seconds up to the last sale or, with none today, the previous close", span/book.Second)
	}
	return lastSale
}

// closingRule names the rule for a close without a trade.
func (c *closing) closingRule() string {
	if onMarket(c.venue) {
		return "C9"
	}
	return "V6"
}

// sessionStepName is stepName for a closing call session, in which market orders take the place of MOC orders.
func sessionStepName(v market.Venue, step uint8) string {
	if v.FullModel().Calls.Allocation == auction.PriceTime {
		return "market orders first, then by price and time"
	}
	return [...]string{
		"market with market, same broker", "market with market", "market with limit orders, same broker", "market with limit orders",
		"limit orders with each other, same broker", "limit orders with each other",
	}[step-1]
}
