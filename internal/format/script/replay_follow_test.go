package script_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

type messageList []itch.Message

func (l *messageList) Next() (itch.Message, error) {
	if len(*l) == 0 {
		return nil, io.EOF
	}
	m := (*l)[0]
	*l = (*l)[1:]
	return m, nil
}

// replayed plays a file on a new market, and returns the events and how many executions hit the file's order.
func replayed(t *testing.T, file script.Messages) (events []book.Event, hits int) {
	t.Helper()
	m, err := market.New(market.Config{MaxOrders: 1 << 14})
	if err != nil {
		t.Fatal(err)
	}
	replay := script.NewReplay(file, market.Plain(), 0)
	for c, err := replay.Next(); err != io.EOF; c, err = replay.Next() {
		if err != nil {
			t.Fatal(err)
		}
		start := len(events)
		events = m.ApplyWith(&c, replay.Appendage(), events)
		for _, e := range events[start:] {
			if e.Kind == book.Rejected {
				t.Fatalf("%v at %s was rejected: %v", c.Kind, c.Time, e.Reason)
			}
			if hit, ok := replay.Hit(); ok && e.Kind == book.Traded && e.Contra == hit {
				hits++
			}
		}
	}
	return events, hits
}

func TestReplayFollowsTheFile(t *testing.T) {
	abc := market.NameOf("ABC")
	add := func(ref uint64, side book.Side, dollars book.Price) itch.Message {
		return &itch.AddOrder{Ref: ref, Side: side, Shares: 100, Symbol: abc, Price: dollars * book.Dollar}
	}
	executed := func(ref uint64, shares book.Qty) itch.Message {
		return &itch.Executed{Ref: ref, Shares: shares, Match: 70 + ref}
	}
	inCall := func(ref uint64) itch.Message {
		return &itch.ExecutedAt{Ref: ref, Shares: 100, Printable: 'N', Price: 11 * book.Dollar}
	}
	action := func(state byte) itch.Message { return &itch.TradingAction{Symbol: abc, State: state} }
	call := &itch.CrossTrade{Symbol: abc, Shares: 100, Price: 11 * book.Dollar, Match: 5}
	for name, c := range map[string]struct {
		file messageList
		want []string // each starts with the number of the message that caused it
		hits int
	}{
		"an execution off the head of the queue": {
			messageList{add(1, book.Sell, 10), add(2, book.Sell, 10), executed(2, 100), executed(1, 40), &itch.Delete{Ref: 1}, add(3, book.Buy, 11)},
			[]string{"3: 100 at 10.00", "4: 40 at 10.00"}, 1,
		},
		"an execution behind the best price": {
			messageList{add(1, book.Buy, 10), add(2, book.Buy, 9), executed(2, 30), executed(1, 100), executed(2, 70)},
			[]string{"3: 30 at 9.00", "4: 100 at 10.00", "5: 70 at 9.00"}, 2,
		},
		"an execution with a price": {
			messageList{add(1, book.Sell, 10), &itch.ExecutedAt{Ref: 1, Shares: 100, Printable: 'Y', Price: 9 * book.Dollar}, add(2, book.Buy, 10)},
			[]string{"2: 100 at 9.00"}, 0,
		},
		"a book that crosses in a halt": {
			messageList{action('H'), add(1, book.Buy, 12), add(2, book.Sell, 10), action('T'), inCall(1), inCall(2), call},
			[]string{"2: halted", "7: 100 at 11.00"}, 0,
		},
		"a call before the end of its halt": {
			messageList{add(1, book.Buy, 12), action('Q'), add(2, book.Sell, 10), add(3, book.Sell, 12), inCall(1), inCall(2), call, action('T'), executed(3, 100)},
			[]string{"2: halted", "7: 100 at 11.00", "9: 100 at 12.00"}, 1,
		},
		"an operational halt, on another market and on this one": {
			messageList{add(1, book.Buy, 12), &itch.OperationalHalt{Symbol: abc, Market: 'B', Action: 'H'}, &itch.OperationalHalt{Symbol: abc, Market: 'Q', Action: 'H'}},
			[]string{"3: halted"}, 0,
		},
		"broken trades, after a halt and on a further day": {
			messageList{
				add(1, book.Buy, 12), executed(1, 10), &itch.SystemEvent{Event: 'O'},
				add(1, book.Buy, 10), action('H'), action('T'), executed(1, 20), call,
				&itch.BrokenTrade{Match: 71}, &itch.BrokenTrade{Match: 71}, &itch.BreakDetail{Symbol: abc, Price: call.Price, Shares: 30},
			},
			[]string{"2: 10 at 12.00", "5: halted", "7: 20 at 10.00", "8: 100 at 11.00", "9: broke 20 of 7", "11: broke 30 of 8"}, 2,
		},
		"a broken trade, after an empty book was halted": {
			messageList{add(1, book.Buy, 12), &itch.Delete{Ref: 1}, action('H'), action('T'), call, action('H'), &itch.BrokenTrade{Match: 5}},
			[]string{"3: halted", "5: 100 at 11.00", "6: halted", "7: broke 100 of 5"}, 0,
		},
		"a trade in a halt, which goes on": {
			messageList{add(1, book.Buy, 12), action('H'), &itch.Trade{Symbol: abc, Shares: 5, Price: book.Dollar}},
			[]string{"2: halted", "3: 5 at 1.00", "3: halted"}, 0,
		},
		"a broken call that one order cannot hold": {
			messageList{&itch.CrossTrade{Symbol: abc, Shares: book.Volume(book.MaxQty) + 7, Price: book.Dollar, Match: 5}, &itch.BrokenTrade{Match: 5}},
			[]string{"1: 999999999 at 1.00", "1: 7 at 1.00", "2: broke 7 of 1", "2: broke 999999999 of 1"}, 0,
		},
		"a price that the engine cannot hold": {messageList{add(1, book.Buy, -1), executed(1, 100)}, nil, 0},
		"such an order, replaced by one that it can": {
			messageList{add(1, book.Sell, 200_000), &itch.Replace{Ref: 1, NewRef: 2, Shares: 100, Price: book.Dollar}, executed(2, 100)},
			[]string{"3: 100 at 1.00"}, 1,
		},
		"a symbol that is padded with zeros, and one that cannot be listed": {
			messageList{&itch.AddOrder{Ref: 1, Shares: 5, Symbol: market.Name{'A'}, Price: book.Dollar}, executed(1, 5), &itch.AddOrder{Ref: 2, Shares: 5, Price: 1}},
			[]string{"2: 5 at 1.00"}, 1,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for i, m := range c.file {
				m.Head().Time = book.Time(i + 1)
			}
			events, hits := replayed(t, &c.file)
			var got []string
			tradedAt := map[uint64]book.Time{}
			for _, e := range events {
				switch {
				case e.Kind == book.Traded:
					tradedAt[e.Match] = e.Time
					got = append(got, fmt.Sprintf("%d: %d at %s", e.Time, e.Qty, e.Price))
				case e.Kind == market.TradeBroken:
					got = append(got, fmt.Sprintf("%d: broke %d of %d", e.Time, e.Qty, tradedAt[e.Match]))
				case e.Kind == market.StateChanged && market.StateOf(&e) == market.StateHalted:
					got = append(got, fmt.Sprintf("%d: halted", e.Time))
				}
			}
			if !slices.Equal(got, c.want) || hits != c.hits {
				t.Errorf("got %q with %d hits, want %q with %d", got, hits, c.want, c.hits)
			}
		})
	}
}

