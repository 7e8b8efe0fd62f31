package bench

import (
	"fmt"
	"math/rand/v2"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

const closePrices = 100

// Close times an imbalance message and a closing call. The baseline is the textbook book on the workload churn-normal.
func Close(o Options) ([]Result, error) {
	baseline := textbookTimer(o.workload("churn-normal"))
	var results []Result
	for _, c := range []struct {
		name                string
		symbols, ordersEach int
		messages            float64 // of the textbook's, in the baseline
		time                func([]market.Command) (float64, error)
	}{
		{"close/imbalance", 1, 10_000, 100, timeImbalance},
		{"close/call", 1000, 1000, 1, func(commands []market.Command) (float64, error) { return timeCall(commands, 1000) }},
	} {
		if !o.Wants(c.name) {
			continue
		}
		commands := closingInterest(c.symbols, c.ordersEach)
		result, err := o.interleave(c.name,
			func() float64 { return c.messages * baseline() }, func() (float64, error) { return c.time(commands) })
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

// closingInterest gives each symbol a displayed book and on-close orders: a fifth MOC, and the rest LOC with both
// sides spread over a hundred prices. The symbols take turns, so that their orders are mixed in memory as in a real day.
func closingInterest(symbols, ordersEach int) []market.Command {
	const displayed = 10
	r, commands := rand.New(rand.NewPCG(7, 8)), listings(symbols)
	for k := range symbols * (displayed + ordersEach) {
		turn := k / symbols
		o := book.Order{
			Side: book.Side(r.IntN(2)), Qty: boardLot * book.Qty(1+r.IntN(20)), Broker: book.Broker(1 + r.IntN(venueBrokers)),
		}
		switch {
		case turn < displayed:
			o.Side = book.Side(turn % 2)
			o.Price = centsBehind(o.Side, listedPrice, 1+turn/2)
		case r.IntN(5) == 0:
			o.Type = book.MOC
		default:
			o.Type, o.Price = book.LOC, listedPrice+book.Price(r.IntN(closePrices)-closePrices/2)*book.Cent
		}
		commands = append(commands, market.Command{
			Kind: market.Enter, Time: 15 * book.Hour, ID: book.OrderID(r.Uint64()), Symbol: book.Symbol(1 + k%symbols), Order: o,
		})
	}
	return commands
}

// timeImbalance times the sixty messages of the imbalance period. Each is worked out afresh.
func timeImbalance(commands []market.Command) (float64, error) {
	const messages = 60
	m, err := loadedMarket(market.Config{MaxOrders: len(commands)}, commands)
	if err != nil {
		return 0, err
	}
	events := make([]market.Event, 0, 2*messages)
	perMessage, _ := stopwatch(messages, func() {
		events = m.Apply(&market.Command{Time: market.FullDayClose - 1}, events)
	})
	priced := 0
	for k := range events {
		if e := &events[k]; e.Kind == market.ImbalancePublished && market.ImbalanceOf(e).Near != book.NoPrice {
			priced++
		}
	}
	if priced != messages {
		return 0, fmt.Errorf("%d messages with a near price, not %d", priced, messages)
	}
	return perMessage, nil
}

// timeCall times all that happens at the close, per on-close order: pricing, allocation, trades and expiries.
func timeCall(commands []market.Command, symbols int) (float64, error) {
	m, err := loadedMarket(market.Config{Venue: lateImbalance(), MaxOrders: len(commands)}, commands)
	if err != nil {
		return 0, err
	}
	m.Apply(&market.Command{Time: market.FullDayClose - 1}, nil)
	var orders int
	var entered book.Volume
	for _, c := range commands {
		if c.Order.Type != book.Limit {
			orders, entered = orders+1, entered+book.Volume(c.Order.Qty)
		}
	}
	events := make([]market.Event, 2*len(commands))
	for k := range events {
		events[k].Time = 1 // faults the buffer in, as a running engine's is
	}
	perOrder, _ := stopwatch(orders, func() { events = m.Apply(&market.Command{Time: market.FullDayClose}, events[:0]) })

	closed := 0
	for k := range events {
		switch e := &events[k]; {
		case e.Kind == book.Traded:
			entered -= 2 * book.Volume(e.Qty)
		case e.Kind == book.Executed:
			entered += book.Volume(e.Shown)
		case e.Kind == book.Cancelled:
			entered -= book.Volume(e.Qty)
		case e.Kind == market.Closed && e.Volume() > 0:
			closed++
		}
	}
	if closed != symbols || entered != 0 {
		return 0, fmt.Errorf("%d of %d symbols had a call, and %d shares are not accounted for", closed, symbols, entered)
	}
	return perOrder, nil
}
