package reference_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	venuefile "github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// ownModels marks the seeds whose days are on venues with models of their own.
const ownModels uint64 = 1 << 40

func TestMarketAgreesWithReferenceOnOtherVenues(t *testing.T) {
	t.Parallel()
	forEachSeedFrom(t, ownModels|*firstSeed, agree)
}

// TestTheOtherVenuesReachEveryRule keeps the generator honest: agreement says nothing of what never happens.
func TestTheOtherVenuesReachEveryRule(t *testing.T) {
	t.Parallel()
	seen := map[string]bool{}
	for seed := range uint64(200) {
		days := generate(ownModels | seed)
		config := days.config()
		config.Observe = func(r *market.CloseReport) { seen[fmt.Sprint("outcome ", r.Outcome)] = true }
		m, err := market.New(config)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range days.commands {
			for _, e := range m.ApplyWith(&c, days.appendages[c], nil) {
				seen[e.Reason.String()] = true
				seen["indication"] = seen["indication"] || e.Kind == market.ImbalancePublished && market.IsIndication(&e)
				if e.Kind == market.StateChanged {
					seen[market.StateOf(&e).String()] = true
				}
			}
		}
	}
	for _, want := range []string{
		"call", "break", "interruption", "extension", "closing_price", "indication", "band_moved", "outside_price_band",
		"market_order_in_call", "dark_not_offered", "auction_only_not_offered", "no_cancel_period",
		fmt.Sprint("outcome ", market.OutcomeExtended), fmt.Sprint("outcome ", market.OutcomeNoClosingCall),
	} {
		if !seen[want] {
			t.Errorf("no day had %s", want)
		}
	}
}

func TestAnyVenueReadsBackFromItsFile(t *testing.T) {
	for seed := range uint64(300) {
		want := newGenerator(ownModels | seed).venue
		if got, err := venuefile.Decode("venue.toml", []byte(venuefile.Encode(want))); got != want || err != nil {
			t.Fatalf("%v: this reads back as %+v\n%s", err, got, venuefile.Encode(want))
		}
	}
}

// someModel returns a valid venue: a preset or sessions at random, under rules at random.
// Its books have the rules of the trial's first venue, so that it can follow that one.
func (g *generator) someModel(plain bool) market.Venue {
	for {
		v, _ := venuefile.Named(pick(g, "sse", "xetra", "xetra"))
		m := &v.Model
		if g.chance(60) {
			g.shuffleRules(m)
			m.Sessions, m.DayEnds = g.someSessions(), 23*book.Hour
		}
		if m.Calls.Publish != 0 { // Fewer messages leave time for more trials.
			m.Calls.PublishEvery = pick(g, 2*book.Minute, 5*book.Minute, 7*book.Minute)
		}
		if g.chance(60) {
			m.Ranges = market.RangeRules{
				Dynamic: pick[market.Percent](g, 0, 2, 10, 30, 2_00), Static: pick[market.Percent](g, 0, 0, 20, 3_00),
				Extension: pick(g, 2*book.Minute, 20*book.Minute), RandomEnd: pick(g, 0, 30*book.Second),
			}
		}
		switch {
		case plain:
			m.Sessions, m.DayEnds, m.Ranges, m.Close = [16]market.Session{}, 0, market.RangeRules{}, market.CloseRules{}
			v.Plain, m.Calls.AuctionOnly, m.Calls.Publish, m.Calls.PublishEvery = true, false, 0, 0
		case g.chance(25):
			v = g.withMarketOnClose(*m)
		}
		if first := g.venue.Model; g.venue != (market.Venue{}) {
			m.BrokerPreference, m.TickLimit, m.DarkSizeRule = first.BrokerPreference, first.TickLimit, first.DarkSizeRule
			m.TickTable, m.LotTable = first.TickTable, first.LotTable
		}
		if v.Validate() == nil {
			return v
		}
	}
}

func (g *generator) shuffleRules(m *market.Model) {
	for _, on := range []*bool{
		&m.BrokerPreference, &m.TickLimit, &m.DarkSizeRule, &m.DarkOrders, &m.Calls.AuctionOnly, &m.Close.NeedsCall, &m.Close.ByTime,
	} {
		*on = g.chance(40)
	}
	m.Calls.MarketOrders = g.chance(80)
	m.Calls.Allocation = pick(g, auction.PriceTime, auction.Opening)
	m.Calls.Publish = market.Disclosure(g.IntN(8))
	m.Calls.PublishEvery = min(book.Time(m.Calls.Publish), 1) * book.Minute
	m.PriceBand = pick[market.Percent](g, 0, 0, 1, 10, 25, 25, 1_00, 10_00, 100_00)
	m.Close.LastTrades = pick(g, 0, book.Minute, 30*book.Minute)
	m.TickTable = pick(g, m.TickTable, book.CanadianRules().TickTable, book.TickTable{
		{From: 0, Tick: 20}, {From: 1000, Tick: 50}, {From: 5000, Tick: 100}, {From: 10_0000, Tick: 500}, {From: 10_1000, Tick: 200},
	})
	m.LotTable = pick(g, m.LotTable, m.LotTable, book.CanadianRules().LotTable, book.LotTable{{From: 0, Lot: 10}})

	m.Calls.Pricing = auction.Pricing{Among: auction.Candidates(g.IntN(3)), Steps: [8]auction.Criterion{auction.MostVolume}}
	for k, step := range g.Perm(int(auction.Middle - auction.MostVolume))[:g.IntN(6)] {
		m.Calls.Pricing.Steps[k+1] = auction.MostVolume + 1 + auction.Criterion(step)
	}
}

