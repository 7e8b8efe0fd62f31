package market

import (
	"testing"

	"github.com/lastcall/lastcall/book"
)

func crossedMarket(t *testing.T) *Market {
	m, err := New(Config{MaxOrders: 16})
	if err != nil {
		t.Fatal(err)
	}
	m.Apply(new(ListSymbol(0, 1, Listing{Name: NameOf("ABC"), PrevClose: 10 * book.Dollar})), nil)
	m.Apply(&Command{Time: 15*book.Hour + 45*book.Minute, Kind: Cross, ID: 1, Symbol: 1, Order: book.Order{Qty: 200, Price: 10 * book.Dollar}}, nil)
	return m
}

func TestRules1HaveNoCorrections(t *testing.T) {
	m := crossedMarket(t)
	m.Apply(new(UseRules(Rules1)), nil)
	for _, kind := range []CommandKind{Relist, Delist, CancelErroneous, BreakTrade} {
		want := Event{Time: m.Now(), Kind: book.Rejected, ID: 1, Reason: book.BadCommand, Detail: uint8(kind)}
		if got := m.Apply(&Command{Kind: kind, ID: 1, Symbol: 1}, nil); len(got) != 1 || got[0] != want {
			t.Errorf("kind %d gives %+v", kind, got)
		}
	}
}

func TestABreakThatCannotBeTrueChangesNothing(t *testing.T) {
	m := crossedMarket(t)
	before, now := m.Digest(), m.Now()
	for name, b := range map[string]Break{
		"more shares than were sold":   {Match: 2, At: now, Price: book.Dollar, Qty: 300, Sale: 300},
		"more value than was sold":     {Match: 2, At: now, Price: 30 * book.Dollar, Qty: 100, Sale: 100},
		"all shares, but less value":   {Match: 2, At: now, Price: book.Dollar, Qty: 200, Sale: 200},
		"before the VWAP, with none":   {Match: 2, At: Opening, Price: 10 * book.Dollar, Qty: 200, Sale: 200},
		"the last sale, and no sale":   {Match: 2, At: now, Price: 10 * book.Dollar, Qty: 200, WasLast: true},
		"a last sale that is no price": {Match: 2, At: now, Price: 10 * book.Dollar, Qty: 200, Sale: 200, WasLast: true, LastSale: -1},
	} {
		events := m.ApplyWith(&Command{Kind: BreakTrade, Symbol: 1}, &Appendage{Break: b}, nil)
		if events[0].Reason != book.BadBreak || m.Digest() != before {
			t.Errorf("%s: %+v", name, events)
		}
	}
}
