package script_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// gappedList is a capture, in which nil stands for a message that was lost.
type gappedList struct {
	messageList
	lost uint64
}

func (l *gappedList) Lost() uint64 { return l.lost }

func (l *gappedList) Next() (itch.Message, error) {
	m, err := l.messageList.Next()
	if m == nil && err == nil {
		l.lost++
		return l.Next()
	}
	return m, err
}

func volumeOf(events []book.Event) (volume book.Volume) {
	for _, e := range events {
		if e.Kind == book.Traded {
			volume += book.Volume(e.Qty)
		} else if e.Kind == market.TradeBroken {
			volume -= book.Volume(e.Qty)
		}
	}
	return volume
}

func TestAnOrderWhoseDeleteAGapLost(t *testing.T) {
	abc := market.NameOf("ABC")
	add := func(ref uint64, side book.Side, dollars book.Price) itch.Message {
		return &itch.AddOrder{Ref: ref, Side: side, Shares: 100, Symbol: abc, Price: dollars * book.Dollar}
	}
	executed := func(ref uint64) itch.Message { return &itch.Executed{Ref: ref, Shares: 100, Match: ref} }
	const withdrawn, held = "cancelled 1 order from before a gap", "left out 1 order that never stopped crossing"
	for name, c := range map[string]struct {
		file         messageList
		trades, hits int
		note         string
	}{
		"is ahead in the queue":      {messageList{add(1, book.Buy, 10), add(2, book.Buy, 10), nil, executed(2)}, 1, 1, withdrawn},
		"has a better price":         {messageList{add(1, book.Buy, 11), nil, add(2, book.Buy, 10), executed(2)}, 1, 1, withdrawn},
		"crosses a later order":      {messageList{add(1, book.Buy, 11), nil, add(2, book.Sell, 11), executed(2)}, 1, 1, withdrawn},
		"holds back an earlier one":  {messageList{add(1, book.Buy, 11), add(2, book.Sell, 11), nil, executed(2)}, 1, 1, withdrawn},
		"trades after all":           {messageList{add(1, book.Buy, 10), add(2, book.Buy, 10), nil, executed(2), executed(1)}, 2, 1, withdrawn},
		"is not one from after it":   {messageList{nil, add(1, book.Buy, 10), add(2, book.Buy, 10), executed(2), executed(1)}, 2, 1, ""},
		"is not shown by a halt":     {messageList{add(1, book.Buy, 11), nil, &itch.TradingAction{Symbol: abc, State: 'H'}, add(2, book.Sell, 10)}, 0, 0, held},
		"is not shown before a call": {messageList{add(1, book.Buy, 11), nil, &itch.SymbolState{Symbol: abc, State: market.StateCall}, add(2, book.Sell, 10)}, 0, 0, held},
		"is not assumed with no gap": {messageList{add(1, book.Buy, 11), add(2, book.Sell, 10), &itch.SystemEvent{Event: 'O'}}, 0, 0, held},
	} {
		events, hits := replayed(t, &gappedList{messageList: c.file})
		if volume := volumeOf(events); volume != book.Volume(100*c.trades) || hits != c.hits {
			t.Errorf("%s: %d shares and %d hits, want %d trades and %d", name, volume, hits, c.trades, c.hits)
		}
		if c.note == withdrawn {
			first := events[slices.IndexFunc(events, func(e book.Event) bool { return e.Kind == book.Cancelled })]
			if first.ID != 1 || first.Reason != book.Requested {
				t.Errorf("%s: order %d was cancelled as %s, and not order 1 as by the delete that was lost", name, first.ID, first.Reason)
			}
		}
		replay := script.NewReplay(&gappedList{messageList: c.file}, market.Plain(), 0)
		drain(t, replay)
		notes := replay.Notes()
		if len(notes) != min(len(c.note), 1) || !strings.HasPrefix(strings.Join(notes, ""), c.note) {
			t.Errorf("%s: the notes are %q, want %q", name, notes, c.note)
		}
	}
}

// The messages fit the book, but follow no market's rules: orders cross, any of them may execute, and halts come at any
// time. With an odd seed there are gaps too, so orders are withdrawn on evidence that is mostly wrong.
func TestAReplayAgreesWithTheBookViewOnAnyMessages(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		var view itch.Book
		var file gappedList
		for n := range uint64(400) {
			m := someMessage(random, n+1, view.Orders())
			if seed%2 == 1 && random.IntN(20) == 0 {
				m = nil
			} else if err := view.Apply(m); err != nil {
				t.Fatal(err)
			}
			file.messageList = append(file.messageList, m)
		}
		events, _ := replayed(t, &file)
		if volume, want := volumeOf(events), view.Stock(1).Volume; volume != want {
			t.Errorf("seed %d: the replay trades %d shares, and the view has %d", seed, volume, want)
		}
	}
}
