package reference_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// Secret orders have ids from here up, and a broker that nobody else has.
const (
	secretIDs    book.OrderID = 1 << 40
	secretBroker book.Broker  = 77
)

// venue is a market with its feed.
type venue struct {
	*market.Market
	encoder itch.Encoder
}

func newVenue(days trial) (*venue, error) {
	m, err := market.New(market.Config{Venue: days.venue, MaxOrders: 4096})
	return &venue{Market: m}, err
}

func (v *venue) play(commands ...market.Command) (events []book.Event, feed []byte) {
	for i := range commands {
		events = v.Apply(&commands[i], events)
	}
	return events, v.encoder.Append(nil, events)
}

// TestHiddenInterestLeavesNoTrace plays twin days. One of them also has dark orders, pegs, stops, odd lots, special
// terms, on-close orders, self-trades off the tape and larger reserves. The feeds must be the same bytes until some
// of that trades in public, or counts in an imbalance message or a call.
func TestHiddenInterestLeavesNoTrace(t *testing.T) {
	t.Parallel()
	var seen secrets
	forEachSeed(t, seen.twinDays)
	if *seedCount >= 100 && min(seen.orders, seen.reserves, seen.suppressed, seen.bytes) == 0 {
		t.Errorf("the twin days kept too little secret: %+v", seen)
	}
	t.Logf("%+v", seen)
}

// secrets counts what was kept from the feed, and the bytes that were compared while it was.
type secrets struct{ orders, reserves, suppressed, bytes int }

func (seen *secrets) twinDays(days trial) error {
	open, err := newVenue(days)
	if err != nil {
		return err
	}
	secretive, _ := newVenue(days)
	g := newGenerator(days.seed)
	var padded []book.OrderID
	for _, c := range days.commands {
		twin := []market.Command{c}
		if o := &c.Order; c.Kind == market.Enter && o.Show > 0 && o.Show <= 3000 && o.Qty > 0 && o.Qty < 1e6 && o.TIF != book.FOK {
			// Both reserves outlast all that is compared. A multiple of every board lot leaves the odd lot alone.
			o.Qty += 100e6
			twin[0].Order.Qty += 200e6
			padded = append(padded, c.ID)
			seen.reserves++
		}
		if c.Kind == market.Enter && g.chance(25) {
			twin = append(twin, g.secretCommands(c, secretive.Symbols())...)
		}
		public, want := open.play(c)
		events, got := secretive.play(twin...)
		if slices.ContainsFunc(append(public, events...), func(e book.Event) bool { return reveals(e, padded) }) {
			return nil
		}
		if !bytes.Equal(got, want) {
			return fmt.Errorf("with %+v the feed has\n%sand without\n%s", twin[1:], feedText(got), feedText(want))
		}
		seen.bytes += len(got)
		for _, e := range events {
			if e.ID >= secretIDs && e.Kind == book.Accepted {
				seen.orders++
			} else if e.ID >= secretIDs && e.Kind == book.Traded {
				seen.suppressed++
			}
		}
	}
	return nil
}

// secretCommands makes hidden interest that is like a public order, or changes or cancels some.
func (g *generator) secretCommands(like market.Command, symbols []market.Status) []market.Command {
	at := slices.IndexFunc(symbols, func(s market.Status) bool { return s.Symbol == like.Symbol })
	if at < 0 {
		return nil
	}
	lot := symbols[at].Listing.Lot
	c := market.Command{Time: like.Time, Kind: market.Enter, Symbol: like.Symbol, ID: secretIDs + book.OrderID(g.IntN(30))}
	c.Order = book.Order{Side: like.Order.Side, Price: like.Order.Price, Qty: 2 * lot, Broker: secretBroker}
	switch o := &c.Order; g.IntN(9) {
	case 0:
		o.Flags = book.Dark | book.PostOnly
	case 1:
		o.Peg, o.MinQty = book.PegPrimary, lot
	case 2:
		o.Stop = o.Price
	case 3:
		o.Qty = lot - 1
	case 4:
		o.Terms = 77
	case 5:
		o.Type = book.LOC
	case 6:
		c.Kind = market.Cancel
	case 7:
		c.Kind, c.Order = market.Amend, book.Order{Price: o.Price}
	default:
		o.Price, o.Peg, o.SelfTrade, o.Key[0] = book.NoPrice, book.PegMid, book.Suppress, 'S'
		contra := c
		contra.ID, contra.Order.Side = c.ID+100, o.Side.Other()
		return []market.Command{c, contra}
	}
	return []market.Command{c}
}

