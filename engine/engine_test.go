package engine

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
	"github.com/lastcall/lastcall/timer"
)

func TestAFullRingPushesBackAndDropsNothing(t *testing.T) {
	var out keeper
	log := &replicatedLog{leads: true}
	e := newEngine(t, Config{Log: log, Sinks: out.sinks(), RingBytes: ring.MinSize})
	in, offered := e.NewInput(), 0
	for before := -1; offered > before; must(t, drain(e)) {
		for before = offered; in.Offer(limit(book.OrderID(offered), book.Buy, book.Dollar), nil); {
			offered++
		}
	}
	if len(out.records) != 0 || e.Stats().Stages[Sequencer].Full == 0 {
		t.Fatalf("with nothing committed, %d records were released, or no ring filled", len(out.records))
	}
	log.commitsAll = true
	must(t, drain(e))
	if len(out.records) != offered {
		t.Fatalf("%d of %d records were released", len(out.records), offered)
	}
	for i, r := range out.records {
		if r.Command.ID != book.OrderID(i) {
			t.Fatalf("record %d is order %d", i, r.Command.ID)
		}
	}
}

func TestOneCommandMayCauseMoreEventsThanARingHolds(t *testing.T) {
	const orders = 10_000 // Their trades are 640,000 bytes.
	var out keeper
	flow := []offering{{command: new(listing(1))}}
	for id := range book.OrderID(orders) {
		flow = append(flow, offering{command: limit(id, book.Buy, 10*book.Dollar)})
	}
	sweep := limit(orders, book.Sell, 10*book.Dollar)
	sweep.Order.Qty = 100 * orders
	flow = append(flow, offering{command: sweep}, offering{command: limit(0, book.Buy, book.Dollar)})
	must(t, play(t, newEngine(t, Config{Market: market.Config{MaxOrders: 2 * orders}, Sinks: out.sinks()}), flow))

	swept, after := out.events[orders+1], out.events[orders+2]
	if len(swept) != 1+orders || swept[orders].Contra != orders-1 || after[0].Kind != book.Accepted {
		t.Errorf("the sweep has %d events, want %d; the next order got %+v", len(swept), 1+orders, after)
	}
}

func TestABusyInputStarvesNoOther(t *testing.T) {
	var out keeper
	e := newEngine(t, Config{Sinks: out.sinks(), Batch: 4})
	busy, quiet := e.NewInput(), e.NewInput()
	for range 100 {
		busy.Offer(nil, []byte("busy"))
	}
	quiet.Offer(nil, []byte("quiet"))
	busy.Flush()
	quiet.Flush()
	must(t, drain(e))
	if at := slices.IndexFunc(out.records, func(r Record) bool { return string(r.Note) == "quiet" }); at < 0 || at > 4 {
		t.Errorf("the quiet input's record came at %d", at)
	}
}

func TestSequencerStampsAndTicks(t *testing.T) {
	var out keeper
	var clock timer.Simulated // since the midnight of the first day
	const first, second = book.Date(2026_12_17), book.Date(2026_12_18)
	e := newEngine(t, Config{Sinks: out.sinks(), Clock: func(date book.Date) market.Time {
		return market.Time(clock.Now()) - 24*book.Hour*market.Time(max(date-first, 0))
	}})
	type stamp struct {
		kind market.CommandKind
		time market.Time
	}
	at := func(now market.Time, commands []*market.Command, want ...stamp) {
		t.Helper()
		out.records = nil
		clock.Set(int64(now))
		for _, c := range commands {
			must(t, e.Post(t.Context(), c, nil))
		}
		must(t, drain(e))
		var got []stamp
		for _, r := range out.records {
			got = append(got, stamp{r.Command.Kind, r.Command.Time})
		}
		if !slices.Equal(got, want) {
			t.Fatalf("at %s: sequenced %v, want %v", now, got, want)
		}
	}
	day := func(date book.Date) *market.Command { return new(market.StartDay(market.CSE().Plan(date, 0, 1))) }
	order := []*market.Command{limit(1, book.Buy, book.Dollar)}

	at(0, []*market.Command{day(first), new(listing(1))}, stamp{market.NewDay, 0}, stamp{market.List, 0})
	at(market.StartOfDay-1, nil)
	at(market.StartOfDay, nil, stamp{market.Tick, market.StartOfDay})
	at(8*book.Hour, order, stamp{market.Enter, 8 * book.Hour})
	at(7*book.Hour, order, stamp{market.Enter, 8 * book.Hour})
	at(21*book.Hour, nil, stamp{market.Tick, 21 * book.Hour})
	if !slices.ContainsFunc(out.events[len(out.events)-1], func(e market.Event) bool { return e.Kind == market.Closed }) {
		t.Error("one late Tick did not run the close that was missed")
	}
	at(32*book.Hour, []*market.Command{day(second), order[0]},
		stamp{market.NewDay, 32 * book.Hour}, stamp{market.Tick, 8 * book.Hour}, stamp{market.Enter, 8 * book.Hour})
}

