package market

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
)

const roundSymbols = 12

// busyClose returns the last minutes of a day, with a paced Tick after some of the orders.
func busyClose(seed uint64) []Command {
	random := rand.New(rand.NewPCG(seed, 0))
	commands := []Command{StartDay(CSE().Plan(2026_12_18, 0, seed))}
	for n := book.Symbol(1); n <= roundSymbols; n++ {
		l := Listing{Name: NameOf(fmt.Sprint("S", n)), PrevClose: 10 * book.Dollar, Eligible: n%5 != 0, MarketMaker: 99}
		commands = append(commands, ListSymbol(0, n, l))
	}
	now := FullDayClose - 11*book.Minute
	for id := 1; now < FullDayClose; id++ {
		now += Time(random.IntN(1500)) * millisecond
		c := Command{Time: now, Kind: Enter, ID: book.OrderID(id), Symbol: book.Symbol(1 + random.IntN(roundSymbols)), Order: book.Order{
			Side: book.Side(random.IntN(2)), Qty: 100, Price: book.Price(995+random.IntN(11)) * book.Cent,
		}}
		switch random.IntN(8) {
		case 0:
			c.Order.Type = book.LOC
		case 1:
			c = Command{Time: now, Kind: Cancel, ID: book.OrderID(1 + random.IntN(id))}
		case 2:
			c.Kind, c.ID, c.Symbol = Amend, book.OrderID(1+random.IntN(id)), 0
		case 3:
			c = SetAway(now, c.Symbol, book.Quote{990 * book.Cent, c.Order.Price + 5*book.Cent})
		}
		commands = append(commands, PaceRound(now, uint8(1+random.IntN(2))), c)
	}
	return append(commands, Command{Kind: FinishDay})
}

func bySymbol(events []Event) map[book.Symbol][]Event {
	sorted := map[book.Symbol][]Event{}
	for _, e := range events {
		sorted[e.Symbol] = append(sorted[e.Symbol], e)
	}
	return sorted
}

func TestASlicedRoundGivesEachSymbolTheSameEvents(t *testing.T) {
	config := Config{MaxOrders: 2048}
	for seed := range uint64(10) {
		whole, _ := New(config)
		sliced, _ := New(config)
		var want, got []Event
		ordersInARound := 0
		for _, c := range busyClose(seed) {
			if sliced.RoundOpen() && c.Kind == Enter {
				ordersInARound++
				restored, err := Restore(config, sliced.AppendSnapshot(nil))
				if err != nil {
					t.Fatal(err)
				}
				sliced = restored
			}
			got = sliced.Apply(&c, got)
			if c.Pace() > 0 {
				c = Command{Time: c.Time}
			}
			want = whole.Apply(&c, want)
		}
		if ordersInARound == 0 || slices.Equal(got, want) {
			t.Fatalf("seed %d: no round was cut up", seed)
		}
		if !reflect.DeepEqual(bySymbol(got), bySymbol(want)) || sliced.Digest() != whole.Digest() {
			t.Errorf("seed %d: cutting up the rounds changed a symbol's events", seed)
		}
	}
}

func TestTheFirstRulesNeverSliceARound(t *testing.T) {
	m, _ := New(Config{MaxOrders: 2048})
	m.Apply(new(UseRules(Rules1)), nil)
	for _, c := range busyClose(1) {
		m.Apply(&c, nil)
		if m.RoundOpen() {
			t.Fatalf("a round is open after %+v", c)
		}
	}
}
