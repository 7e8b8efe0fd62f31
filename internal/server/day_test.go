package server

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

type fill struct {
	Time  book.Time
	Qty   book.Qty
	Price book.Price
	Match uint64
}

// TestAWholeDayTradesAsTheMarketAloneDoes compares the fills that the clients are told with those of the same
// commands in a bare market, which is what `run` prints.
func TestAWholeDayTradesAsTheMarketAloneDoes(t *testing.T) {
	c := testConfig(t, "")
	c.Durability, c.Clock.Start, c.Clock.Speed, c.Symbols, c.Users = config.Write, 0, 0.001, nil, nil
	flow, err := bench.Day(bench.DayConfig{Seed: 1, Symbols: 3, Commands: 3000, Date: c.Clock.Date})
	if err != nil {
		t.Fatal(err)
	}
	alone, err := market.New(market.Config{MaxOrders: c.Capacity.Orders})
	if err != nil {
		t.Fatal(err)
	}
	var commands []market.Command
	want, kinds, brokers := map[book.OrderID][]fill{}, map[book.TradeKind]bool{}, map[book.Broker]bool{}
	for command := range flow {
		for _, e := range alone.Apply(&command, nil) {
			if f := (fill{e.Time, e.Qty, e.Price, e.Match}); e.Kind == book.Traded {
				want[e.ID], kinds[e.Trade] = append(want[e.ID], f), true
				if e.Marks&book.MarketMaker == 0 {
					want[e.Contra] = append(want[e.Contra], f)
				}
			}
		}
		switch command.Kind {
		case market.NewDay:
			c.Clock.Freeze = command.Day().Freeze
		case market.List:
			c.Symbols = append(c.Symbols, config.Symbol{Listing: command.Listing()})
		case market.Enter, market.Cross:
			brokers[command.Order.Broker] = true
			fallthrough
		case market.Amend, market.Cancel, market.Away:
			commands = append(commands, command)
		}
	}
	if !kinds[book.ContinuousTrade] || !kinds[book.ClosingTrade] {
		t.Fatalf("the day has trades only of the kinds %v", kinds)
	}
	for broker := range brokers {
		c.Users = append(c.Users, config.NewUser(fmt.Sprint("B", broker), config.NewSecret(password), broker))
	}

	s := start(t, Options{}, c).Servers[0]
	day := ouchDay{traders: map[book.Broker]trader{}, orders: map[book.OrderID]placed{}, fills: map[book.OrderID][]fill{}}
	for _, u := range c.Users {
		day.traders[u.Broker] = logIn(t, s, u.Name, 0)
	}
	for _, command := range commands {
		if holdClock(s, command.Time); command.Kind != market.Away {
			day.send(c, &command)
		} else if _, err := s.Submit(t.Context(), command); err != nil {
			t.Fatal(err)
		}
	}
	holdClock(s, market.EndOfDay)
	for broker := range day.traders {
		day.ask(broker)
	}
	if diff := cmp.Diff(want, day.fills); diff != "" {
		t.Errorf("fills by order, alone (-) and over OUCH (+):\n%s", diff)
	}
}

type placed struct {
	broker book.Broker
	ref    ouch.Ref
}

type ouchDay struct {
	traders map[book.Broker]trader
	orders  map[book.OrderID]placed
	ids     []book.OrderID // by Ref, which all traders draw from one count
	fills   map[book.OrderID][]fill
}

func (d *ouchDay) send(c *config.Config, command *market.Command) {
	ref := ouch.Ref(len(d.ids))
	d.ids = append(d.ids, command.ID)
	switch old, terms := d.orders[command.ID], command.Order; command.Kind {
	case market.Enter:
		d.orders[command.ID] = placed{terms.Broker, ref}
		d.ask(terms.Broker, ouch.NewOrder(ref, c.Symbols[command.Symbol-1].Name, terms))
	case market.Cross:
		d.ask(terms.Broker, ouch.NewCross(ref, c.Symbols[command.Symbol-1].Name, terms))
	case market.Amend:
		d.ask(old.broker, ouch.NewAmend(old.ref, ref, terms.Price, terms.Qty))
	case market.Cancel:
		d.ask(old.broker, ouch.NewCancel(old.ref))
	}
}

func (d *ouchDay) ask(broker book.Broker, requests ...ouch.Request) {
	for _, r := range d.traders[broker].ask(requests...) {
		switch id := d.ids[r.Ref]; r.Type {
		case ouch.Replaced:
			d.orders[id] = placed{broker, r.Ref}
		case ouch.Executed:
			d.fills[id] = append(d.fills[id], fill{r.Time, book.Qty(r.Qty), book.Price(r.Price), r.Match})
		}
	}
}