// reveals reports whether the rules let an event of the twin days show their difference.
func reveals(e book.Event, padded []book.OrderID) bool {
	switch e.Kind {
	case market.ImbalancePublished, market.Closed, market.Extended:
		return true
	case book.Called:
		return len(padded) > 0 && e.Price != book.NoPrice
	case book.Triggered:
		return e.ID >= secretIDs
	case book.Amended:
		return slices.Contains(padded, e.ID)
	case book.Cancelled:
		return e.Reason == book.SelfTradeDecrement && e.Qty > 1e6
	case book.Traded:
		if e.ID >= secretIDs && e.Contra >= secretIDs && e.Marks&book.Suppressed != 0 {
			return false
		}
		return e.ID >= secretIDs || e.Contra >= secretIDs || e.Qty > 1e6
	}
	return false
}

func feedText(frames []byte) string {
	var text []byte
	for message, err := range itch.Messages(frames) {
		if err != nil {
			return err.Error()
		}
		text = append(itch.AppendText(text, message), '\n')
	}
	return string(text)
}

// TestSecretsThatTradeLookLikeSomethingElse gives pairs of days that differ in a secret and have one feed from end to end.
func TestSecretsThatTradeLookLikeSomethingElse(t *testing.T) {
	const (
		head  = "venue tsx\nsymbol ABC prev_close=10.00 moc=yes market_maker=99\n"
		own   = " broker=7 stp_key=K stp=suppress\n"
		offer = "10:00:00 sell id=S qty=500 price=10.00" + own
		later = "11:00:00 sell id=S2 qty=100 price=9.99\n11:00:01 buy id=B2 qty=100 price=9.99\n"
		moc   = "15:00:00 buy id=M1 qty=300 type=moc\n15:00:01 sell id=M2 qty=300 type=moc\n"
	)
	for name, twins := range map[string][2]string{
		"a suppressed trade is a smaller order": {
			offer + "10:00:01 buy id=B qty=200 price=10.00" + own + later,
			offer + "10:00:01 amend id=S qty=300\n" + later,
		},
		"a suppressed fill is a cancel": {
			offer + "10:00:01 buy id=B qty=500 price=10.00" + own + later,
			offer + "10:00:01 cancel id=S\n" + later,
		},
		"a suppressed dark trade is nothing": {
			"10:00:00 sell id=S qty=500 price=10.00 show=0" + own + "10:00:01 buy id=B qty=500 price=10.00" + own + later,
			later,
		},
		"a refill is a new order": {
			"10:00:00 sell id=S qty=900 price=10.00 show=200\n10:00:01 buy id=B qty=200 price=10.00\n",
			"10:00:00 sell id=S qty=200 price=10.00\n10:00:01 buy id=B qty=200 price=10.00\n10:00:01 sell id=S3 qty=200 price=10.00\n",
		},
		"an anonymous broker is no broker": {
			"10:00:00 sell id=S qty=100 price=10.00 broker=7 anon=yes\n10:00:01 buy id=B qty=100 price=10.00 broker=2 anon=yes\n",
			"10:00:00 sell id=S qty=100 price=10.00\n10:00:01 buy id=B qty=100 price=10.00\n",
		},
		"on-close orders show only as sums": {
			moc,
			"08:00:00 buy id=A qty=100 type=moc broker=1\n09:00:00 buy id=B qty=200 type=moc broker=2\n" +
				"14:00:00 sell id=C qty=300 type=moc broker=3\n14:00:01 sell id=D qty=900 price=12.00 type=loc\n14:00:02 cancel id=D\n",
		},
		"imbalance messages leave out reserves and dark orders": {
			"10:00:00 sell id=S qty=100 price=10.02\n15:00:00 buy id=M qty=900 type=moc\n15:59:55 cancel id=S\n",
			"10:00:00 sell id=S qty=900 price=10.02 show=100\n10:00:01 sell id=D qty=900 price=10.01 show=0\n" +
				"15:00:00 buy id=M qty=900 type=moc\n15:59:55 cancel id=S\n15:59:55 cancel id=D\n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			var feeds [2][]byte
			for i, text := range twins {
				days, _ := readScript(t, head+text)
				v, err := newVenue(trial{})
				if err != nil {
					t.Fatal(err)
				}
				_, feeds[i] = v.play(days.commands...)
			}
			if !bytes.Equal(feeds[0], feeds[1]) {
				t.Errorf("the feeds differ:\n%s\nand\n%s", feedText(feeds[0]), feedText(feeds[1]))
			}
		})
	}
}
