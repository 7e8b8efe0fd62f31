package itch_test

import (
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func TestABrokenTradeLeavesTheVolumeAndTheLastPrice(t *testing.T) {
	const trades = 200 // more than the tape holds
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
			check(t, b.Apply(&itch.Trade{Header: itch.Header{Locate: 1}, Match: uint64(n + 1), Price: book.Price(n + 1), Shares: 100}))
		}
		encoder, types := itch.Encoder{Strict: c.strict}, ""
		for m, err := range itch.Messages(encoder.Append(nil, []book.Event{{Kind: market.TradeBroken, Symbol: 1, Match: c.match, Qty: 100, Marks: c.marks}})) {
			check(t, err)
			check(t, b.Apply(m))
			types += string(m.Type())
		}
		if s := b.Stock(1); types != c.types || s.Last != c.last || s.Volume != c.volume {
			t.Errorf("%s: messages %q leave last %d and volume %d", name, types, s.Last, s.Volume)
		}
	}
}
