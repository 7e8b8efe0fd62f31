package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
)

func Example() {
	printTrades := engine.SinkFunc(func(r *engine.Record, events []market.Event) {
		for _, e := range events {
			if e.Kind == book.Traded {
				fmt.Printf("record %d, from %s: %d at %s\n", r.Seq, r.Note, e.Qty, e.Price)
			}
		}
	})
	e, err := engine.New(engine.Config{
		Market: market.Config{Venue: market.Plain(), MaxOrders: 1000},
		Sinks:  []engine.Sink{printTrades},
	})
	if err != nil {
		log.Fatal(err)
	}

	in := e.NewInput()
	listing := market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC")})
	sell := market.Command{Kind: market.Enter, ID: 1, Symbol: 1, Order: book.Order{Side: book.Sell, Price: 10 * book.Dollar, Qty: 500}}
	buy := market.Command{Kind: market.Enter, ID: 2, Symbol: 1, Order: book.Order{Side: book.Buy, Price: book.Market, Qty: 200}}
	in.Offer(&listing, nil)
	in.Offer(&sell, []byte("desk A"))
	in.Offer(&buy, []byte("desk B"))
	in.Flush()

	e.Stop() // Run releases what was flushed, and returns.
	if err := e.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output: record 3, from desk B: 200 at 10.00
}