const christmas = `
	[calendar]
	holidays = ["2026-12-25", "2026-12-28"]
	[[early_close]]
	date = "2026-12-24"
	close = "13:00"
`

func TestTheServerRollsOverAnEarlyCloseHolidaysAndAWeekend(t *testing.T) {
	t.Parallel()
	c := testConfig(t, christmas)
	s := start(t, Options{}, c).Servers[0]
	alice := logIn(t, s, "ALICE", 0)
	nextDay := func(session string) []ouch.Reply {
		t.Helper()
		holdClock(s, midnight)
		for _, err := alice.Receive(); !errors.Is(err, soup.ErrEnded); _, err = alice.Receive() {
			if err != nil {
				t.Fatal(err)
			}
		}
		if alice = logIn(t, s, "ALICE", 1); alice.Session() != session {
			t.Fatalf("the next session is %s, not %s", alice.Session(), session)
		}
		return alice.expect("SAR")
	}
	alice.expect("AA", ouch.NewOrder(1, abc, book.Order{Qty: 100, Price: 9 * book.Dollar, TIF: book.GTC}), order(50, book.Buy, 100, ten))
	nextDay("2026122401")
	alice.expect("AA", moc(2, book.Buy), moc(3, book.Sell))
	holdClock(s, 14*book.Hour)
	if closed := alice.expect("EE")[0]; closed.Time != 13*book.Hour {
		t.Errorf("the early close came at %s", closed.Time)
	}
	if carried := nextDay("2026122901")[1]; carried.Ref != 1 || !carried.Carried() {
		t.Errorf("got %+v", carried)
	}
	alice.expect("C", ouch.NewCancel(1))
}

func TestNextDay(t *testing.T) {
	wall := testConfig(t, christmas)
	simulated, plain := *wall, *wall
	wall.Clock.Simulated, plain.Clock.Simulated, plain.Venue = false, false, market.Plain()
	for _, c := range []struct {
		config      *config.Config
		now         string
		after, want book.Date
	}{
		{wall, "2026-12-23T04:59:00Z", 0, 2026_12_22}, // It is still Tuesday in Toronto.
		{wall, "2026-12-26T15:00:00Z", 0, 2026_12_29},
		{wall, "2026-12-24T05:00:00Z", 2026_12_23, 2026_12_24},
		{wall, "2026-12-25T05:00:00Z", 2026_12_24, 2026_12_29},
		{wall, "2027-01-06T15:00:00Z", 2026_12_22, 2027_01_06},
		{wall, "2026-12-01T15:00:00Z", 2026_12_22, 2026_12_23}, // The host's clock was set back.
		{&simulated, "2027-01-06T15:00:00Z", 0, 2026_12_23},
		{&simulated, "2027-01-06T15:00:00Z", 2026_12_23, 2026_12_24},
		{&plain, "2026-12-26T05:00:00Z", 2026_12_25, 2026_12_26},
	} {
		now, _ := time.Parse(time.RFC3339, c.now)
		if got := nextDay(c.config, c.after, now); got != c.want {
			t.Errorf("after %s, at %s: got %s, want %s", c.after, c.now, got, c.want)
		}
	}
}

func TestTheWallClock(t *testing.T) {
	c := (&Server{config: config.Default()}).newClock()
	c.alarm = new(gateway.Alarm)
	for _, summerTimeChange := range []book.Date{2026_03_08, 2026_11_01} {
		if opening := originOf(summerTimeChange, c.Zone).Add(time.Duration(market.Opening)); opening.Format("15:04") != "09:30" {
			t.Errorf("the market opens at %s", opening)
		}
	}
	today := book.DateOf(time.Now().In(c.Zone))
	for date, want := range map[book.Date]book.Time{addDays(today, 3): 0, addDays(today, -3): midnight - 1} {
		if c.start(date, 0); c.now(date) != want || c.now(today) != 0 {
			t.Errorf("on %s it is %s", date, c.now(date))
		}
	}
}

func TestAServerThatWasDownForDaysFinishesItsDayAndStartsToday(t *testing.T) {
	c := testConfig(t, "")
	c.Clock.Date = 2020_01_06
	h := start(t, Options{}, c)
	logIn(t, h.Servers[0], "ALICE", 0).expect("AA", order(1, book.Buy, 100, ten), order(2, book.Sell, 100, ten+book.Cent))
	stop(t, h)

	c.Clock.Simulated = false
	earliest := nextDay(c, 0, time.Now()).String()
	status, err := start(t, Options{}, c).Servers[0].Status(t.Context())
	if err != nil || status.Date < earliest || status.Date > nextDay(c, 0, time.Now()).String() || status.Users[0].OpenOrders != 0 {
		t.Errorf("got %+v (%v)", status, err)
	}
}
