package explain

import (
	"fmt"
	"io"
	"slices"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// page is an account being written. Its writer is to keep the first error, as a bufio.Writer does.
type page struct {
	io.Writer
	names *script.Names
}

func (p page) say(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (c *closing) title() string {
	if c.date == 0 {
		return text.Printable(c.symbol)
	}
	return fmt.Sprintf("%s on %s", text.Printable(c.symbol), c.date)
}

// regime names the venue, and the version of the rules unless it is the latest.
func (c *closing) regime() string {
	if c.rules == market.LatestRules {
		return venue.Format(c.venue)
	}
	return fmt.Sprintf("%s and version %d of the rules", venue.Format(c.venue), c.rules)
}

func (p page) close(c *closing) {
	p.say("%s closed at %s at %s under %s, with %s in the call.",
		c.title(), c.price, value.FormatTime(c.last().Time), c.regime(), value.Counted(c.volume, "share"))
	for _, r := range c.earlier {
		p.say("\nIt had a call at %s. The reference was %s, and these were the candidate prices:", value.FormatTime(r.Time), r.Reference)
		p.steps(&r.Free)
	}
	for _, r := range c.attempts {
		if !onMarket(c.venue) {
			if r.Free.Volume > 0 {
				p.callAttempt(r)
			}
			continue
		}
		if len(r.Triggers) > 0 {
			p.attempt(r, c.venue.FullModel().Calls.Pricing == auction.Canadian())
		}
		if r.Outcome == market.OutcomeExtended {
			x := c.extension
			p.say("So the close was extended (C7). The reference became the last sale, %s, and the imbalance there was %s.",
				x.Reference, script.Excess(x.Side, x.Volume))
		}
	}
	if why := c.whyNoCall(); why != "" {
		if len(c.earlier) > 0 {
			p.say("\nAt the close:")
		}
		p.say("There was no call, because %s. The close is %s (%s).", why, c.closeWithoutTrade(), c.closingRule())
		return
	}
	p.say("\nThe fills, in the order of allocation (%s):", allocationRule(c.venue))
	var fills text.Columns
	fills.Row("buyer", "seller", "shares", "step")
	for i := range c.fills {
		e := &c.fills[i]
		buyer, seller := e.Parties()
		fills.Row(p.names.Party(buyer), p.names.Party(seller), value.Grouped(e.Qty), stepNumber(e))
		fills.Remark(stepName(c.venue, e))
	}
	fills.Print(p)
	if c.volume == 0 && c.rules > market.Rules1 {
		p.say("Every trade of the call was off the tape, so the close is %s (%s).", c.closeWithoutTrade(), c.closingRule())
	}
}

// whyNoCall is empty if there was a call.
func (c *closing) whyNoCall() string {
	r := c.last()
	if r.Outcome == market.OutcomeNotEligible && c.venue.NeedsMarketMaker && r.MarketMaker == 0 {
		return "the symbol had no market maker, without which it cannot be eligible for on-close orders on this venue"
	}
	return noCall[r.Outcome]
}

const lastSale = "the last sale or, with none today, the previous close, rounded up to a tick"

var noCall = map[market.Outcome]string{
	market.OutcomeNoTrade:       "nothing could trade",
	market.OutcomeNoOrders:      "no on-close order for a board lot took part",
	market.OutcomeNotEligible:   "the symbol was not eligible for on-close orders",
	market.OutcomeHalted:        "the symbol was halted",
	market.OutcomeNotExecutable: "no board lot of an on-close order could trade at the price found",
	market.OutcomeNoClosingCall: "the venue's day ends with continuous trading",
}

func (p page) attempt(r *market.CloseReport, byA1 bool) {
	p.say("\nAt %s the reference was %s, and these were the candidate prices:", value.FormatTime(r.Time), r.Reference)
	p.pricing(&r.Free, r.Reference, byA1)
	if r.Free.Volume == 0 || r.Outcome == market.OutcomeNotExecutable && r.Bounded == nil {
		return
	}
	p.say("\nThe range check (C6):")
	var ranges text.Columns
	ranges.Row("centre", "at", "range", "from", "to")
	for _, t := range r.Triggers {
		for i, within := range []auction.Range{t.ByPercent, t.ByTicks} {
			ranges.Row(t.Around, t.Centre.String(), []string{"percent", "ticks"}[i], within.Low.String(), within.High.String())
			if within.Contains(r.Free.Price) {
				ranges.Remark("holds " + r.Free.Price.String())
			}
		}
	}
	if ranges.Print(p); r.Outcome == market.OutcomeCall {
		p.say("One range is enough, so the call went ahead at %s.", r.Price)
		return
	}
	p.say("%s is outside them all.", r.Free.Price)
	if r.Bounded != nil {
		p.say("\nThe extension had failed, so the price was found again within the bound, %s (C8):", span(r.Bounded.Within))
		p.pricing(r.Bounded, r.Reference, byA1)
	}
}

// candidates shows the prices that could trade, with a last column of the caller's.
func (p page) candidates(pricing *market.Pricing, heading string, last func(auction.Candidate) string) {
	var table text.Columns
	table.Row("price", "to buy", "to sell", "volume", heading)
	for _, c := range pricing.Candidates {
		if c.Volume() == 0 && pricing.Volume > 0 {
			continue
		}
		table.Row(span(c.Range), value.Grouped(c.Buy), value.Grouped(c.Sell), value.Grouped(c.Volume()), last(c))
		if c.Contains(pricing.Price) {
			table.Remark("<- " + pricing.Price.String())
		}
	}
	table.Print(p)
}

func (p page) pricing(pricing *market.Pricing, announced book.Price, byA1 bool) {
	if !byA1 {
		p.steps(pricing)
		return
	}
	reference := pricing.Reference.String()
	if pricing.Reference != announced {
		reference += ", as it stood before the extension"
	}
	p.candidates(pricing, "imbalance", func(c auction.Candidate) string { return value.Grouped(c.Imbalance) })
	volume, imbalance := value.Grouped(pricing.Volume), value.Grouped(pricing.Imbalance)
	switch pricing.DecidedBy {
	case auction.MostVolume:
		p.say("%s trades the most volume, %s, so no tie-break was needed (A1).", pricing.Price, volume)
	case auction.LeastImbalance:
		p.say("Several prices trade the most volume, %s. Of those, %s leaves the least imbalance, %s (A1).", volume, pricing.Price, imbalance)
	case auction.NearestReference:
		p.say("Several prices tie on volume, %s, and imbalance, %s. Of those, %s is nearest the reference, %s (A1).",
			volume, imbalance, pricing.Price, reference)
	case auction.HigherPrice:
		p.say("Two prices tie on volume, %s, imbalance, %s, and distance from the reference, %s. %s is the higher (A1).",
			volume, imbalance, reference, pricing.Price)
	}
}

// span gives a run of prices. One that reaches an end of the price scale is shown as open.
func span(r auction.Range) string {
	bottom, top := r.Low <= book.Canadian.Lowest(), r.High >= book.MaxPrice
	switch {
	case r.Low == r.High:
		return r.Low.String()
	case bottom && top:
		return "any"
	case bottom:
		return "up to " + r.High.String()
	case top:
		return r.Low.String() + " and up"
	}
	return r.Low.String() + " to " + r.High.String()
}

func allocationRule(v market.Venue) string {
	switch {
	case !onMarket(v):
		return "V5"
	case v.PriceBeforeBroker:
		return "A3"
	}
	return "A2"
}

// The steps of the two allocation rules, from 1.
var (
	brokerFirstSteps = []string{
		"MOC with MOC, same broker", "MOC with MOC",
		"MOC with LOC or displayed, same broker", "MOC with LOC or displayed", "MOC with hidden",
		"LOC or displayed with each other, same broker", "LOC or displayed with each other", "hidden with LOC or displayed",
		"pegged LOC with LOC or displayed, same broker", "pegged LOC with LOC or displayed", "hidden with hidden",
		"passive pegged LOC or offset with what was left",
	}
	priceFirstSteps = []string{
		"MOC with MOC, same broker", "MOC with MOC", "MOC with limit orders, same broker", "MOC with limit orders",
		"limit orders with each other, same broker", "limit orders with each other",
	}
)

func stepNumber(e *market.Event) string {
	if slices.Contains([]uint8{market.StepOddLot, market.StepExtraLot}, e.Detail) {
		return "A5"
	}
	return fmt.Sprint(e.Detail)
}

func stepName(v market.Venue, e *market.Event) (name string) {
	switch {
	case e.Detail == market.StepOddLot:
		name = "an odd lot"
	case e.Detail == market.StepExtraLot:
		name = "board lots for the other side's odd lots"
	case !onMarket(v):
		name = sessionStepName(v, e.Detail)
	case v.PriceBeforeBroker:
		name = priceFirstSteps[e.Detail-1]
	default:
		name = brokerFirstSteps[e.Detail-1]
	}
	if e.Marks&book.Suppressed != 0 {
		name += "; off the tape"
	}
	return name
}
