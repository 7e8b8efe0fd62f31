package fix_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

// The day is played with the clock all but stopped, once in each period, and the server restarts between them.
// So no outcome depends on how fast the test runs.
var periods = []book.Time{
	market.StartOfDay, market.Opening, market.FullDayClose - 10*book.Minute, market.FullDayClose - 3*book.Minute - 30*book.Second,
	market.FullDayClose, market.FullDayClose + 15*book.Minute,
}

const dayBrokers = 3

func TestAWholeDayTradesAsTheMarketAloneDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("it restarts the server for each period of the day")
	}
	c := fixConfig(t)
	c.Clock.Speed, c.Symbols, c.Users = 0.001, nil, nil
	for broker := range book.Broker(dayBrokers) {
		c.Users = append(c.Users, config.NewUser(fmt.Sprint("U", broker+1), config.NewSecret("tulip"), broker+1))
	}
	commands := syntheticDay(t, c)
	commands = append(commands, atTheClosingPrices(playAlone(t, c, commands))...)
	want, kinds := trades(playAlone(t, c, commands))
	if len(kinds) != 5 {
		t.Fatalf("the day must have every kind of trade, and has only %v", kinds)
	}

	day := fixDay{t: t, config: c, owners: map[book.OrderID]int{}, fills: map[string][]string{}, execIDs: map[string]bool{}}
	for _, start := range periods {
		c.Clock.Start = start
		m := testmarket.Start(t, c)
		day.logOn(m)
		for ; len(commands) > 0 && commands[0].Time == start; commands = commands[1:] {
			day.send(m, &commands[0])
		}
		day.logOut()
		m.Stop()
	}
	if diff := cmp.Diff(want, day.fills); diff != "" {
		t.Errorf("fills by order, alone (-) and over FIX (+):\n%s", diff)
	}
}

// syntheticDay lists a generated day's symbols, and returns its commands with every attribute strewn over them.
func syntheticDay(t *testing.T, c *config.Config) (commands []market.Command) {
	flow, err := bench.Day(bench.DayConfig{Seed: 4, Symbols: 3, Commands: 1500})
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for command := range flow {
		switch command.Kind {
		case market.List:
			listing := command.Listing()
			listing.Guarantee, listing.Participation = 1000, 20
			c.Symbols = append(c.Symbols, config.Symbol{Listing: listing})
			for side := range book.NoSide { // for the opening call
				commands = append(commands, market.Command{
					Time: periods[0], Kind: market.Enter, ID: book.OrderID(1_000_000 + len(commands)), Symbol: command.Symbol,
					Order: book.Order{Side: side, Qty: 5000, Price: book.Market, Broker: 1 + book.Broker(side)},
				})
			}
		case market.Enter, market.Cross:
			command.Order.Broker = 1 + command.Order.Broker%dayBrokers
			if command.Kind == market.Enter && command.Time < market.FullDayClose {
				vary(&command, random)
			}
			fallthrough
		case market.Amend, market.Cancel, market.Away:
			period, _ := slices.BinarySearch(periods, command.Time+1)
			command.Time = periods[period-1]
			commands = append(commands, command)
		}
	}
	return commands
}

