package script

import (
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

type fataler interface{ Fatalf(string, ...any) }

// eventsOf plays commands to the end of their day.
func eventsOf(t fataler, commands []market.Command) (events []market.Event) {
	m, err := market.New(market.Config{MaxOrders: 1024})
	if err != nil {
		t.Fatalf("%v", err)
	}
	for _, c := range commands {
		events = m.Apply(&c, events)
	}
	return m.Apply(&market.Command{Kind: market.FinishDay}, events)
}

func printAll(commands []market.Command) string {
	var p Printer
	var script []byte
	for _, c := range commands {
		script = p.Append(script, &c)
	}
	return string(script)
}

// checkReadsBack holds the events of a printed script to those of its commands, but for the answers to an
// operator, since a reader makes up some such commands and gives others an id.
func checkReadsBack(t fataler, commands []market.Command) {
	script := printAll(commands)
	back, err := readAll(NewReader(strings.NewReader(script), Options{}))
	if err != nil {
		t.Fatalf("%v in\n%s", err, script)
	}
	toOperator := func(e market.Event) bool {
		return e.Kind == market.Done || e.Kind == book.Rejected && market.CommandKind(e.Detail) > market.Cross
	}
	want, got := slices.DeleteFunc(eventsOf(t, commands), toOperator), slices.DeleteFunc(eventsOf(t, back), toOperator)
	if !slices.Equal(want, got) {
		t.Fatalf("%s\n%s", script, cmp.Diff(want, got))
	}
}

func TestAScriptPrintsAsItWasWritten(t *testing.T) {
	const script = `venue tsx trigger=4.5
day 2026-12-24 close=13:00:00 freeze=12:56:30.000000001
symbol ABC prev_close=10.00 moc=yes market_maker=99 gmf=500 participation=40
symbol "A#=" prev_close=0.205 tick=0.001 lot=10 locate=9
09:31:00.25 buy id=1 sym=ABC qty=300 price=MKT tif=gtd expire=2026-12-31 broker=7 anon=yes show=0 min_qty=200 stop=10.10 stp=oldest stp_key="a b"
09:31:01 sell id=2 sym=(unlisted) qty=-1 price=-0.0001 type=loc terms=3 opr=reprice
09:31:02 amend id=1 qty=400 price=10.01
09:31:03 cancel id=1 reason=disconnect
09:31:04 cross id=3 sym=ABC qty=50 price=10.00 type=vwap broker=2 anon=yes
09:31:05 away sym=ABC ask=10.02
09:31:06 halt sym="A#="
09:31:07 eligible sym=ABC moc=no
09:31:08 venue cse
12:50:00 wait
20:00:00 end
day 2026-12-28 freeze=15:56:00
07:00:00 book sym=ABC
07:00:00 end
`
	if diff := cmp.Diff(script, printAll(mustRead(t, script, Options{}))); diff != "" {
		t.Error(diff)
	}
}

func TestAnyCommandsReadBackToTheSameEvents(t *testing.T) {
	venues := []market.Venue{market.CSE(), market.TSX(), market.TSX2019(), market.Plain(), {Trigger: 7}}
	rapid.Check(t, func(t *rapid.T) {
		upTo := func(n int) int { return rapid.IntRange(0, n).Draw(t, "n") }
		// rarely is mostly zero, and at times any of a few values that the field may not have.
		rarely := func(values ...int) int {
			if upTo(7) < 7 {
				return 0
			}
			return values[upTo(len(values)-1)]
		}
		venue, date := venues[upTo(3)], book.Date(20261201)
		commands := []market.Command{
			market.SetVenue(0, venue), market.StartDay(venue.Plan(date, 0, 1)),
			market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar, Eligible: true, MarketMaker: 9}),
		}
		now := book.Time(upTo(1)) * market.Opening
		for range upTo(40) {
			now += book.Time(upTo(2)*upTo(1e12) - rarely(1e9))
			c := market.Command{Time: now, Kind: market.CommandKind(upTo(15)), ID: book.OrderID(upTo(5)) - book.OrderID(rarely(9)), Symbol: book.Symbol(1 + rarely(-1, 1, 6))}
			if upTo(1) == 0 {
				c.Kind = market.Enter
			}
			c.Order = book.Order{
				Price: book.Price(99_800 + 100*upTo(4) + rarely(-99_800, -1e6, 50, math.MaxInt32-100_200)), Qty: book.Qty(50*upTo(8) + rarely(-1000, 1e9)),
				Side: book.Side(upTo(1) + rarely(1)), TIF: book.TimeInForce(rarely(1, 2, 3, 4, 5)), Broker: book.Broker(rarely(1, 10_000)),
				Flags: book.Flags(rarely(1, 2, 4, 8, 16, 32, 64)), Type: book.OrderType(rarely(1, 2, 3, 4)), Peg: book.Peg(rarely(1, 4, 5)),
				Seek: book.Seek(rarely(1, 2, 3)), Protection: book.Protection(rarely(1, 2, 3)), SelfTrade: book.SelfTrade(rarely(1, 4, 5)),
				Terms: book.Terms(rarely(1, 255)), Cross: book.CrossType(rarely(5, 7)), Show: book.Qty(rarely(100, -1)), MinQty: book.Qty(rarely(100, -1)),
				Stop: book.Price(rarely(100_000, -1)), Expire: book.Date(rarely(20261231, 7)), Key: book.SelfTradeKey{byte(rarely('"', ' ', 0xff)), byte(rarely('#', '\n'))},
			}
			switch c.Kind {
			case market.Cancel:
				c.Reason = book.Reason(upTo(4))
			case market.Amend:
				c.Order = book.Order{Price: c.Order.Price, Qty: c.Order.Qty, Show: c.Order.Show, Stop: c.Order.Stop}
			case market.List:
				name := market.NameOf([]string{"ABC", "X\"Y", "#", ""}[upTo(3)])
				c = market.ListSymbol(now, book.Symbol(upTo(7)), market.Listing{Name: name, PrevClose: c.Order.Price, Lot: c.Order.Show})
			case market.ChangeVenue:
				c = market.SetVenue(now, venues[upTo(4)])
			case market.NewDay:
				date += book.Date(1 - rarely(1, 2))
				c, now = market.StartDay(venues[upTo(3)].Plan(date, book.Time(rarely(13, 3))*book.Hour, 2)), book.Time(upTo(1))*market.Opening
			}
			commands = append(commands, c)
		}
		checkReadsBack(t, commands)
	})
}