func TestOrdersPassBetweenTheSlicesOfARound(t *testing.T) {
	const symbols = 10 * symbolsInASlice
	var out keeper
	log, now := leaderLog(), market.Time(0)
	e := newEngine(t, Config{Log: log, Sinks: out.sinks(), Clock: func(book.Date) market.Time { return now }})
	for symbol := range book.Symbol(symbols) {
		feed(t, e, new(listing(symbol+1)))
	}
	now, out.events = market.CSE().ImbalanceStart, nil
	start := len(out.records)
	feed(t, e, limit(1, book.Buy, book.Dollar))

	published, before := 0, 0
	for _, event := range slices.Concat(out.events...) {
		switch event.Kind {
		case market.ImbalancePublished:
			published++
		case book.Accepted:
			before = published
		}
	}
	if published != symbols || before != symbolsInASlice {
		t.Errorf("of %d messages, %d came before the order", published, before)
	}
	var replay keeper
	must(t, drain(newEngine(t, Config{Log: log.follower(), Sinks: replay.sinks()})))
	if !slices.EqualFunc(replay.events[start:], out.events, slices.Equal) {
		t.Error("a replay gives other events")
	}
}

// Where the journal shares the sequencer's thread, each slice of a round waits for the sync of the one before.
func TestASlowDiskDoesNotDragOutARound(t *testing.T) {
	const symbols, sync = 1000, market.Time(2 * time.Millisecond)
	var published int
	count := SinkFunc(func(_ *Record, events []market.Event) {
		for _, event := range events {
			if event.Kind == market.ImbalancePublished {
				published++
			}
		}
	})
	now, start := market.Time(0), market.CSE().ImbalanceStart
	e := newEngine(t, Config{Log: leaderLog(), Sinks: []Sink{count}, Clock: func(book.Date) market.Time { return now }})
	for symbol := range book.Symbol(symbols) {
		feed(t, e, new(listing(symbol+1)))
	}
	for now = start; published < symbols; now += sync {
		_, err := e.Step()
		must(t, err)
		if now == start && published != symbolsInASlice {
			t.Fatalf("the first slice has %d messages", published)
		}
	}
	if took := time.Duration(now - start); took > 60*time.Millisecond {
		t.Errorf("the round took %v of the market's time", took)
	}
}

// A host that steps an engine takes a step without work to mean that there is none left.
func TestReplayingASealCountsAsWork(t *testing.T) {
	const orders = 100 // Their result is lent, which leaves the seal after them for a step of its own.
	log, flow := leaderLog(), []offering{{command: new(listing(1))}}
	for id := range book.OrderID(orders) {
		flow = append(flow, offering{command: limit(id, book.Buy, book.Dollar)})
	}
	must(t, play(t, newEngine(t, Config{Log: log}), flow))
	again := log.follower()
	again.leads, again.commitsAll = true, true
	e := newEngine(t, Config{Log: again})
	must(t, drain(e))
	if !leading(e) {
		t.Error("the engine reported no work before its replay was over")
	}
}

// runCounter is a RunSink that keeps all events, and counts its calls.
type runCounter struct {
	SinkFunc
	events []market.Event
	calls  int
	seq    uint64
}

func (c *runCounter) Release(r *Record, events []market.Event) {
	c.events, c.calls, c.seq = append(c.events, events...), c.calls+1, r.Seq
}

func (c *runCounter) ReleaseRun(last *Record, events []market.Event) { c.Release(last, events) }

func TestARunSinkGetsEveryEventInFewerCalls(t *testing.T) {
	var each keeper
	var runs runCounter
	must(t, play(t, newEngine(t, Config{Sinks: append(each.sinks(), &runs), Batch: 4}), twoDays(1, 500)))
	if !slices.Equal(runs.events, slices.Concat(each.events...)) || runs.seq != uint64(len(each.records)) || runs.calls >= len(each.records) {
		t.Errorf("%d calls gave %d events, up to record %d of %d", runs.calls, len(runs.events), runs.seq, len(each.records))
	}
}

