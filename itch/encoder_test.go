package itch_test

import (
	"bytes"
	"flag"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func commands(text string) iter.Seq[market.Command] {
	return func(yield func(market.Command) bool) {
		for r := script.NewReader(strings.NewReader(text), script.Options{}); ; {
			if c, err := r.Next(); err == io.EOF || !yield(must(c, err)) {
				return
			}
		}
	}
}

// play returns the events of a script, of which none may be a rejection.
func play(t testing.TB, text string) (events []book.Event) {
	t.Helper()
	m := must(market.New(market.Config{MaxOrders: 1024}))
	for c := range commands(text) {
		events = m.Apply(&c, events)
	}
	if i := slices.IndexFunc(events, func(e book.Event) bool { return e.Kind == book.Rejected }); i >= 0 {
		t.Fatalf("rejected at %s: %s", events[i].Time, events[i].Reason.Message())
	}
	return events
}

func goldenDay(t testing.TB) []book.Event {
	return play(t, string(must(os.ReadFile("testdata/day.txt"))))
}

func transcript(frames []byte) string {
	var out []byte
	for m, err := range itch.Messages(frames) {
		out = append(itch.AppendText(out, must(m, err)), '\n')
	}
	return string(out)
}

func TestTheFeedOfADay(t *testing.T) {
	got := transcript(new(itch.Encoder).Append(nil, goldenDay(t)))
	if *update {
		check(t, os.WriteFile("testdata/day.golden", []byte(got), 0o644))
	}
	if diff := cmp.Diff(string(must(os.ReadFile("testdata/day.golden"))), got); diff != "" {
		t.Error(diff)
	}
}

func TestAStrictFeedIsTheSameLessOurOwnMessages(t *testing.T) {
	var want []byte
	for m, err := range itch.Messages(new(itch.Encoder).Append(nil, goldenDay(t))) {
		if strings.IndexByte("SRHYLVWKJhAFECXDUPQBINO", must(m, err).Type()) >= 0 {
			want = appendFrame(want, m)
		}
	}
	if got := (&itch.Encoder{Strict: true}).Append(nil, goldenDay(t)); !bytes.Equal(got, want) {
		t.Error(cmp.Diff(transcript(want), transcript(got)))
	}
}

func TestAnEncoderRestoredAfterEveryEventGivesTheSameBytes(t *testing.T) {
	events := goldenDay(t)
	for _, strict := range []bool{false, true} {
		var got []byte
		e := &itch.Encoder{Strict: strict}
		for i := range events {
			before := len(got)
			if got = e.Append(got, events[i:i+1]); len(got)-before > itch.MaxEventSize {
				t.Errorf("an event of kind %d took %d bytes", events[i].Kind, len(got)-before)
			}
			state := must(e.AppendBinary(nil))
			if e = new(itch.Encoder); e.UnmarshalBinary(state) != nil {
				t.Fatalf("% x is refused", state)
			}
		}
		if want := (&itch.Encoder{Strict: strict}).Append(nil, events); !bytes.Equal(got, want) {
			t.Error(cmp.Diff(transcript(want), transcript(got)))
		}
	}
}

func TestVersionOneOfTheEncodersState(t *testing.T) {
	const state = "\x01\x01" + "        \x00\x00" + "ABC     TH"
	var e itch.Encoder
	check(t, e.UnmarshalBinary([]byte(state)))
	got := transcript(e.Append(nil, []book.Event{{Kind: book.Called, Symbol: 1}, {Kind: market.ImbalanceCleared, Symbol: 1}}))
	if !strings.HasSuffix(got, "sym=ABC price=- match=0 cross_type=H\n") {
		t.Errorf("it goes on with\n%s", got)
	}
	for _, bad := range []string{"", "\x02\x00", "\x01\x02", state[:len(state)-1]} {
		if e.UnmarshalBinary([]byte(bad)) == nil {
			t.Errorf("%q was taken", bad)
		}
	}
}

func TestEncodingAllocatesNothing(t *testing.T) {
	events := goldenDay(t)
	e, buf := new(itch.Encoder), make([]byte, 0, len(events)*itch.MaxEventSize)
	if n := testing.AllocsPerRun(10, func() { e.Append(buf, events) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// Each pair of days differs only in what must stay hidden, so their feeds must be the same, byte for byte.
func TestNothingHiddenCanBeToldFromTheFeed(t *testing.T) {
	const start = `
		venue tsx freeze=15:56:30
		symbol ABC prev_close=10.00 moc=yes
		09:31:00 buy  id=B qty=500 price=9.98 broker=7 stp_key=K
		09:31:00 sell id=S qty=500 price=10.02 broker=2
	`
	// The last trade shows that no reference or match number was used up on the way.
	const end = `
		16:20:00 sell id=S9 qty=100 price=10.00
		16:20:00 buy  id=B9 qty=100 price=10.00
	`
	for name, days := range map[string][2]string{
		"orders that are never displayed": {``, `
			10:00:00 buy id=1 qty=900 price=9.99 show=0 broker=3
			10:00:00 buy id=2 qty=900 peg=mid
			10:00:00 buy id=3 qty=40 price=9.97
			10:00:00 buy id=4 qty=100 price=11.00 stop=10.50
			10:00:00 buy id=5 qty=100 price=10.01 terms=cash
			10:00:00 buy id=6 qty=700 type=moc
			10:00:00 buy id=7 qty=100 price=9.00 tif=ioc
			10:00:01 amend id=1 qty=800
			10:00:02 cancel id=6`},
		"the size of a reserve": {`
			10:00:00 buy id=1 qty=200 price=9.99
			10:00:02 cancel id=1`, `
			10:00:00 buy id=1 qty=9040 price=9.99 show=200
			10:00:01 amend id=1 qty=5000
			10:00:02 cancel id=1`},
		"that an order is a refill": {`
			10:00:00 buy  id=1 qty=200 price=9.99
			10:00:01 sell id=2 qty=200 price=9.99
			10:00:01 buy  id=3 qty=200 price=9.99
			10:00:02 buy  id=4 qty=100 price=10.00
			10:00:02 sell id=5 qty=100 price=10.00`, `
			10:00:00 buy  id=1 qty=400 price=9.99 show=200
			10:00:01 sell id=2 qty=200 price=9.99
			10:00:02 buy  id=4 qty=100 price=10.00
			10:00:02 sell id=5 qty=100 price=10.00`},
		"the side of a dark order": {`
			10:00:00 buy  id=1 qty=900 peg=mid
			10:00:01 sell id=2 qty=100 price=10.00`, `
			10:00:00 sell id=1 qty=300 peg=mid
			10:00:01 buy  id=2 qty=100 price=10.00`},
		"anonymous brokers": {`
			10:00:00 buy  id=1 qty=200 price=10.00
			10:00:01 sell id=2 qty=100 price=10.00
			10:00:02 cross id=3 qty=100 price=10.00`, `
			10:00:00 buy  id=1 qty=200 price=10.00 broker=5 anon=yes
			10:00:01 sell id=2 qty=100 price=10.00 broker=6 anon=yes
			10:00:02 cross id=3 qty=100 price=10.00 broker=8 anon=yes`},
		"suppressed trades, from cancels": {`
			10:00:00 amend id=B qty=400
			10:00:01 cancel id=B`, `
			10:00:00 sell id=1 qty=100 price=9.98 broker=7 stp_key=K stp=suppress
			10:00:01 sell id=2 qty=400 price=9.98 broker=7 stp_key=K stp=suppress
			10:00:02 buy  id=3 qty=100 price=9.99 broker=7 stp_key=K show=0
			10:00:03 sell id=4 qty=100 price=9.99 broker=7 stp_key=K stp=suppress`},
		"the orders behind an imbalance and a call": {`
			15:00:00 buy  id=1 qty=600 type=moc broker=3
			15:00:00 sell id=2 qty=600 type=moc broker=4`, `
			14:00:00 buy  id=1 qty=100 type=moc broker=5
			14:00:00 buy  id=2 qty=500 type=moc broker=6
			14:00:00 sell id=3 qty=400 type=moc broker=6
			14:00:00 sell id=4 qty=200 type=moc broker=8`},
	} {
		t.Run(name, func(t *testing.T) {
			feed := func(day string) string { return transcript(new(itch.Encoder).Append(nil, play(t, start+day+end))) }
			if diff := cmp.Diff(feed(days[0]), feed(days[1])); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestVariationCodes(t *testing.T) {
	for near, want := range map[book.Price]byte{
		book.NoPrice: ' ', 100_000: 'L', 100_999: 'L', 99_001: 'L', 101_000: '1', 99_000: '1', 109_999: '9',
		110_000: 'A', 119_999: 'A', 120_000: 'B', 129_999: 'B', 130_000: 'C', book.MaxPrice: 'C',
	} {
		frame := (&itch.Encoder{Strict: true}).Append(nil, []book.Event{{Kind: market.ImbalancePublished, Price: 100_000, Qty: book.Qty(near)}})
		if got := frame[len(frame)-1]; got != want {
			t.Errorf("%s from 10.00 is %q, want %q", near, got, want)
		}
	}
}
