package bench

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

const (
	venueSymbols = 100
	venueBrokers = 40
	venueDepth   = 50 // live orders a symbol: 5,000 in all, as in the baseline's workload
	listedPrice  = 25 * book.Dollar
	boardLot     = 100
)

// MatchCSE times the market on the CSE's rules beside the textbook book on standing-5k.
func MatchCSE(o Options) ([]Result, error) {
	baseline := o.workload("standing-5k")
	f, err := newVenueFlow(len(baseline))
	if err != nil {
		return nil, err
	}
	result, err := o.interleave("match/cse", textbookTimer(baseline), func() (float64, error) { return f.timeMarket(applyAll) })
	return []Result{result}, err
}

// newVenueFlow returns a flow that no textbook book can play. Its fills are those of one command at a time.
func newVenueFlow(messages int) (*flow, error) {
	f := &flow{listings: listings(venueSymbols), commands: venueCommands(messages)}
	m, err := loadedMarket(f.market, f.listings)
	if err != nil {
		return nil, err
	}
	want := newTape(venueSymbols)
	var events []market.Event
	for k := range f.commands {
		events = m.Apply(&f.commands[k], events[:0])
		want.add(events)
	}
	f.fills = want.total()
	if f.fills.count == 0 {
		return nil, errors.New("nothing traded")
	}
	return f, m.Check()
}

// listings lists symbols that are eligible for on-close orders, and opens them.
func listings(symbols int) []market.Command {
	var commands []market.Command
	for k := 1; k <= symbols; k++ {
		commands = append(commands, market.ListSymbol(0, book.Symbol(k), market.Listing{
			Name: market.NameOf(fmt.Sprint("S", k)), PrevClose: listedPrice, Eligible: true, MarketMaker: 99,
		}))
	}
	return append(commands, market.Command{Kind: market.Tick, Time: market.Opening})
}

// venueCommands has the shape of the yardstick's standing workloads, spread over many symbols: 4% IOC orders that
// reach across, 8% amends to a better price, and the rest entries and cancels at any age. Every order has a broker,
// and a tenth are icebergs, dark or on-close, in equal parts.
func venueCommands(messages int) []market.Command {
	r := rand.New(rand.NewPCG(5, 6))
	var live [venueSymbols][]market.Command
	var drift [venueSymbols]float64
	flow := make([]market.Command, messages)
	for k := range flow {
		n, side := r.IntN(venueSymbols), book.Side(r.IntN(2))
		drift[n] += 0.02 * r.NormFloat64()
		mid := listedPrice + book.Price(math.Floor(drift[n]))*book.Cent
		c := market.Command{Kind: market.Enter, ID: book.OrderID(r.Uint64() >> 1), Symbol: book.Symbol(n + 1), Order: book.Order{
			Side: side, Price: centsBehind(side, mid, int(1+r.ExpFloat64()*math.Sqrt(venueDepth)/4)),
			Qty: boardLot * book.Qty(1+r.IntN(100)), Broker: book.Broker(1 + r.IntN(venueBrokers)),
		}}
		switch roll := r.Float64(); {
		case roll < 0.04:
			c.Order.TIF, c.Order.Price = book.IOC, centsBehind(side, mid, -3)
		case len(live[n]) < venueDepth:
			dress(&c.Order, r.IntN(60))
			live[n] = append(live[n], c)
		case roll < 0.2:
			old := &live[n][r.IntN(venueDepth)]
			old.Order.Price = centsBehind(old.Order.Side, old.Order.Price, -1)
			c = market.Command{Kind: market.Amend, ID: old.ID, Order: book.Order{Price: old.Order.Price}}
		default:
			at := r.IntN(venueDepth)
			c = market.Command{Kind: market.Cancel, ID: live[n][at].ID}
			live[n] = slices.Delete(live[n], at, at+1)
		}
		c.Time = 10*book.Hour + book.Time(k)*1000
		flow[k] = c
	}
	return flow
}

// centsBehind returns the price that is so many cents less aggressive than p.
func centsBehind(side book.Side, p book.Price, cents int) book.Price {
	if side == book.Buy {
		cents = -cents
	}
	return p + book.Price(cents)*book.Cent
}

// dress gives an order a special attribute for six of sixty rolls.
func dress(o *book.Order, roll int) {
	switch roll {
	case 0, 1:
		o.Show = boardLot * max(1, o.Qty/boardLot/5)
	case 2:
		o.Flags = book.Dark
	case 3:
		o.Peg = book.PegMid
	case 4, 5:
		o.Type = book.LOC
	}
}