func vary(c *market.Command, random *rand.Rand) {
	o := &c.Order
	pick := func(n int) uint8 { return uint8(1 + random.IntN(n)) }
	switch draw := random.IntN(30); {
	case o.Type != book.Limit:
		if draw == 0 {
			o.Flags |= book.NoPeg
		}
	case draw < 6:
		o.Flags |= 1 << draw
	case draw == 6:
		o.Peg = book.Peg(pick(4))
	case draw == 7:
		o.Side, o.Seek, o.TIF = o.Side.Other(), book.Seek(pick(2)), book.IOC
	case draw == 8:
		o.Side, o.Protection = o.Side.Other(), book.Protection(pick(2))
	case draw < 14:
		o.Side, o.SelfTrade, o.Key = book.Side(draw%2), book.SelfTrade(pick(4)), book.SelfTradeKey{'k'}
	case draw == 14:
		o.Side, o.Terms = book.Side(pick(2)-1), 3
	case draw == 15 && o.Price.Valid():
		o.Stop, o.Price = o.Price, book.Market
	case draw == 16:
		o.Flags, o.Show, o.MinQty = book.Dark, 0, o.Qty
	case draw == 17:
		o.Side, o.TIF = o.Side.Other(), book.FOK
	case draw == 18:
		o.TIF, o.Expire = book.GTD, 2026_12_31
	case draw == 19:
		o.Side, o.Flags = o.Side.Other(), book.GuaranteedFill
	case draw == 20 && o.Price.Valid():
		c.Kind, *o = market.Cross, book.Order{Price: o.Price, Qty: o.Qty, Broker: o.Broker, Cross: book.CrossType(pick(7) - 1)}
	}
}

func fill(side book.Side, qty, price any) string { return fmt.Sprint(side, " ", qty, " at ", price) }

// atTheClosingPrices returns a buy and a sell for each close. The generator's own are at the closes of the unvaried day.
func atTheClosingPrices(events []market.Event) (commands []market.Command) {
	for _, e := range events {
		for side := book.Buy; e.Kind == market.Closed && side <= book.Sell; side++ {
			commands = append(commands, market.Command{
				Time: periods[len(periods)-1], Kind: market.Enter, ID: book.OrderID(2_000_000 + len(commands)), Symbol: e.Symbol,
				Order: book.Order{Side: side, Qty: 1000, Price: e.Price, Broker: 1 + book.Broker(side)},
			})
		}
	}
	return commands
}

func playAlone(t *testing.T, c *config.Config, commands []market.Command) (events []market.Event) {
	m, err := market.New(market.Config{MaxOrders: c.Capacity.Orders})
	if err != nil {
		t.Fatal(err)
	}
	all := []market.Command{market.StartDay(market.Day{Date: c.Clock.Date, Close: market.FullDayClose, Freeze: c.Clock.Freeze})}
	for i, symbol := range c.Symbols {
		all = append(all, market.ListSymbol(0, book.Symbol(i+1), symbol.Listing))
	}
	for _, command := range slices.Concat(all, commands, []market.Command{{Time: periods[len(periods)-1]}}) {
		events = m.Apply(&command, events)
	}
	return events
}

func trades(events []market.Event) (map[string][]string, map[book.TradeKind]bool) {
	fills, kinds := map[string][]string{}, map[book.TradeKind]bool{}
	for _, e := range events {
		buyer, seller := e.Parties()
		for side, party := range []book.Party{buyer, seller} {
			if id := fmt.Sprint(party.ID); e.Kind == book.Traded && !party.MarketMaker {
				fills[id], kinds[e.Trade] = append(fills[id], fill(book.Side(side), e.Qty, e.Price)), true
			}
		}
	}
	return fills, kinds
}

type fixDay struct {
	t       *testing.T
	config  *config.Config
	clients [dayBrokers]*testmarket.FIXClient
	owners  map[book.OrderID]int
	fills   map[string][]string
	execIDs map[string]bool // of all users
	sent    int
}

func (d *fixDay) logOn(m *testmarket.Market) {
	for i, old := range d.clients {
		d.clients[i] = testmarket.DialFIX(d.t, m.Listen().FIX, d.config.Users[i].Name)
		if old != nil {
			d.clients[i].Next = old.Next
		}
		d.clients[i].Logon("tulip")
	}
}

func (d *fixDay) logOut() {
	for _, client := range d.clients {
		client.Send("35=H|11=last") // Answered only after all that is due.
		d.readUntil(client, "last")
		logout(client)
	}
}