func (g *generator) someSessions() (sessions [16]market.Session) {
	at, count := pick(g, book.Minute, 8*book.Hour, 15*book.Hour), 1+g.IntN(5)
	for k := range count + 1 {
		s := market.Session{Start: at + pick(g, 0, 0, 10*book.Second, 10*book.Minute)}
		s.End = s.Start + pick(g, 5*book.Minute, 30*book.Minute, book.Hour)
		s.Kind = pick(g, market.CallSession, market.CallSession, market.ContinuousSession, market.ContinuousSession, market.BreakSession)
		if k == count {
			s.Kind = pick(g, market.AtCloseSession, market.AtCloseSession, market.BreakSession)
		}
		if s.Kind == market.CallSession {
			s.RandomEnd = pick(g, 0, 30*book.Second)
		}
		if g.chance(20) {
			s.NoCancelFrom = pick(g, s.Start, s.End-2*book.Minute)
		}
		if k < count || g.chance(70) {
			sessions[k], at = s, s.End
		}
	}
	return sessions
}

// withMarketOnClose gives a model the Canadian close, which is valid only if its trading ends in a continuous session.
func (g *generator) withMarketOnClose(m market.Model) market.Venue {
	v := g.canadianVenue()
	m.Ranges, m.Calls.AuctionOnly = market.RangeRules{}, false
	m.Close.MarketOnClose, m.Close.LastTrades = true, 0
	m.Close.Extension, m.Close.VWAPWindow = pick(g, 10*book.Minute, 3*book.Minute), pick(g, 20*book.Minute, 5*book.Minute)
	v.Model = m
	shift := v.Plan(0, 0, 0).Close - market.FullDayClose
	v.ImbalanceStart += shift
	if v.FreezeTo != 0 {
		v.FreezeFrom, v.FreezeTo = v.FreezeFrom+shift, v.FreezeTo+shift
	}
	return v
}

// someClose returns a full day's close, or now and then an earlier one that the venue can have.
func (g *generator) someClose() book.Time {
	if g.seed&ownModels == 0 {
		return pick(g, 0, 0, 0, 13*book.Hour)
	}
	early := g.today.Plan(0, 0, 0).Close - pick(g, 0, 0, 2*book.Minute, 20*book.Minute)
	if g.today.ValidateDay(g.today.Plan(0, early, 0)) != nil {
		return 0
	}
	return early
}

// sessionEdges returns instants that cut the day at or near its sessions, and how busy each part may be.
func (g *generator) sessionEdges() (edges []book.Time, busy []int) {
	early := g.today.Plan(0, 0, 0).Close - g.day.Close
	edges = []book.Time{1, g.day.Close - 10*book.Minute, g.day.Close + 3*book.Minute, g.today.Model.DayEnds, 23*book.Hour + 30*book.Minute}
	for _, s := range g.today.Model.UsedSessions() {
		edges = append(edges, s.Start, s.End, s.End-early, s.End+s.RandomEnd)
	}
	edges = slices.DeleteFunc(edges, func(t book.Time) bool { return t <= 0 })
	slices.Sort(edges)
	edges = slices.Compact(edges)
	for k := range len(edges) - 1 {
		inSession := slices.ContainsFunc(g.today.Model.UsedSessions(), func(s market.Session) bool {
			return s.Kind != market.BreakSession && s.Start <= edges[k] && edges[k] < s.End
		})
		busy = append(busy, 4)
		if inSession {
			busy[k] = 30
		}
	}
	return edges, busy
}

// instruct makes some orders auction-only, mostly where the venue takes them.
func (g *generator) instruct(c *market.Command) {
	if g.seed&ownModels == 0 || !g.chance(1) && !(g.today.Model.Calls.AuctionOnly && g.does(onClose) && g.chance(40)) {
		return
	}
	if o := c.Order; g.chance(90) {
		c.Order = book.Order{Side: o.Side, Price: o.Price, Qty: o.Qty, Broker: o.Broker, Key: o.Key, SelfTrade: o.SelfTrade}
	}
	g.appendages[*c] = &market.Appendage{Instructions: book.Instructions{AuctionOnly: true}}
}
