package market

import (
	"os"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// ownVenue has something of all that a snapshot stores only for a venue with a model.
func ownVenue() Venue {
	return Venue{Model: Model{
		Name: label("own"),
		Sessions: [16]Session{
			{Kind: ContinuousSession, Start: 9 * book.Hour, End: 17 * book.Hour},
			{Kind: CallSession, Start: 17 * book.Hour, End: 18 * book.Hour, RandomEnd: book.Minute},
		},
		DayEnds:   19 * book.Hour,
		TickTable: book.TickTable{{From: 0, Tick: 10}, {From: 5 * book.Dollar, Tick: 50}, {From: 10 * book.Dollar, Tick: book.Cent}},
		PriceBand: 20_00,
		Calls: CallRules{
			Pricing:    auction.Pricing{Among: auction.Limits, Steps: [8]auction.Criterion{auction.MostVolume, auction.Middle}},
			Allocation: auction.PriceTime, AuctionOnly: true, Publish: IndicativePrice, PublishEvery: book.Minute,
		},
		Ranges: RangeRules{Dynamic: 2_00, Extension: 5 * book.Minute, RandomEnd: book.Minute},
		Close:  CloseRules{LastTrades: book.Minute},
	}}
}

func ownMarket(t *testing.T) *Market {
	m, err := New(Config{Venue: ownVenue(), MaxOrders: small.MaxOrders})
	if err != nil {
		t.Fatal(err)
	}
	m.Apply(new(StartDay(ownVenue().Plan(2026_12_18, 0, 7))), nil)
	m.Apply(new(ListSymbol(0, 1, Listing{Name: NameOf("ABC"), PrevClose: 10 * book.Dollar})), nil)
	return m
}

func limitOrder(id book.OrderID, side book.Side, qty book.Qty, price book.Price) *Command {
	return &Command{Time: 10 * book.Hour, Kind: Enter, ID: id, Symbol: 1, Order: book.Order{Side: side, Qty: qty, Price: price}}
}

func TestASnapshotOfAnInterruptionKeepsOpening(t *testing.T) {
	original := ownMarket(t)
	original.Apply(limitOrder(1, book.Sell, 100, 1010*book.Cent), nil)
	original.Apply(limitOrder(2, book.Sell, 100, 1050*book.Cent), nil)
	original.ApplyWith(limitOrder(3, book.Sell, 100, 1040*book.Cent), &Appendage{Instructions: book.Instructions{AuctionOnly: true}}, nil)
	original.Apply(limitOrder(4, book.Buy, 200, 1050*book.Cent), nil)
	original.Apply(&Command{Time: 10*book.Hour + 2*book.Minute}, nil)
	if *update {
		if err := os.WriteFile("testdata/snapshot-v2-model.bin", original.AppendSnapshot(nil), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	data := golden(t, "snapshot-v2-model.bin")
	for n := range data {
		if _, err := Restore(small, data[:n]); err == nil {
			t.Fatalf("the first %d of %d bytes were restored", n, len(data))
		}
	}
	restored, err := Restore(small, data)
	if err != nil || restored.Venue() != ownVenue() || restored.Digest() != original.Digest() {
		t.Fatalf("the restored market differs: %v", err)
	}
	got := restored.Apply(&Command{Kind: FinishDay}, nil)
	if want := original.Apply(&Command{Kind: FinishDay}, nil); !slices.Equal(got, want) {
		t.Errorf("the day ends with %+v, want %+v", got, want)
	}
	trade := got[slices.IndexFunc(got, func(e Event) bool { return e.Kind == book.Traded })]
	if _, seller := trade.Parties(); seller.ID != 3 || trade.Price != 1045*book.Cent {
		t.Errorf("the call made %+v, not a trade with the auction-only order at 10.45", trade)
	}
}

func TestAVenueWithAModelIsRejectedWithoutItsAppendage(t *testing.T) {
	m, _ := New(small)
	change := SetVenue(0, ownVenue())
	if answer := m.Apply(&change, nil)[0]; answer.Reason != book.BadVenue {
		t.Errorf("alone, it was answered by %+v", answer)
	}
	if answer := m.ApplyWith(&change, &Appendage{Venue: ownVenue()}, nil)[0]; answer.Kind != Done {
		t.Errorf("with it, it was answered by %+v", answer)
	}
}

func TestOrdersInABandAndOnATickTableAreOrdinary(t *testing.T) {
	m, events := ownMarket(t), make([]Event, 0, 64)
	m.Apply(&Command{Time: 10 * book.Hour}, nil)
	allocations := testing.AllocsPerRun(10, func() {
		for _, price := range []book.Price{8 * book.Dollar, 9_9950, 10_0100, 12 * book.Dollar} {
			// Only an ordinary order is displayed by its acceptance alone.
			if events = m.Apply(limitOrder(1, book.Buy, 1, price), events[:0]); len(events) != 1 || events[0].Ref == 0 {
				t.Fatalf("at %s: %+v", price, events)
			}
			events = m.Apply(&Command{Kind: Cancel, ID: 1}, events[:0])
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
	for price, want := range map[book.Price]book.Reason{7_9950: book.OutsideBand, 12_0100: book.OutsideBand, 10_0050: book.OffTick, 9_9910: book.OffTick} {
		if answer := m.Apply(limitOrder(1, book.Buy, 1, price), nil)[0]; answer.Reason != want {
			t.Errorf("%s was answered by %+v, not %s", price, answer, want)
		}
	}
}

func TestABreakLeavesAnEqualSaleInTheClose(t *testing.T) {
	m := ownMarket(t)
	m.Apply(limitOrder(1, book.Sell, 100, 10*book.Dollar), nil)
	m.Apply(limitOrder(2, book.Sell, 100, 10*book.Dollar), nil)
	m.Apply(limitOrder(3, book.Sell, 100, 1010*book.Cent), nil)
	m.Apply(limitOrder(4, book.Buy, 300, 1010*book.Cent), nil)
	broken := Break{Match: 1, At: 10 * book.Hour, Price: 10 * book.Dollar, Qty: 100, Sale: 100}
	m.ApplyWith(&Command{Time: 10 * book.Hour, Kind: BreakTrade, Symbol: 1}, &Appendage{Break: broken}, nil)
	events := m.Apply(&Command{Kind: FinishDay}, nil)
	closed := events[slices.IndexFunc(events, func(e Event) bool { return e.Kind == Closed })]
	if closed.Price != 1005*book.Cent {
		t.Errorf("closed at %v, want 10.05, the average of the two sales that stand", closed.Price)
	}
}