func (d *fixDay) readUntil(client *testmarket.FIXClient, clOrdID string) {
	for {
		m, err := client.Receive()
		if err != nil || m[35] != "8" && m[35] != "9" || strings.HasPrefix(m[58], "not_offered") {
			d.t.Fatal(m, err)
		}
		if id, _, _ := strings.Cut(m[11], "."); m[150] == "1" || m[150] == "2" {
			if d.execIDs[m[17]] {
				d.t.Fatal("an ExecID came twice:", m)
			}
			d.execIDs[m[17]] = true
			d.fills[id] = append(d.fills[id], fill(book.Side(atoi(m[54])-1), m[32], m[31]))
		}
		if m[11] == clOrdID {
			return
		}
	}
}

func (d *fixDay) send(m *testmarket.Market, c *market.Command) {
	d.sent++
	clOrdID, fields := fmt.Sprint(c.ID, ".", d.sent), ""
	switch o := c.Order; c.Kind {
	case market.Away:
		if _, err := m.Submit(d.t.Context(), *c); err != nil {
			d.t.Fatal(err)
		}
		return
	case market.Cancel:
		fields = fmt.Sprint("35=F|41=", c.ID)
	case market.Amend:
		fields = fmt.Sprint("35=G|41=", c.ID) + tag(o.Qty != 0, 38, o.Qty) + tag(o.Price != 0, 44, o.Price)
	default:
		clOrdID, d.owners[c.ID] = fmt.Sprint(c.ID), int(o.Broker-1)
		fields = "35=D|55=" + d.config.Symbols[c.Symbol-1].Name.String() + spell(o, c.Kind == market.Cross)
	}
	client := d.clients[d.owners[c.ID]]
	client.Send(fields + "|11=" + clOrdID)
	d.readUntil(client, clOrdID)
}

func tag(present bool, number int, value any) string {
	if !present {
		return ""
	}
	return fmt.Sprint("|", number, "=", value)
}

// spell writes an order as docs/reference/fix.md says.
func spell(o book.Order, cross bool) string {
	letter := func(letters string, i uint8) string { return letters[i : i+1] }
	has := func(flag book.Flags) bool { return o.Flags&flag != 0 }
	ordType := letter("25BB", uint8(o.Type))
	if o.Price == book.Market && o.Type == book.Limit {
		ordType = "1"
	}
	return tag(!cross, 54, int(o.Side)+1) + tag(cross, 54, 8) + tag(cross, 6773, letter("RICDBVS", uint8(o.Cross))) +
		tag(true, 38, o.Qty) + tag(true, 40, ordType) + tag(o.Price.Valid(), 44, o.Price) + tag(o.Stop != 0, 99, o.Stop) +
		tag(true, 59, letter("03416", uint8(o.TIF))) + tag(o.Expire != 0, 432, int(o.Expire)) +
		tag(o.Show != 0, 111, o.Show) + tag(has(book.Dark) && o.Show == 0, 111, 0) + tag(has(book.Dark) && o.Show != 0, 7726, "Y") +
		tag(o.MinQty != 0, 110, o.MinQty) + tag(has(book.PostOnly), 18, 6) + tag(true, 21, letter("156", uint8(o.Protection))) +
		tag(has(book.Anonymous), 6761, "Y") + tag(has(book.Jitney), 6757, 12) + tag(has(book.NoPeg), 9701, "Y") +
		tag(has(book.GuaranteedFill), 9702, "Y") + tag(o.Type == book.Offset, 9703, "Y") + tag(o.Terms != 0, 63, o.Terms) +
		tag(o.Peg != 0, 7723, letter("NMRxP", uint8(o.Peg))) + tag(o.Seek != 0, 7731, int(o.Seek)) +
		tag(o.SelfTrade != 0, 7713, letter(" NODE", uint8(o.SelfTrade))+"M") + tag(o.Key[0] != 0, 7714, strings.TrimRight(string(o.Key[:]), "\x00"))
}
