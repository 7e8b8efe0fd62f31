package itch_test

import (
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func TestABrokenTradeLeavesTheVolumeAndTheLastPrice(t *testing.T) {
	const trades = 200 // more than the tape holds
	const callPrice = 2
	for name, c := range map[string]struct {
		strict bool
		match  uint64
		marks  book.Marks
		types  string
		last   book.Price
		volume book.Volume
	}{
		"the latest":                   {false, trades, 0, "Bb", trades - 1, 100 * (trades - 1)},
		"the latest, on a strict feed": {true, trades, 0, "B", trades - 1, 100 * (trades - 1)},
		"one that has left the tape":   {false, 1, 0, "Bb", trades, 100 * (trades - 1)},
		"one of a call":                {false, book.PrivateMatch | 1, 0, "b", trades, 100 * (trades - 1)},
		"a suppressed one":             {false, book.PrivateMatch | 1, book.Suppressed, "", trades, 100 * trades},
	} {
		var b itch.Book
		for n := range trades {
			head, match, price := itch.Header{Locate: 1}, uint64(n+1), book.Price(n+1)
			if price == callPrice {
				check(t, b.Apply(&itch.CrossTrade{Header: head, Match: match, Price: price, Shares: 100}))
			} else {
				check(t, b.Apply(&itch.Trade{Header: head, Match: match, Price: price, Shares: 100}))
			}
		}
		encoder, types := itch.Encoder{Strict: c.strict}, ""
		for m, err := range itch.Messages(encoder.Append(nil, []book.Event{{Kind: market.TradeBroken, Symbol: 1, Match: c.match, Price: callPrice, Qty: 100, Marks: c.marks}})) {
			check(t, err)
			check(t, b.Apply(m))
			types += string(m.Type())
		}
		if s := b.Stock(1); types != c.types || s.Last != c.last || s.Volume != c.volume {
			t.Errorf("%s: messages %q leave last %d and volume %d", name, types, s.Last, s.Volume)
		}
	}
}

func TestTheLastPriceOutlivesTheTape(t *testing.T) {
	const trades = 40_000 // more than memory holds
	var b itch.Book
	for n := range trades {
		check(t, b.Apply(&itch.Trade{Header: firstLocate, Match: uint64(n + 1), Price: book.Price(n + 1), Shares: 1}))
	}
	check(t, b.Apply(&itch.BrokenTrade{Match: 1}))
	for n := range 200 {
		check(t, b.Apply(&itch.BrokenTrade{Match: uint64(trades - n)}))
	}
	if s := b.Stock(1); s.Last != trades-200 || s.Volume != trades-201 || len(s.Tape()) != 0 {
		t.Errorf("last %d and volume %d, with %d on the tape", s.Last, s.Volume, len(s.Tape()))
	}
}

func TestABreakOfATradeFromBeforeTheReading(t *testing.T) {
	for summarized, want := range map[book.Volume]book.Volume{0: 10, 500: 410} {
		var b itch.Book
		for _, m := range []itch.Message{
			&itch.Summary{Header: firstLocate, Last: 5, Volume: summarized},
			&itch.Trade{Header: firstLocate, Match: 9, Price: 6, Shares: 10},
			&itch.BrokenTrade{Header: firstLocate, Match: 3},
			&itch.BreakDetail{Header: firstLocate, Match: 3, Price: 5, Shares: 100, LastSale: 4},
		} {
			check(t, b.Apply(m))
		}
		if s := b.Stock(1); s.Volume != want || s.Last != 6 {
			t.Errorf("after a snapshot of %d shares, the volume is %d and the last price %d", summarized, s.Volume, s.Last)
		}
	}
}
