package itch_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// syntheticDay calls each with the events of every command.
func syntheticDay(t testing.TB, c bench.DayConfig, each func(*market.Market, []book.Event)) {
	day, err := bench.Day(c)
	check(t, err)
	m, err := market.New(market.Config{MaxOrders: 1 << 16})
	check(t, err)
	var events []book.Event
	for command := range day {
		events = m.Apply(&command, events[:0])
		each(m, events)
	}
}

func TestTheFeedAloneRebuildsTheBookAndTheVolume(t *testing.T) {
	for _, venue := range []market.Venue{market.CSE(), market.TSX(), market.TSX2019(), market.Plain()} {
		for _, strict := range []bool{false, true} {
			var b itch.Book
			encoder, volume, commands := itch.Encoder{Strict: strict}, map[book.Symbol]book.Volume{}, 0
			syntheticDay(t, bench.DayConfig{Seed: 1, Symbols: 3, Commands: 4000, Venue: venue}, func(m *market.Market, events []book.Event) {
				for message, err := range itch.Messages(encoder.Append(nil, events)) {
					check(t, errors.Join(err, b.Apply(message)))
				}
				for _, e := range events {
					if e.Kind == book.Traded && e.Marks&book.Suppressed == 0 {
						volume[e.Symbol] += book.Volume(e.Qty)
					}
				}
				if commands++; commands%20 != 0 && len(events) < 10 {
					return
				}
				for _, s := range b.Stocks() {
					compareDepth(t, m, s)
					if want := m.Symbols()[s.Locate-1]; s.Volume != volume[s.Locate] || !strict && s.State != want.State {
						t.Fatalf("at %s %s is %s with %d traded, want %s with %d", m.Now(), s.Symbol, s.State, s.Volume, want.State, volume[s.Locate])
					}
				}
			})
			if len(volume) != 3 {
				t.Errorf("only %v traded", volume)
			}
		}
	}
}

func compareDepth(t *testing.T, m *market.Market, s *itch.Stock) {
	t.Helper()
	type place struct {
		side  book.Side
		price book.Price
	}
	got, want := map[place]book.Volume{}, map[place]book.Volume{}
	for side := range book.NoSide {
		for _, l := range s.Depth(side, 0) {
			got[place{side, l.Price}] = l.Shares
		}
	}
	for _, e := range m.Apply(&market.Command{Kind: market.ShowBook, Symbol: s.Locate}, nil) {
		if e.Kind == book.Resting && e.Shown > 0 {
			want[place{e.Side, e.Price}] += book.Volume(e.Shown)
		}
	}
	if !maps.Equal(got, want) {
		t.Fatalf("at %s the feed shows %v of %s, and the market %v", m.Now(), got, s.Symbol, want)
	}
}

func TestAMessageThatContradictsTheBookChangesNothing(t *testing.T) {
	var b itch.Book
	head := itch.Header{Locate: 1}
	check(t, b.Apply(&itch.AddOrder{Header: head, Ref: 1, Shares: 100, Price: 5}))
	check(t, b.Apply(&itch.AddOrder{Header: head, Ref: 2, Shares: 200, Price: 5}))
	want := b.Orders()
	for _, m := range []itch.Message{
		&itch.AddOrder{Header: head, Ref: 1, Shares: 1, Price: 5},
		&itch.AddOrder{Header: head, Ref: 3, Price: 5},
		&itch.Executed{Ref: 1, Shares: 101},
		&itch.Cancel{Ref: 1, Shares: -1},
		&itch.Replace{Ref: 1, NewRef: 2, Shares: 1, Price: 5},
		&itch.Delete{Ref: 3},
	} {
		if err := b.Apply(m); err == nil || !slices.Equal(b.Orders(), want) || errors.Is(err, itch.ErrUnknownOrder) != (m.Type() == 'D') {
			t.Errorf("%s: %v, leaving %v", itch.AppendText(nil, m), err, b.Orders())
		}
	}
	check(t, b.Apply(&itch.Cancel{Ref: 2, Shares: 50}))
	check(t, b.Apply(&itch.Replace{Ref: 1, NewRef: 0, Shares: 70, Price: 5}))
	if got := b.Orders(); got[0].Ref != 2 || !slices.Equal(b.Stock(1).Depth(book.Buy, 0), []itch.Level{{Price: 5, Shares: 220, Orders: 2}}) {
		t.Errorf("a replaced order did not go to the back: %v", got)
	}
}

func TestTheTapeKeepsTheLatestTrades(t *testing.T) {
	var b itch.Book
	for match := range uint64(300) {
		check(t, b.Apply(&itch.Trade{Header: itch.Header{Locate: 1}, Shares: 10, Price: 5, Match: match}))
	}
	check(t, b.Apply(&itch.TradeDetail{Header: itch.Header{Locate: 1}, Match: 299, Buyer: 7, Cross: ' '}))
	if tape := b.Stock(1).Tape(); len(tape) != 128 || tape[0].Buyer != 7 || tape[0].Cross != 0 || tape[127].Match != 172 {
		t.Errorf("%d trades, from %+v back to %+v", len(tape), tape[0], tape[len(tape)-1])
	}
}

func TestTheBookOfNasdaqsMorning(t *testing.T) {
	data, err := os.ReadFile(testenv.MarketData(t, "aapl-2020-01-30.itch"))
	check(t, err)
	r, err := itch.NewReader(bytes.NewReader(data))
	check(t, err)
	var b itch.Book
	for m, err := r.Next(); err != io.EOF; m, err = r.Next() {
		check(t, errors.Join(err, b.Apply(m)))
	}
	s := b.Stock(13)
	bids, asks := s.Depth(book.Buy, 0), s.Depth(book.Sell, 0)
	got := [...]int{len(b.Orders()), len(bids), len(asks), int(bids[0].Price), int(bids[0].Shares), int(asks[0].Price), int(asks[0].Shares), int(s.Volume)}
	if want := [...]int{215, 79, 63, 320_1400, 25, 320_3000, 100, 56_086 + 25_470}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func benchmarkDay(b *testing.B) (all []book.Event) {
	syntheticDay(b, bench.DayConfig{Commands: 5000}, func(_ *market.Market, events []book.Event) { all = append(all, events...) })
	return all
}

func BenchmarkEncode(b *testing.B) {
	events := benchmarkDay(b)
	var e itch.Encoder
	var frames []byte
	for b.Loop() {
		frames = e.Append(frames[:0], events)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(events)), "ns/event")
}

func BenchmarkRebuild(b *testing.B) {
	frames, messages := new(itch.Encoder).Append(nil, benchmarkDay(b)), 0
	var rebuilt itch.Book
	for b.Loop() {
		for m, err := range itch.Messages(frames) {
			if messages++; err != nil || rebuilt.Apply(m) != nil {
				b.Fatalf("message %d does not fit", messages)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(messages), "ns/message")
}