func FuzzScript(f *testing.F) {
	for _, name := range []string{"close.txt", "close.csv"} {
		example, err := os.ReadFile("../../../examples/" + name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(example)
	}
	f.Add([]byte("venue tsx-2019 trigger=1% close=1:00pm\nday 2026-12-18\nsymbol A prev_close=1e1\n9:31 buy id=\"a\\n\" qty=2,000 price=MKT terms=t\nday 2026-12-21"))
	f.Add([]byte("Titre\r\nTime;Action;ID;Sym;Qty;Price;Prev Close\r\n;symbol;;A;;;0,205 $\r\n9 h 31;BUY;=\"\xe9\";;\"2 000\";0,21\r\n"))
	f.Add([]byte("\xff\xfes\x00y\x00m\x00b\x00o\x00l\x00 \x00A\x00\r\x00"))
	f.Add([]byte("Date,Time (UTC),Side,Symbol,Qty,Type,Price,Stop,Ccy\n12/18/26,14:31,B,RY,1,250,,,\n46377,0.625,SS,RY,(5),STP,-,9,CAD\nTotal"))
	f.Add([]byte("Date/Time,Action,ID,Side,Sym,Qty,Price,TIF\n,venue,,,plain\n2026-12-18T14:31:00-05:00,New,1,B,A,1,1,CLS\n46374.7,CXL,1"))
	f.Fuzz(func(t *testing.T, file []byte) {
		r := NewReader(strings.NewReader(string(file)), Options{})
		commands, err := readAll(r)
		if located, ok := errors.AsType[*Error](err); err != nil && (!ok || located.Line < 1 || strings.ContainsAny(err.Error(), "\x1b\n")) {
			t.Fatalf("the error %q has no place, or is not one harmless line", err)
		}
		for _, e := range eventsOf(t, commands) {
			checkPrinted(t, r.Names(), &e)
		}
		if err == nil {
			checkReadsBack(t, commands)
		}
	})
}

func TestAnAppendageThatNoKeySpellsReadsBack(t *testing.T) {
	halt := market.Command{Kind: market.Halt, Symbol: 1}
	want := market.Appendage{Listing: market.Listing{Name: market.NameOf("ABC"), Lot: 7}}
	line := new(Printer).AppendWith(nil, &halt, &want)
	r := NewReader(strings.NewReader(string(line)), Options{Client: true})
	if got, err := r.Next(); got != halt || err != nil || r.Appendage() == nil || *r.Appendage() != want {
		t.Errorf("%s reads back as %+v with %+v, %v", line, got, r.Appendage(), err)
	}
}

func TestAPrintedScriptHoldsItsVenueAndItsRandomEnds(t *testing.T) {
	play := func(r *Reader) (events []market.Event, printed []byte) {
		m, err := market.New(market.Config{MaxOrders: 16})
		if err != nil {
			t.Fatal(err)
		}
		var p Printer
		for c, err := r.Next(); err != io.EOF; c, err = r.Next() {
			if err != nil {
				t.Fatal(err)
			}
			events, printed = m.ApplyWith(&c, r.Appendage(), events), p.AppendWith(printed, &c, r.Appendage())
		}
		return events, printed
	}
	for _, venue := range []string{"daily-call.toml", "xetra dynamic_range=2"} {
		script := "venue " + venue + " seed=9\nsymbol ABC prev_close=4\n" +
			"10:00 buy id=1 qty=5 price=4\n10:00 sell id=2 qty=9 price=4 auction_only=yes\n17:31 sell id=3 qty=1 price=4\n"
		want, printed := play(NewReader(strings.NewReader(script), Options{Name: "../../../examples/venues/day.txt"}))
		if got, _ := play(NewReader(strings.NewReader(string(printed)), Options{})); !slices.Equal(got, want) || strings.Contains(string(printed), "\nraw ") {
			t.Errorf("%s\n%s", printed, cmp.Diff(want, got))
		}
	}
}

// A client's lines may come over the network, and must not make a server read its own files.
func TestAClientReadsNoVenueFile(t *testing.T) {
	if _, err := NewReader(strings.NewReader("venue missing.toml\n"), Options{Client: true}).Next(); err != io.EOF {
		t.Error(err)
	}
}
