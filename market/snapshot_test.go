package market

import (
	"bytes"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
)

var update = flag.Bool("update", false, "write the golden file of the latest version again")

var small = Config{MaxOrders: 64}

// extendedMarket holds an order in every queue, and stands in the middle of an extension.
func extendedMarket(t testing.TB, rules RulesVersion) *Market {
	m, err := New(small)
	if err != nil {
		t.Fatal(err)
	}
	commands := []Command{
		UseRules(rules),
		StartDay(Day{Date: 2026_12_18, Close: FullDayClose, Freeze: FullDayClose - 200*book.Second}),
		ListSymbol(0, 3, Listing{Name: NameOf("ABC"), PrevClose: 10 * book.Dollar, Eligible: true, MarketMaker: 99, Guarantee: 500}),
		SetAway(10*book.Hour, 3, book.Quote{990 * book.Cent, 0}),
	}
	for k, o := range []book.Order{
		{Side: book.Buy, Qty: 350, Price: 10 * book.Dollar, TIF: book.GTC, Broker: 7},
		{Side: book.Sell, Qty: 100, Price: 10 * book.Dollar},
		{Side: book.Sell, Qty: 2000, Price: 1090 * book.Cent, Show: 200, TIF: book.GTD, Expire: 2026_12_21},
		{Side: book.Buy, Qty: 400, Price: 10_0050, Flags: book.Dark, MinQty: 200},
		{Side: book.Buy, Qty: 400, Peg: book.PegPrimary, SelfTrade: book.Suppress, Key: book.SelfTradeKey{'K'}},
		{Side: book.Sell, Qty: 100, Price: book.Market, Stop: 9 * book.Dollar},
		{Side: book.Buy, Qty: 130, Price: 10 * book.Dollar, Terms: 1},
		{Side: book.Buy, Qty: 1020, Type: book.MOC, Flags: book.Anonymous, Broker: 2},
		{Side: book.Sell, Qty: 100, Price: 1040 * book.Cent, Type: book.LOC},
	} {
		commands = append(commands, Command{Time: FullDayClose - 15*book.Minute, Kind: Enter, ID: book.OrderID(k + 1), Symbol: 3, Order: o})
	}
	commands = append(commands,
		Command{Time: FullDayClose - 1, Kind: Enter, ID: 10, Symbol: 3, Order: book.Order{Side: book.Sell, Qty: 200, Price: 9 * book.Dollar, Type: book.LOC}},
		Command{Time: FullDayClose + book.Minute})
	for _, c := range commands {
		if events := m.Apply(&c, nil); slices.ContainsFunc(events, func(e Event) bool { return e.Kind == book.Rejected }) {
			t.Fatalf("%+v was rejected: %+v", c, events)
		}
	}
	return m
}

func golden(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSnapshotsOfEveryVersionKeepOpening(t *testing.T) {
	t.Run("1", func(t *testing.T) { finishFromSnapshot(t, "snapshot-v1.bin", extendedMarket(t, Rules1)) })
	t.Run("2", func(t *testing.T) {
		original := extendedMarket(t, Rules2)
		if *update {
			if err := os.WriteFile("testdata/snapshot-v2.bin", original.AppendSnapshot(nil), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		finishFromSnapshot(t, "snapshot-v2.bin", original)
	})
}

func finishFromSnapshot(t *testing.T, file string, original *Market) {
	restored, err := Restore(small, golden(t, file))
	if err != nil {
		t.Fatal(err)
	}
	if restored.Digest() != original.Digest() {
		t.Error("the restored market has another digest")
	}
	got := restored.Apply(&Command{Kind: FinishDay}, nil)
	if want := original.Apply(&Command{Kind: FinishDay}, nil); !slices.Equal(got, want) {
		t.Errorf("the day ends with %+v, want %+v", got, want)
	}
	closed := got[slices.IndexFunc(got, func(e Event) bool { return e.Kind == Closed })]
	if closed.Price != 1090*book.Cent || closed.Volume() != 1020 {
		t.Errorf("closed at %v on %d, want 10.90 on 1020", closed.Price, closed.Volume())
	}
}

func TestRestoreNamesWhatIsWrong(t *testing.T) {
	data := golden(t, "snapshot-v2.bin")
	for n := range data {
		if _, err := Restore(small, data[:n]); err == nil {
			t.Fatalf("the first %d of %d bytes were restored", n, len(data))
		}
	}
	if _, err := Restore(Config{MaxOrders: 5}, data); err == nil || !strings.Contains(err.Error(), "raise the limit") {
		t.Errorf("too small a market gave %v", err)
	}
	data[0] = 3
	if _, err := Restore(small, data); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Errorf("a later version gave %v", err)
	}
}

func TestDigestSeesAChangeToAnyOrder(t *testing.T) {
	seen := map[uint64]bool{}
	for id := range book.OrderID(11) {
		m := extendedMarket(t, LatestRules)
		if _, live := m.Lookup(id); live || id == 0 {
			m.store.Cancel(id, book.Requested, nil)
			if seen[m.Digest()] {
				t.Errorf("cancelling order %d gives a digest seen before", id)
			}
			seen[m.Digest()] = true
		}
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(golden(f, "snapshot-v1.bin"))
	f.Add(golden(f, "snapshot-v2.bin"))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Restore(small, data)
		if err != nil {
			return
		}
		again, err := Restore(small, m.AppendSnapshot(nil))
		if err != nil || again.Digest() != m.Digest() {
			t.Fatalf("a restored market does not survive another snapshot: %v", err)
		}
	})
}

func TestCommandKeepsItsStoredForm(t *testing.T) {
	stored := make([]byte, CommandSize)
	for k := range stored {
		stored[k] = byte(k + 1)
	}
	want := Command{
		Time: 0x0807060504030201, ID: 0x100f0e0d0c0b0a09, Symbol: 0x3e3d, Kind: 0x3f, Reason: 0x40,
		Order: book.Order{
			Price: 0x14131211, Qty: 0x18171615, Side: 0x19, TIF: 0x1a, Broker: 0x1c1b, Flags: 0x1d, Type: 0x1e, Peg: 0x1f, Seek: 0x20,
			Protection: 0x21, SelfTrade: 0x22, Terms: 0x23, Cross: 0x24, Show: 0x28272625, MinQty: 0x2c2b2a29, Stop: 0x302f2e2d,
			Expire: 0x34333231, Key: book.SelfTradeKey(stored[52:]),
		},
	}
	var got Command
	if err := got.UnmarshalBinary(stored); err != nil || got != want {
		t.Errorf("read %+v, %v; want %+v", got, err, want)
	}
	if written, _ := want.AppendBinary(nil); !bytes.Equal(written, stored) {
		t.Errorf("wrote % x", written)
	}
}

func TestEveryVenueSurvivesItsCommand(t *testing.T) {
	for _, v := range []Venue{CSE(), TSX(), TSXV(), TSX2019(), Plain()} {
		if c := SetVenue(0, v); c.Venue() != v {
			t.Errorf("got %+v, want %+v", c.Venue(), v)
		}
	}
}