func TestAReplayedBreakRestoresTheLastSale(t *testing.T) {
	abc := market.NameOf("ABC")
	events, _ := replayed(t, &messageList{
		&itch.AddOrder{Ref: 1, Shares: 100, Symbol: abc, Price: 10 * book.Dollar}, &itch.Executed{Ref: 1, Shares: 100, Match: 1},
		&itch.AddOrder{Ref: 2, Shares: 500, Symbol: abc, Price: 99 * book.Dollar}, &itch.Executed{Ref: 2, Shares: 500, Match: 2},
		&itch.BrokenTrade{Match: 2},
	})
	broken := &events[slices.IndexFunc(events, func(e book.Event) bool { return e.Kind == market.TradeBroken })]
	if last := market.BrokenOf(broken).LastSale; last != 10*book.Dollar {
		t.Errorf("the last sale is %s", last)
	}
}

func TestABreakOfAHiddenTradeThatWasNotReplayed(t *testing.T) {
	abc := market.NameOf("ABC")
	replay := script.NewReplay(&messageList{
		&itch.Directory{Symbol: abc, Category: 'Q'},
		&itch.Trade{Symbol: abc, Shares: 30, Price: 1, Match: 1}, &itch.Trade{Symbol: abc, Shares: 50, Price: 1, Match: 2},
		&itch.BrokenTrade{Match: 1}, &itch.BrokenTrade{Match: 3},
	}, market.Plain(), 0)
	drain(t, replay)
	if replay.Hidden != 1 || replay.HiddenVolume != 50 || replay.Skipped != 1 {
		t.Errorf("%d hidden trades for %d shares, and %d skipped", replay.Hidden, replay.HiddenVolume, replay.Skipped)
	}
}

