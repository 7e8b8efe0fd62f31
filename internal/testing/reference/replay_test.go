package reference_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func TestAFeedReplaysToTheTradesThatMadeIt(t *testing.T) {
	t.Parallel()
	forEachSeed(t, replays)
	forEachSeedFrom(t, ownModels|*firstSeed, replays)
	for path, text := range readFiles(t, scenarios+"/*/*.txt") {
		days, _ := readScript(t, text)
		if err := replays(days); err != nil {
			t.Errorf("%s: %v", strings.TrimPrefix(path, scenarios+"/"), err)
		}
	}
}

func replays(days trial) error {
	m, err := market.New(days.config())
	if err != nil {
		return err
	}
	var events []book.Event
	for _, c := range days.commands {
		events = m.ApplyWith(&c, days.appendages[c], events)
	}
	for _, strict := range []bool{false, true} {
		encoder := itch.Encoder{Strict: strict}
		feed, want := encoder.Append(nil, events), tapeOf(events, strict)
		again, _, err := replay(feed, market.Plain())
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(again, func(e book.Event) bool { return e.Kind == book.Rejected }); i >= 0 {
			return fmt.Errorf("strict %t: the replay has a rejection: %+v", strict, again[i])
		}
		if got := tapeOf(again, false); !maps.Equal(got, want) {
			return fmt.Errorf("strict %t: the replay differs: %s", strict, cmp.Diff(want, got))
		}
	}
	if err := replaysOnVenue(new(itch.Encoder).Append(nil, events), m.Venue(), tapeOf(events, false)); err != nil {
		return fmt.Errorf("on the venue: %w", err)
	}
	return nil
}

// replaysOnVenue allows for what a venue's hours refuse, if the user is told.
func replaysOnVenue(feed []byte, venue market.Venue, want map[tapeEntry]book.Volume) error {
	events, notes, err := replay(feed, venue)
	if err != nil {
		return err
	}
	for _, e := range events {
		if e.Kind == book.Rejected && (e.Reason == book.UnknownOrder || e.Reason == book.BadBreak || e.Reason == book.BadDay) {
			return fmt.Errorf("the replay has lost track of its market: %+v", e)
		}
	}
	got := tapeOf(events, false)
	for entry, shares := range got {
		if shares > want[entry] {
			return fmt.Errorf("the replay invents %d shares: %+v", shares-want[entry], entry)
		}
	}
	if !maps.Equal(got, want) && !strings.Contains(strings.Join(notes, ""), "refused") {
		return fmt.Errorf("the replay differs without a word: %s", cmp.Diff(want, got))
	}
	return nil
}

func replay(feed []byte, venue market.Venue) (events []book.Event, notes []string, err error) {
	const room = 4096
	m, err := market.New(market.Config{MaxOrders: room})
	file, fileErr := itch.NewReader(bytes.NewReader(feed))
	if err := errors.Join(err, fileErr); err != nil {
		return nil, nil, err
	}
	r := script.NewReplay(file, venue, room)
	prices := map[uint64]book.Price{}
	for c, err := r.Next(); err != io.EOF; c, err = r.Next() {
		if err != nil {
			return nil, nil, err
		}
		events = m.ApplyWith(&c, r.Appendage(), events)
	}
	for _, e := range events {
		if e.Kind == book.Traded {
			prices[e.Match] = e.Price
		} else if e.Kind == market.TradeBroken && prices[e.Match] != e.Price {
			return nil, nil, fmt.Errorf("a break has the match number of another trade: %+v", e)
		}
	}
	return events, r.Notes(), nil
}

// tapeEntry is where shares traded or were broken. A call's trades share one.
type tapeEntry struct {
	Date   book.Date
	Time   book.Time
	Symbol string
	Price  book.Price
	Broken bool
}

// tapeOf sums the public trades and breaks. A strict feed tells of no dates, and of no break in a call.
func tapeOf(events []book.Event, strict bool) map[tapeEntry]book.Volume {
	var date book.Date
	names, tape := map[book.Symbol]string{}, map[tapeEntry]book.Volume{}
	for _, e := range events {
		switch broken := e.Kind == market.TradeBroken; {
		case e.Kind == market.DayChanged && !strict:
			_, date = market.StepOf(&e)
		case e.Kind == market.Listed:
			names[e.Symbol] = market.EntryOf(&e).Name.String()
		case e.Marks&book.Suppressed != 0, broken && strict && e.Match&book.PrivateMatch != 0:
		case e.Kind == book.Traded, broken:
			tape[tapeEntry{date, e.Time, names[e.Symbol], e.Price, broken}] += book.Volume(e.Qty)
		}
	}
	return tape
}
