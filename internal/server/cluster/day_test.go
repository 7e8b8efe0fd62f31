package cluster

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// day is a short trading day, and the feed of a market that runs it alone.
type day struct {
	commands []market.Command
	call     int // the command that sets off the closing call
	feed     []byte
}

func newDay(t *testing.T, random *rand.Rand) *day {
	const minute, dollar, cent = 60 * book.Second, 10_000, 100
	d := &day{commands: []market.Command{
		market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * dollar, Eligible: true, MarketMaker: 99}),
	}}
	for id := range book.OrderID(200) {
		c := market.Command{Time: (12*60 + book.Time(id)) * minute, Kind: market.Enter, ID: id + 1, Symbol: 1, Order: book.Order{
			Side: book.Side(random.IntN(2)), Qty: book.Qty(100 + 100*random.IntN(5)), Broker: book.Broker(1 + random.IntN(3)),
			Price: book.Price(10*dollar + cent*(random.IntN(5)-2)),
		}}
		switch random.IntN(6) {
		case 0:
			c.Kind, c.ID = market.Cancel, 1+book.OrderID(random.IntN(int(id)+1))
		case 1:
			c.Order.Type = book.LOC
		}
		d.commands = append(d.commands, c)
	}
	d.call = len(d.commands)
	d.commands = append(d.commands, market.Command{Time: 16 * 60 * minute}, market.Command{Kind: market.FinishDay})

	m, err := market.New(market.Config{MaxOrders: 256})
	if err != nil {
		t.Fatal(err)
	}
	var encoder itch.Encoder
	trades := 0
	for i := range d.commands {
		events := m.Apply(&d.commands[i], nil)
		d.feed = encoder.Append(d.feed, events)
		for _, e := range events {
			if i == d.call && e.Kind == book.Traded {
				trades++
			}
		}
	}
	if trades == 0 {
		t.Fatal("the closing call has no trades")
	}
	return d
}

// venue is the outside of a simulated node: it encodes the feed, and answers the client.
type venue struct {
	tell    func(seq int, answer string)
	count   int
	encoder itch.Encoder
	feed    []byte
	err     error
}

func (v *venue) Release(r *engine.Record, events []market.Event) {
	if sent := le.Uint64(r.Note); sent != uint64(v.count) {
		v.err = fmt.Errorf("command %d was released in place of command %d", sent, v.count)
	}
	before := len(v.feed)
	v.feed = v.encoder.Append(v.feed, events)
	v.tell(v.count, string(r.Note)+string(v.feed[before:]))
	v.count++
}

func (v *venue) Flush() error { return v.err }

func (v *venue) AppendSnapshot(dst []byte) []byte {
	dst, _ = v.encoder.AppendBinary(appendField(le.AppendUint64(dst, uint64(v.count)), v.feed))
	return dst
}

func (v *venue) Restore(state []byte) error {
	feed, rest, _ := cutField(state[8:])
	v.count, v.feed = int(le.Uint64(state)), append([]byte(nil), feed...)
	return v.encoder.UnmarshalBinary(rest)
}
