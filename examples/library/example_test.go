// Package library_test holds the code of docs/guides/library.md.
package library_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
)

func Example_book() {
	b, err := book.New(book.Rules{Tick: book.Cent}, book.Memory{MaxOrders: 1000})
	if err != nil {
		log.Fatal(err)
	}
	events := b.ApplyBatch([]book.Command{
		{ID: 1, Order: book.Order{Side: book.Sell, Qty: 500, Price: 1002 * book.Cent}},
		{ID: 2, Order: book.Order{Side: book.Buy, Qty: 200, Price: book.Market}},
		{ID: 1, Op: book.Cancel},
	}, nil)
	for _, e := range events {
		fmt.Println(e.Kind, e.ID, e.Side, e.Qty, e.Price)
	}
	// Output:
	// accepted 1 sell 500 10.02
	// accepted 2 buy 200 MKT
	// traded 2 buy 200 10.02
	// cancelled 1 sell 300 10.02
}

func Example_prices() {
	fmt.Println(book.ParsePrice("10.05"))
	fmt.Println(book.PriceFromDecimal(decimal.RequireFromString("0.125")))
	fmt.Println(decimal.New((1005 * book.Cent).Decimal()).Mul(decimal.NewFromInt(300)))
	_, err := book.NewPrice(450_000, book.Dollar)
	fmt.Println(err)
	// Output:
	// 10.05 <nil>
	// 0.125 <nil>
	// 3015
	// a price of 450000 times 1.00: it must be from 0.0001 to 199999.99
}

func Example_units() {
	// The price counts cents, and so goes up to 19,999,999. The quantity counts millionths of a coin.
	const priceShift, qtyShift = -2, 6
	price, priceErr := book.PriceFromDecimal(decimal.RequireFromString("450000.25").Shift(priceShift))
	qty, qtyErr := book.QtyFromDecimal(decimal.RequireFromString("0.0015").Shift(qtyShift))
	if err := errors.Join(priceErr, qtyErr); err != nil {
		log.Fatal(err)
	}
	fmt.Println(decimal.New(int64(qty), -qtyShift), "at", decimal.New(price.Decimal()).Shift(-priceShift))
	// Output: 0.0015 at 450000.25
}

func Example_market() {
	m, err := market.New(market.Config{Venue: market.CSE(), MaxOrders: 1000})
	if err != nil {
		log.Fatal(err)
	}
	const abc, preOpen = 1, 9 * book.Hour
	batch := []market.Command{
		market.ListSymbol(0, abc, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar}),
		market.EnterOrder(preOpen, abc, 1, book.Order{Side: book.Buy, Qty: 500, Price: 1002 * book.Cent}),
		market.EnterOrder(preOpen, abc, 2, book.Order{Side: book.Sell, Qty: 300, Price: 1001 * book.Cent}),
		market.CancelOrder(preOpen, 3),
	}
	ends := make([]uint32, len(batch))
	events := m.ApplyBatch(batch, nil, ends)
	refused := events[ends[2]:ends[3]]
	fmt.Println(batch[3].Kind, refused[0].Kind, refused[0].Reason)

	call, _ := m.Indicative(abc)
	fmt.Println("the opening would trade", call.Volume, "at", call.Price)

	m.Apply(new(market.AdvanceTo(market.Opening)), events[:0])
	bids, _ := m.AppendDepth(nil, abc, book.Buy, 10)
	fmt.Println("it left the bids", bids)
	// Output:
	// cancel rejected unknown_order
	// the opening would trade 300 at 10.01
	// it left the bids [{10.02 200}]
}

func Example_appendage() {
	m, err := market.New(market.Config{MaxOrders: 1000})
	if err != nil {
		log.Fatal(err)
	}
	listing := market.Listing{Name: market.NameOf("XYZ"), PrevClose: 5 * book.Dollar}
	events := m.ApplyWith(&market.Command{Kind: market.List, Symbol: 1}, &market.Appendage{Listing: listing}, nil)
	fmt.Println(events[0].Kind, m.Symbols()[0].Listing.Name)
	// Output: done XYZ
}

// tradeCounter leaves Flush, AppendSnapshot and Restore to a SinkFunc, and so counts from zero after a snapshot.
type tradeCounter struct {
	engine.SinkFunc
	trades int
}

func (c *tradeCounter) Release(r *engine.Record, events []market.Event) { c.ReleaseRun(r, events) }

func (c *tradeCounter) ReleaseRun(_ *engine.Record, events []market.Event) {
	for _, e := range events {
		if e.Kind == book.Traded {
			c.trades++
		}
	}
}

var _ engine.RunSink = (*tradeCounter)(nil)

func Example_engine() {
	ctx, counter := context.Background(), new(tradeCounter)
	e, err := engine.New(engine.Config{
		Market: market.Config{Venue: market.Plain(), MaxOrders: 1000},
		Sinks:  []engine.Sink{counter},
	})
	if err != nil {
		log.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- e.Run(ctx) }()

	const abc = 1
	for _, c := range []market.Command{
		market.ListSymbol(0, abc, market.Listing{Name: market.NameOf("ABC")}),
		market.EnterOrder(0, abc, 1, book.Order{Side: book.Sell, Qty: 500, Price: 1002 * book.Cent}),
		market.EnterOrder(0, abc, 2, book.Order{Side: book.Buy, Qty: 200, Price: 1002 * book.Cent}),
	} {
		if _, err := e.Submit(ctx, &c, nil); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(e.Depth(ctx, abc, 5))

	e.Stop()
	fmt.Println(<-stopped, counter.trades)
	// Output:
	// [] [{10.02 300}] <nil>
	// <nil> 1
}
