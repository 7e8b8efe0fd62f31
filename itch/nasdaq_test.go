package itch_test

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

var firstLocate = itch.Header{Locate: 1}

func TestABreakFindsATradeThatHasLeftTheTape(t *testing.T) {
	var b itch.Book
	for n := range uint64(1000) {
		check(t, b.Apply(&itch.Trade{Header: firstLocate, Match: n + 1, Price: book.Dollar, Shares: 100}))
	}
	for _, match := range []uint64{1, 1, 5000} {
		check(t, b.Apply(&itch.BrokenTrade{Header: firstLocate, Match: match}))
	}
	if got := b.Stock(1).Volume; got != 99_900 {
		t.Errorf("the volume is %d", got)
	}
}

func TestASymbolTradesOnlyWhenBothKindsOfHaltAreOver(t *testing.T) {
	var b itch.Book
	for i, step := range []struct {
		message itch.Message
		want    market.State
	}{
		{&itch.OperationalHalt{Header: firstLocate, Market: 'B', Action: 'H'}, market.StateContinuous},
		{&itch.OperationalHalt{Header: firstLocate, Market: 'Q', Action: 'H'}, market.StateHalted},
		{&itch.TradingAction{Header: firstLocate, State: 'T'}, market.StateHalted},
		{&itch.OperationalHalt{Header: firstLocate, Market: 'Q', Action: 'T'}, market.StateContinuous},
		{&itch.TradingAction{Header: firstLocate, State: 'H'}, market.StateHalted},
		{&itch.OperationalHalt{Header: firstLocate, Market: 'Q', Action: 'T'}, market.StateHalted},
	} {
		check(t, b.Apply(step.message))
		if got := b.Stock(1).State; got != step.want {
			t.Errorf("after message %d the state is %s", i+1, got)
		}
	}
}

func TestOnlyOurImbalanceTellsOfMarketOrders(t *testing.T) {
	var b itch.Book
	check(t, b.Apply(&itch.NOII{Header: firstLocate}))
	afterNasdaqs := b.Stock(1).KnowsMarketOrders()
	check(t, b.Apply(&itch.Imbalance{Header: firstLocate}))
	if afterOurs := b.Stock(1).KnowsMarketOrders(); afterNasdaqs || !afterOurs {
		t.Errorf("after Nasdaq's message %t, after ours %t", afterNasdaqs, afterOurs)
	}
}

func TestAPriceHasNoSign(t *testing.T) {
	var b itch.Book
	for want, units := range map[string]uint32{"10.00": 100_000, "214748.3647": 1<<31 - 1, "300000.00": 3_000_000_000, "429496.7295": 1<<32 - 1} {
		add := &itch.AddOrder{Header: firstLocate, Ref: uint64(units), Shares: 1, Price: book.Price(units)}
		check(t, b.Apply(add))
		if text := string(itch.AppendText(nil, add)); !strings.HasSuffix(text, "price="+want) {
			t.Errorf("%s, want %s", text, want)
		}
	}
	if best := b.Stock(1).Depth(book.Buy, 1)[0]; uint32(best.Price) != 1<<32-1 {
		t.Errorf("the best bid is %d", uint32(best.Price))
	}
}

func TestAnImbalanceThatWasNotWorkedOutIsNotShown(t *testing.T) {
	var b itch.Book
	for _, direction := range []byte("BOSPN") {
		check(t, b.Apply(&itch.NOII{Header: firstLocate, Direction: direction}))
		if shown := b.Stock(1).Imbalance != nil; shown == (direction == 'O' || direction == 'P') {
			t.Errorf("with direction %c, shown is %t", direction, shown)
		}
	}
}

func TestALocateStandsForOneSymbol(t *testing.T) {
	abc, xyz := market.NameOf("ABC"), market.NameOf("XYZ")
	for _, head := range []itch.Header{firstLocate, {}} { // Some writers leave the locate zero.
		for _, first := range []itch.Message{
			&itch.RegSHO{Header: head, Symbol: abc}, &itch.ParticipantPosition{Header: head, Symbol: abc}, &itch.AuctionCollar{Header: head, Symbol: abc},
			&itch.RetailInterest{Header: head, Symbol: abc}, &itch.DirectListing{Header: head, Symbol: abc},
		} {
			var b itch.Book
			check(t, b.Apply(&itch.IPOQuoting{Symbol: xyz}))
			check(t, b.Apply(first))
			add, trade := b.Apply(&itch.AddOrder{Header: head, Symbol: xyz, Shares: 1}), b.Apply(&itch.Trade{Header: head, Symbol: xyz, Shares: 1})
			check(t, b.Apply(&itch.Trade{Header: head, Symbol: abc, Shares: 5}))
			if all := b.Stocks(); add == nil || trade == nil || len(all) != 1 || all[0].Symbol != abc || all[0].Volume != 5 {
				t.Errorf("after %c at locate %d, another symbol gives %v and %v, and leaves %+v", first.Type(), head.Locate, add, trade, all[0])
			}
		}
	}
}

func TestAReplaceMayKeepItsReference(t *testing.T) {
	var b itch.Book
	check(t, b.Apply(&itch.AddOrder{Header: firstLocate, Ref: 1, Shares: 100, Price: 5}))
	check(t, b.Apply(&itch.Replace{Ref: 1, NewRef: 1, Shares: 70, Price: 6}))
	if bids := b.Stock(1).Depth(book.Buy, 0); len(b.Orders()) != 1 || len(bids) != 1 || bids[0] != (itch.Level{Price: 6, Shares: 70, Orders: 1}) {
		t.Errorf("the bids are %v, of the orders %v", bids, b.Orders())
	}
}