func TestReplayedDatesRise(t *testing.T) {
	var file messageList
	for _, date := range []book.Date{0, 2026_12_30, 2026_12_30, 0, 2027_02_01} {
		file = append(file, &itch.SystemEvent{Event: 'O'}, &itch.Day{Date: date}, &itch.Trade{Symbol: market.NameOf("ABC"), Shares: 1, Price: 1})
	}
	replay := script.NewReplay(&file, market.Plain(), 0)
	var dates []book.Date
	for _, c := range drain(t, replay) {
		if c.Kind == market.NewDay {
			dates = append(dates, c.Day().Date)
		}
	}
	notes := strings.Join(replay.Notes(), "\n")
	if !slices.Equal(dates, []book.Date{0, 2026_12_30, 2026_12_31, 2027_01_01, 2027_02_01}) || !strings.Contains(notes, "next date to 2 days") {
		t.Errorf("the dates are %v, and the notes %q", dates, notes)
	}
}

func drain(t *testing.T, replay *script.Replay) (commands []market.Command) {
	t.Helper()
	for c, err := replay.Next(); err != io.EOF; c, err = replay.Next() {
		if err != nil {
			t.Fatal(err)
		}
		commands = append(commands, c)
	}
	return commands
}

// endless adds an order and executes it, for ever.
type endless struct {
	add      itch.AddOrder
	executed itch.Executed
}

func (e *endless) Next() (itch.Message, error) {
	if e.executed.Ref == e.add.Ref {
		e.add.Ref++
		return &e.add, nil
	}
	e.executed.Ref, e.executed.Match = e.add.Ref, e.add.Ref
	return &e.executed, nil
}

func TestAReplayTakesNoMoreMemoryThanItsBook(t *testing.T) {
	file := &endless{itch.AddOrder{Symbol: market.NameOf("ABC"), Shares: 5, Price: book.Dollar}, itch.Executed{Shares: 5}}
	replay := script.NewReplay(file, market.Plain(), 0)
	const commands = 100_000
	allocations := testing.AllocsPerRun(1, func() {
		for range commands {
			if _, err := replay.Next(); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocations > commands/1000 {
		t.Errorf("%d commands made %v allocations", commands, allocations)
	}
}

func someMessage(random *rand.Rand, number uint64, live []itch.Order) itch.Message {
	head, abc := itch.Header{Locate: 1, Time: book.Time(number)}, market.NameOf("ABC")
	price, shares := book.Dollar+book.Price(random.IntN(8)), book.Qty(1+random.IntN(300))
	if len(live) == 0 || random.IntN(3) == 0 {
		return &itch.AddOrder{Header: head, Ref: number, Side: book.Side(random.IntN(2)), Shares: shares, Symbol: abc, Price: price}
	}
	o := live[random.IntN(len(live))]
	taken := min(shares, o.Shares)
	choices := []itch.Message{
		&itch.Executed{Header: head, Ref: o.Ref, Shares: taken, Match: number},
		&itch.ExecutedAt{Header: head, Ref: o.Ref, Shares: taken, Match: number, Printable: "YN"[random.IntN(2)], Price: price},
		&itch.Cancel{Header: head, Ref: o.Ref, Shares: taken},
		&itch.Delete{Header: head, Ref: o.Ref},
		&itch.Replace{Header: head, Ref: o.Ref, NewRef: number, Shares: shares, Price: price},
		&itch.Trade{Header: head, Shares: shares, Symbol: abc, Price: price, Match: number},
		&itch.CrossTrade{Header: head, Shares: book.Volume(shares), Symbol: abc, Price: price, Match: number},
		&itch.BrokenTrade{Header: head, Match: random.Uint64N(number)},
		&itch.BreakDetail{Header: head, Symbol: abc, Price: price, Shares: book.Volume(shares)},
		&itch.TradingAction{Header: head, Symbol: abc, State: "TTTHPQ"[random.IntN(6)]},
		&itch.OperationalHalt{Header: head, Symbol: abc, Market: 'Q', Action: "TTH"[random.IntN(3)]},
	}
	return choices[random.IntN(len(choices))]
}
