package bench

import (
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Untraded times incoming orders that trade with nothing, in a book that holds as many resting orders. The baseline has
// a tenth as many of both. If an order's cost grew with the orders that it does not trade with, the ratio would be ten.
func Untraded(o Options) ([]Result, error) {
	orders := 100_000
	if o.Quick {
		orders /= 5
	}
	var results []Result
	for _, c := range untradedCases {
		var small, large []float64
		for range o.passes() {
			few, err := c.time(orders / 10)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			many, err := c.time(orders)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			small, large = append(small, few), append(large, many)
		}
		results = append(results, Compare(c.name, "ns", Median(large), Median(small)))
	}
	return results, nil
}

// untradedCase is an order to rest many times over, and one that then comes as often and cannot trade.
type untradedCase struct {
	name              string
	resting, arriving book.Order
}

var untradedCases = []untradedCase{
	{
		"scale/killed",
		book.Order{Side: book.Sell, Price: listedPrice + book.Cent, Qty: boardLot},
		book.Order{Side: book.Buy, Price: listedPrice + book.Cent, Qty: 1_000_000 * boardLot, TIF: book.FOK},
	},
	{
		"scale/passed-over",
		book.Order{Side: book.Sell, Price: listedPrice, Qty: 100 * boardLot, MinQty: 100 * boardLot, Flags: book.Dark},
		book.Order{Side: book.Buy, Price: listedPrice, Qty: 60 * boardLot, TIF: book.IOC},
	},
}

func (c untradedCase) time(orders int) (float64, error) {
	repeat := func(o book.Order, firstID int) []market.Command {
		commands := make([]market.Command, orders)
		for k := range commands {
			commands[k] = market.Command{Kind: market.Enter, ID: book.OrderID(firstID + k), Symbol: 1, Order: o}
		}
		return commands
	}
	away := market.SetAway(0, 1, book.Quote{listedPrice - 5*book.Cent, listedPrice + 5*book.Cent})
	m, err := loadedMarket(market.Config{MaxOrders: orders + 1}, slices.Concat(listings(1), []market.Command{away}, repeat(c.resting, 1)))
	if err != nil {
		return 0, err
	}
	arriving, cancelled := repeat(c.arriving, orders+1), 0
	events := make([]market.Event, 0, 4*batchSize)
	perOrder, _ := stopwatch(orders, func() {
		for batch := range slices.Chunk(arriving, batchSize) {
			events = applyAll(m, batch, events[:0])
			for k := range events {
				if events[k].Kind == book.Cancelled && events[k].Qty == c.arriving.Qty {
					cancelled++
				}
			}
		}
	})
	if cancelled != orders {
		return 0, fmt.Errorf("%d of %d orders were cancelled whole", cancelled, orders)
	}
	return perOrder, nil
}
