package reference_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// TestLookingInTellsTheTruth holds the depth to the live orders, and the indicative call to the call that follows.
// A twin that nobody looks into must give the same events.
func TestLookingInTellsTheTruth(t *testing.T) {
	t.Parallel()
	foretold := map[book.TradeKind]int{}
	forEachSeed(t, func(days trial) error {
		m, err := market.New(days.config())
		if err != nil {
			return err
		}
		twin, _ := market.New(days.config())
		for i, c := range days.commands {
			indicated := map[book.Symbol]book.Level{}
			for _, s := range m.Symbols() {
				// No step of the schedule holds the call of a halted symbol.
				if call, _ := m.Indicative(s.Symbol); s.State != market.StateHalted {
					indicated[s.Symbol] = call
				}
			}
			steps := []market.Command{c}
			next, scheduled := m.Next()
			oneStep := scheduled && next <= c.Time && c.Kind != market.NewDay
			if oneStep {
				steps = []market.Command{market.AdvanceTo(next), c}
			}
			for k, step := range steps {
				events := m.ApplyWith(&step, days.appendages[step], nil)
				if !slices.Equal(events, twin.ApplyWith(&step, days.appendages[step], nil)) {
					return fmt.Errorf("command %d gives other events in a market that is looked into", i+1)
				}
				if k == 0 && oneStep {
					err = cmp.Or(err, checkCalls(events, indicated, foretold))
				}
			}
			if err == nil && i%16 == 0 {
				err = checkDepth(m, days.commands[:i+1])
			}
			if err != nil {
				return fmt.Errorf("command %d: %w", i+1, err)
			}
		}
		return nil
	})
	if *seedCount > 50 && (foretold[book.OpeningTrade] == 0 || foretold[book.ClosingTrade] == 0) {
		t.Errorf("the calls that were compared: %v", foretold)
	}
}

// checkCalls compares each symbol's first call among the events with what was indicated just before them.
func checkCalls(events []book.Event, indicated map[book.Symbol]book.Level, foretold map[book.TradeKind]int) error {
	held := map[book.Symbol]book.Level{}
	for _, e := range events {
		want, first := indicated[e.Symbol]
		switch {
		case !first:
		case e.Kind == book.Traded && e.Marks&(book.OddLot|book.MarketMaker) == 0:
			held[e.Symbol] = book.Level{Price: e.Price, Volume: held[e.Symbol].Volume + book.Volume(e.Qty)}
		case e.Kind == book.Called:
			if held[e.Symbol] != want {
				return fmt.Errorf("symbol %d was to trade %v, and traded %v", e.Symbol, want, held[e.Symbol])
			}
			if want.Volume > 0 {
				foretold[e.Trade]++
			}
			delete(indicated, e.Symbol)
		}
	}
	return nil
}

func checkDepth(m *market.Market, sent []market.Command) error {
	type place struct {
		symbol book.Symbol
		side   book.Side
		price  book.Price
	}
	shown, seen := map[place]book.Volume{}, map[book.OrderID]bool{}
	for _, c := range sent {
		if o, live := m.Lookup(c.ID); live && !seen[c.ID] {
			seen[c.ID] = true
			shown[place{o.Symbol, o.Side, o.Price}] += book.Volume(o.Shown)
			shown[place{o.Symbol, o.Side, o.Price + 1}] += 0 // Asked for too, and mostly off the tick.
		}
	}
	var total book.Volume
	for p, want := range shown {
		if got, _ := m.VolumeAt(p.symbol, p.side, p.price); got != want {
			return fmt.Errorf("the volume at %+v is %d, want %d", p, got, want)
		}
		total += want
	}
	for _, s := range m.Symbols() {
		for side := range book.NoSide {
			levels, _ := m.AppendDepth(nil, s.Symbol, side, len(sent))
			for k, l := range levels {
				if l.Volume != shown[place{s.Symbol, side, l.Price}] || k > 0 && side.Reaches(l.Price, levels[k-1].Price) {
					return fmt.Errorf("the depth of symbol %d is %v", s.Symbol, levels)
				}
				total -= l.Volume
			}
		}
	}
	if total != 0 {
		return fmt.Errorf("the depth lacks %d shares", total)
	}
	return nil
}