func TestSubmitReturnsEachCallersOwnEvents(t *testing.T) {
	e := newEngine(t, Config{Layout: fit(1, Park, []int{Unpinned, Unpinned, Unpinned, Unpinned})[0]})
	start(t, e)
	must(t, e.Post(t.Context(), new(listing(1)), nil))
	const callers, orders = 8, 50
	var running sync.WaitGroup
	for caller := range book.OrderID(callers) {
		running.Go(func() {
			for id := caller; id < callers*orders; id += callers {
				events, err := e.Submit(t.Context(), limit(id, book.Buy, book.Dollar), nil)
				if err != nil || events[len(events)-1].ID != id {
					t.Errorf("order %d got %+v, %v", id, events, err)
				}
				if err := e.Query(t.Context(), func(m *market.Market) {
					if _, rests := m.Lookup(id); !rests {
						t.Errorf("order %d is not in the book", id)
					}
				}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	eventually(t, "every stage has counted every record", func() bool {
		stats := e.Stats()
		return stats.Events > callers*orders && !slices.ContainsFunc(stats.Stages, func(s StageStats) bool {
			return s.Records != 1+callers*orders || s.Batches == 0 || s.Latency.TotalCount() == 0
		})
	})
}

func TestStopReleasesWhatWasFlushedAndRefusesTheRest(t *testing.T) {
	var out keeper
	e := newEngine(t, Config{Sinks: out.sinks(), Batch: 2})
	in := e.NewInput()
	for range 9 {
		in.Offer(nil, nil)
	}
	in.Flush()
	e.Stop()
	must(t, e.Run(t.Context()))
	if len(out.records) != 9 {
		t.Errorf("released %d of 9 records", len(out.records))
	}
	_, err := e.Submit(t.Context(), nil, nil)
	if in.Offer(nil, nil) || in.Put(nil, nil) != ErrStopped || err != ErrStopped || e.Run(t.Context()) == nil {
		t.Error("a stopped engine took input, or ran again")
	}
}

func TestASinksErrorStopsTheEngineAndReachesSubmit(t *testing.T) {
	e := newEngine(t, Config{Sinks: []Sink{&tape{flushErr: errDisk}}})
	result := make(chan error)
	go func() { result <- e.Run(t.Context()) }()
	if _, err := e.Submit(t.Context(), nil, nil); !errors.Is(err, errDisk) || !errors.Is(<-result, errDisk) {
		t.Errorf("Submit returned %v", err)
	}
}

func TestAWithdrawnQueryNeverRuns(t *testing.T) {
	e := newEngine(t, Config{})
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if err := e.Query(ctx, func(*market.Market) { t.Error("it ran") }); err != context.DeadlineExceeded {
		t.Errorf("Query returned %v", err)
	}
	must(t, drain(e))
}

// The clock of the bubble moves only when every goroutine sleeps, so a wake-up that is missed shows as time passing.
func TestAParkedThreadIsWokenAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, parks := newEngine(t, Config{Layout: fit(1, Park, []int{Unpinned, Unpinned, Unpinned, Unpinned})[0]}), 0
		e.OnPark(Release, func() { parks++ })
		start(t, e)
		synctest.Wait()
		before := time.Now()
		_, err := e.Submit(t.Context(), nil, nil)
		if synctest.Wait(); err != nil || parks < 2 || time.Since(before) != 0 {
			t.Errorf("Submit returned %v after %s; the thread parked %d times", err, time.Since(before), parks)
		}
	})
}

func TestNoteLimit(t *testing.T) {
	e := newEngine(t, Config{RingBytes: 1})
	in, long := e.NewInput(), make([]byte, MaxNote+1)
	must(t, errors.Join(in.Put(nil, long[1:]), e.Post(t.Context(), nil, long[1:])))
	if in.Put(nil, long) == nil || e.Post(t.Context(), nil, long) == nil {
		t.Error("a note over the limit was taken")
	}
	if longest := batchHeaderSize2 + maxBatch*(2+market.CommandSize+MaxNote); longest > journal.MaxRecord {
		t.Errorf("a batch can be %d bytes, which no log takes", longest)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, config := range map[string]Config{
		"a ring of":          {RingBytes: ring.MaxSize + 1},
		"a batch of 4097":    {Batch: maxBatch + 1},
		"room for -1 orders": {Market: market.Config{MaxOrders: -1}},
		"no thread runs":     {Layout: Layout{}},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRefusedPinningIsSaidOnceAndTheEngineRuns(t *testing.T) {
	var said bytes.Buffer
	var out keeper
	const absent = 1 << 20
	e := newEngine(t, Config{
		Layout: fit(1, Yield, []int{absent, absent + 1, absent + 2})[0],
		Sinks:  out.sinks(), Logger: slog.New(slog.NewTextHandler(&said, nil)),
	})
	must(t, play(t, e, []offering{{}}))
	if strings.Count(said.String(), "running unpinned") != 1 || e.Stats().Pinned || len(out.records) != 1 {
		t.Errorf("released %d records, and said:\n%s", len(out.records), &said)
	}
}

func TestTheHotPathAllocatesNothing(t *testing.T) {
	log, err := journal.Open(t.TempDir(), journal.Options{Durability: journal.Write, Inline: true})
	must(t, err)
	defer log.Close()
	var encoder itch.Encoder
	var feedBytes []byte
	e := newEngine(t, Config{
		Log: log, Clock: func(book.Date) market.Time { return 10 * book.Hour },
		Sinks: []Sink{SinkFunc(func(_ *Record, events []market.Event) { feedBytes = encoder.Append(feedBytes[:0], events) })},
	})
	in, buy, sell, note := e.NewInput(), limit(1, book.Buy, 10*book.Dollar), limit(2, book.Sell, 10*book.Dollar), []byte("note")
	feed(t, e, new(listing(1)))
	if n := testing.AllocsPerRun(1000, func() {
		in.Offer(buy, note)
		in.Offer(sell, note)
		in.Flush()
		must(t, drain(e))
	}); n != 0 || len(feedBytes) == 0 {
		t.Errorf("%v allocations a trade, which put %d bytes on the feed", n, len(feedBytes))
	}
}
