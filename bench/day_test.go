package bench

import (
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func collectDay(t *testing.T, c DayConfig) []market.Command {
	t.Helper()
	day, err := Day(c)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(day)
}

func TestADayFollowsFromItsSeed(t *testing.T) {
	day := func(seed uint64) []market.Command { return collectDay(t, DayConfig{Seed: seed, Commands: 2000}) }
	if first := day(1); !slices.Equal(first, day(1)) || slices.Equal(first, day(2)) {
		t.Error("one seed must give one day, and another seed another")
	}
}

func TestADayIsRealisticOnEveryVenue(t *testing.T) {
	for seed := range uint64(20) {
		venue := []market.Venue{market.CSE(), market.TSX(), market.TSXV(), market.TSX2019(), market.Plain()}[seed%5]
		config := DayConfig{Seed: seed, Symbols: []int{1, 3, 8, 12}[seed%4], Commands: 10_000, Venue: venue}
		m, err := market.New(market.Config{MaxOrders: 1 << 14})
		if err != nil {
			t.Fatal(err)
		}
		var events []market.Event
		var icebergs, onCloseLate, onClose int
		var now book.Time
		for _, c := range collectDay(t, config) {
			if c.Time < now {
				t.Fatalf("seed %d: time goes back to %s", seed, c.Time)
			}
			if now, events = c.Time, m.Apply(&c, events); c.Kind != market.Enter {
				continue
			}
			if c.Order.Show > 0 {
				icebergs++
			}
			if c.Order.Type != book.Limit {
				if onClose++; c.Time > 15*book.Hour {
					onCloseLate++
				}
			}
		}
		counts := map[book.EventKind]int{}
		firstImbalance, lastImbalance := book.Volume(0), book.Volume(0)
		for _, e := range events {
			if counts[e.Kind]++; e.Kind != market.ImbalancePublished || int(e.Symbol) == min(3, config.Symbols) {
				continue
			}
			switch e.Time {
			case venue.ImbalanceStart:
				firstImbalance += market.ImbalanceOf(&e).Volume
			case market.FullDayClose - 10*book.Second:
				lastImbalance += market.ImbalanceOf(&e).Volume
			}
		}
		orders := counts[book.Accepted]
		if counts[book.Cancelled] < orders*3/4 || counts[book.Traded] == 0 || icebergs == 0 || counts[book.Rejected] > orders/100 {
			t.Errorf("seed %d: %d icebergs, events %v", seed, icebergs, counts)
		}
		if !venue.Plain && (counts[market.Extended] == 0 || counts[market.Closed] != config.Symbols ||
			onCloseLate < onClose/3 || lastImbalance > firstImbalance/2) {
			t.Errorf("seed %d: %d of %d on-close orders late, imbalance from %d to %d, events %v",
				seed, onCloseLate, onClose, firstImbalance, lastImbalance, counts)
		}
	}
}

func TestADayStopsWhenItsReaderDoes(t *testing.T) {
	day, err := Day(DayConfig{Commands: maxDayCommands})
	if err != nil {
		t.Fatal(err)
	}
	for c := range day {
		if c.Kind == market.Cancel {
			return
		}
	}
	t.Error("the day has no cancel")
}

func TestADayPastItsLimitsIsRefused(t *testing.T) {
	for _, c := range []DayConfig{{Symbols: maxDaySymbols + 1}, {Symbols: -1}, {Commands: maxDayCommands + 1}, {Date: 20260230}} {
		if _, err := Day(c); err == nil {
			t.Errorf("%+v gave no error", c)
		}
	}
}
