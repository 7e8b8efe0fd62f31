package bench_test

import (
	"fmt"
	"log"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/market"
)

// This plays a small synthetic day through a market, and counts the symbols that reach their close.
func ExampleDay() {
	day, err := bench.Day(bench.DayConfig{Seed: 1, Symbols: 3, Commands: 2000})
	if err != nil {
		log.Fatal(err)
	}
	m, err := market.New(market.Config{MaxOrders: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	closed := 0
	var events []market.Event
	for command := range day {
		events = m.Apply(&command, events[:0])
		for _, e := range events {
			if e.Kind == market.Closed {
				closed++
			}
		}
	}
	fmt.Println(closed, "symbols closed")
	// Output: 3 symbols closed
}
