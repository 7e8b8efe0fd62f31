package market_test

import (
	"fmt"
	"log"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func Example() {
	m, err := market.New(market.Config{Venue: market.CSE(), MaxOrders: 1000})
	if err != nil {
		log.Fatal(err)
	}
	const abc, afternoon = 1, 15 * book.Hour
	var events []market.Event
	for _, c := range []market.Command{
		market.ListSymbol(0, abc, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar, Eligible: true, MarketMaker: 99}),
		{Time: afternoon, Kind: market.Enter, ID: 1, Symbol: abc, Order: book.Order{Side: book.Sell, Qty: 900, Price: 1004 * book.Cent}},
		{Time: afternoon, Kind: market.Enter, ID: 2, Symbol: abc, Order: book.Order{Side: book.Buy, Qty: 500, Type: book.MOC}},
		{Kind: market.FinishDay},
	} {
		events = m.Apply(&c, events)
	}
	for _, e := range events {
		switch {
		case e.Kind == market.ImbalancePublished && e.Time == market.CSE().ImbalanceStart:
			fmt.Println(e.Time, "imbalance", market.ImbalanceOf(&e).Volume, "near", market.ImbalanceOf(&e).Near)
		case e.Kind == market.Closed:
			fmt.Println(e.Time, "closed at", e.Price, "on", e.Volume())
		}
	}
	// Output:
	// 15:50:00.000000000 imbalance 500 near 10.04
	// 16:00:00.000000000 closed at 10.04 on 500
}
