package bench

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/synthetic"
	"github.com/lastcall/lastcall/market"
)

// DayConfig describes a synthetic day. The zero value is a day of 200,000 commands in 8 symbols on the CSE.
type DayConfig struct {
	Seed     uint64
	Symbols  int
	Commands int // for the continuous book; the close adds up to a few hundred more for each symbol
	Venue    market.Venue
	Date     book.Date
}

// The largest synthetic day.
const (
	maxDaySymbols  = 10_000
	maxDayCommands = 1_000_000_000
)

// Day returns the commands of a realistic day for a new market, from its venue and listings to its end.
//
// Most orders are cancelled and few trade. Some are icebergs, dark or odd lots. On-close interest builds through
// the afternoon, and the published imbalance draws offsetting orders. One symbol gets an order so large that its
// close is extended. Ids count from 1, and the same configuration gives the same commands on any machine.
func Day(c DayConfig) (iter.Seq[market.Command], error) {
	c.Symbols, c.Commands, c.Venue = cmp.Or(c.Symbols, 8), cmp.Or(c.Commands, 200_000), cmp.Or(c.Venue, market.CSE())
	switch {
	case c.Venue.Model != market.Model{}:
		return nil, errors.New("a synthetic day is made for the Canadian hours and orders, or for the plain venue; its script can then be run under any other")
	case c.Symbols < 1 || c.Symbols > maxDaySymbols:
		return nil, errors.New("a synthetic day has from 1 to 10,000 symbols")
	case c.Commands < 1 || c.Commands > maxDayCommands:
		return nil, errors.New("a synthetic day has from 1 to 1,000,000,000 commands")
	}
	plan := c.Venue.Plan(c.Date, 0, c.Seed)
	if err := cmp.Or(c.Venue.Validate(), c.Venue.ValidateDay(plan)); err != nil {
		return nil, err
	}
	return func(yield func(market.Command) bool) {
		mirror, err := market.New(market.Config{MaxOrders: 2 * c.Symbols * (2*synthetic.QuotesPerSymbol + 2*synthetic.CloseOrdersMost)})
		if err != nil {
			panic(fmt.Sprintf("a market of the largest synthetic day does not fit: %v", err))
		}
		d := &day{DayConfig: c, mirror: mirror, yield: yield}
		d.Crowd = synthetic.Crowd{Market: d, Random: rand.New(rand.NewPCG(c.Seed, 0))}
		d.play(plan)
	}, nil
}

// day is the traders of a synthetic day. They watch a market of their own that gets every command, so they know
// which of their orders are live and can answer what it publishes.
type day struct {
	DayConfig
	synthetic.Crowd
	mirror  *market.Market
	events  []market.Event
	yield   func(market.Command) bool
	stopped bool

	stocks   []synthetic.Stock
	activity []int // running total of the stocks' shares of the flow
	agenda   []errand
}

// errand is something that a trader does at a set time, however busy the day is.
type errand struct {
	at    book.Time
	stock *synthetic.Stock
	do    func(*synthetic.Stock)
}

// pace spreads the flow as a real day does: busy after the opening, slack at noon, busiest before the close.
var pace = []struct {
	until   book.Time
	percent int
}{
	{market.Opening, 1}, {10*book.Hour + 30*book.Minute, 24}, {12 * book.Hour, 16}, {14 * book.Hour, 14},
	{15*book.Hour + 30*book.Minute, 20}, {market.FullDayClose, 25},
}

func (d *day) play(plan market.Day) {
	d.Send(market.SetVenue(0, d.Venue))
	d.Send(market.StartDay(plan))
	d.list()
	if !d.Venue.Plain {
		d.planClose()
	}
	from := market.StartOfDay
	for _, part := range pace {
		count := book.Time(d.Commands * part.percent / 100)
		for i := book.Time(0); i < count && !d.stopped; i++ {
			gap := (part.until - from) / count
			d.advance(d.between(from+i*gap, from+(i+1)*gap))
			d.Trade(d.pickStock(), d.Now >= market.Opening)
		}
		from = part.until
	}
	d.advance(market.EndOfDay)
	d.Send(market.Command{Time: d.Now, Kind: market.FinishDay})
}

// advance runs the errands that are due by a time, and moves the clock there.
func (d *day) advance(to book.Time) {
	for ; len(d.agenda) > 0 && d.agenda[0].at <= to && !d.stopped; d.agenda = d.agenda[1:] {
		next := d.agenda[0]
		d.Now = next.at
		d.observe(&market.Command{Time: d.Now, Kind: market.Tick})
		next.do(next.stock)
	}
	d.Now = to
}

var namedStocks = []struct {
	name  string
	cents book.Price
}{{"ALDER", 48_20}, {"BIRCH", 112_50}, {"CEDAR", 21_40}, {"HAZEL", 7_85}, {"LARCH", 42}, {"MAPLE", 15_10}, {"ROWAN", 63_75}, {"SPRUCE", 2_36}}

const marketMaker book.Broker = 99

func (d *day) list() {
	d.stocks = make([]synthetic.Stock, d.Symbols)
	total := 0
	for i := range d.stocks {
		name, price := fmt.Sprintf("S%05d", i+1), book.Price(20+d.Skewed(15_000))*book.Cent
		if i < len(namedStocks) {
			name, price = namedStocks[i].name, namedStocks[i].cents*book.Cent
		}
		s := &d.stocks[i]
		*s = synthetic.Stock{
			Symbol: book.Symbol(i + 1), Lot: book.BoardLot(price), Grid: book.Canadian, Fair: price, Moved: market.Opening, Pressure: d.Side(),
		}
		total += 1_000_000 / (i + 2) // Zipf's law
		d.activity = append(d.activity, total)
		d.Send(market.ListSymbol(0, s.Symbol, market.Listing{
			Name: market.NameOf(name), PrevClose: price, Eligible: !d.Venue.Plain, MarketMaker: marketMaker,
		}))
	}
}

func (d *day) pickStock() *synthetic.Stock {
	i, _ := slices.BinarySearch(d.activity, 1+d.Random.IntN(d.activity[len(d.activity)-1]))
	return &d.stocks[i]
}

// Lookup and Send make a day the market of its crowd.
func (d *day) Lookup(id book.OrderID) (book.Side, book.Price, bool) {
	order, live := d.mirror.Lookup(id)
	return order.Side, order.Price, live
}

func (d *day) Send(c market.Command) {
	d.stopped = d.stopped || !d.yield(c)
	if !d.stopped {
		d.observe(&c)
	}
}

func (d *day) observe(c *market.Command) {
	d.events = d.mirror.Apply(c, d.events[:0])
	for i := range d.events {
		switch e := &d.events[i]; e.Kind {
		case market.ImbalancePublished:
			d.stocks[e.Symbol-1].Imbalance = market.ImbalanceOf(e)
		case market.Extended:
			x := market.ExtensionOf(e)
			d.stocks[e.Symbol-1].Imbalance = market.Imbalance{Reference: x.Reference, Side: x.Side, Volume: x.Volume}
		case market.Closed:
			d.stocks[e.Symbol-1].Close = e.Price
		}
	}
}

// between draws a whole microsecond from a span.
func (d *day) between(from, to book.Time) book.Time {
	return (from + book.Time(d.Random.Int64N(int64(max(to-from, 1))))) / 1000 * 1000
}
