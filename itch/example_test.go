package itch_test

import (
	"fmt"
	"log"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// An iceberg of 900 shares is hit for 100. The feed tells only of the 200 that it displayed.
func Example() {
	m, err := market.New(market.Config{})
	if err != nil {
		log.Fatal(err)
	}
	var events []book.Event
	for _, c := range []market.Command{
		market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar}),
		{Time: 10 * book.Hour, Kind: market.Enter, ID: 1, Symbol: 1, Order: book.Order{Side: book.Sell, Qty: 900, Show: 200, Price: 10 * book.Dollar, Broker: 7}},
		{Time: 11 * book.Hour, Kind: market.Enter, ID: 2, Symbol: 1, Order: book.Order{Side: book.Buy, Qty: 100, Price: 10 * book.Dollar, Broker: 2}},
	} {
		events = m.Apply(&c, events)
	}

	var rebuilt itch.Book
	for message, err := range itch.Messages(new(itch.Encoder).Append(nil, events)) {
		if err != nil {
			log.Fatal(err)
		}
		if err := rebuilt.Apply(message); err != nil {
			log.Fatal(err)
		}
		if message.Head().Time >= 10*book.Hour {
			fmt.Printf("%s\n", itch.AppendText(nil, message))
		}
	}
	fmt.Printf("%+v\n", rebuilt.Stock(1).Depth(book.Sell, 1))
	// Output:
	// 10:00:00.000000000 F add      locate=1 ref=1 side=sell shares=200 sym=ABC price=10.00 mpid=7
	// 11:00:00.000000000 E executed locate=1 ref=1 shares=100 match=2
	// 11:00:00.000000000 t trade_detail locate=1 match=2 buyer=2 seller=7 markers=- cross=-
	// [{Price:10.00 Shares:100 Orders:1}]
}
