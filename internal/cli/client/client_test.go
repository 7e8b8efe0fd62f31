package client_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func alice(addresses ...string) client.Options {
	return client.Options{Addresses: addresses, User: "ALICE", Password: config.NewSecret("tulip-1"), Patience: testmarket.Patience}
}

func open(t *testing.T, o client.Options) *client.Session {
	t.Helper()
	s, err := client.Open(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// enterAndCancel sends pairs of an order and its cancel, and checks that each gets its own answer, once and in order.
// A cancel that went twice would draw a rejection, since OUCH gives it no number by which to drop it.
func enterAndCancel(t *testing.T, s *client.Session, pairs int) {
	t.Helper()
	go func() {
		for i := range int64(pairs) {
			order := ouch.NewOrder(s.Ref(), market.NameOf("ABC"), book.Order{Price: 9 * book.Dollar, Qty: 100})
			cancel := ouch.NewCancel(order.Ref)
			s.Queue(&order, 2*i)
			s.Queue(&cancel, 2*i+1)
			s.Flush()
		}
		s.Queue(&ouch.Request{Type: ouch.AccountQuery}, 2*int64(pairs))
		s.Flush()
	}()
	var r client.Received
	for tag := range 2*int64(pairs) + 1 {
		want := [...]ouch.ReplyType{ouch.Accepted, ouch.Canceled}[tag%2]
		if tag == 2*int64(pairs) {
			want = ouch.NextRef
		}
		if err := s.Receive(&r); err != nil || !r.Answer || r.Tag != tag || r.Type != want {
			t.Fatalf("request %d got %+v, %v", tag, r, err)
		}
	}
}

func TestConnectionsCutAtAnyByteLoseAndDoubleNothing(t *testing.T) {
	m := testmarket.Start(t, testmarket.Config(t))
	random, cutting := rand.New(rand.NewPCG(1, 1)), atomic.Bool{}
	s := open(t, alice(testmarket.Relay(t, m.Listen().OUCH, func(chunk []byte, _ bool) ([]byte, bool) {
		if cutting.Load() && random.IntN(12) == 0 {
			return chunk[:random.IntN(len(chunk)+1)], true
		}
		return chunk, false
	})))
	cutting.Store(true)
	for s.Reconnections() < 20 {
		enterAndCancel(t, s, 200)
	}
}

func TestAFrozenServerIsLeftForOneThatAnswers(t *testing.T) {
	m := testmarket.Start(t, testmarket.Config(t))
	var frozen atomic.Bool
	node := func(answers func() bool) string {
		return testmarket.Relay(t, m.Listen().OUCH, func(chunk []byte, _ bool) ([]byte, bool) {
			if !answers() {
				return nil, false
			}
			return chunk, false
		})
	}
	s := open(t, alice(node(func() bool { return !frozen.Load() }), node(func() bool { return false }), node(frozen.Load)))
	enterAndCancel(t, s, 10)
	frozen.Store(true)
	enterAndCancel(t, s, 10)
	if s.Reconnections() == 0 {
		t.Error("it was answered without leaving the frozen server")
	}
}

func TestAWrongPasswordIsNotTriedAgain(t *testing.T) {
	address := testmarket.Start(t, testmarket.Config(t)).Listen().OUCH
	o := alice(address, address)
	o.Password = config.NewSecret("wrong")
	if _, err := client.Open(t.Context(), o); !errors.Is(err, soup.NotAuthorized) {
		t.Errorf("got %v", err)
	}
}

func TestTheOlderOfTwoSessionsOfAUserGivesWay(t *testing.T) {
	address := testmarket.Start(t, testmarket.Config(t)).Listen().OUCH
	older, younger := open(t, alice(address)), open(t, alice(address))
	if err := older.Receive(new(client.Received)); !errors.Is(err, client.ErrReplaced) {
		t.Errorf("got %v", err)
	}
	enterAndCancel(t, younger, 1)
}

func TestADeskHoldsACommandUntilItsTime(t *testing.T) {
	c := testmarket.Config(t)
	c.Clock.Start, c.Clock.Speed = market.StartOfDay-book.Minute, 600
	var events []string
	desk, err := client.OpenDesk(t.Context(), alice(testmarket.Start(t, c).Listen().OUCH), func(r client.Report) {
		events = append(events, fmt.Sprint(r.Event, " ", r.ID))
	})
	if err != nil {
		t.Fatal(err)
	}
	order := market.Command{Kind: market.Enter, Order: book.Order{Price: 9 * book.Dollar, Qty: 100}}
	err = errors.Join(desk.WaitUntil(market.StartOfDay), desk.Send(&order, "B1", "ABC"))
	_, unsettled := desk.Settle()
	desk.Close()
	if err != nil || unsettled != nil || !slices.Equal(events, []string{"accepted B1"}) {
		t.Errorf("%v, %v, %v", events, err, unsettled)
	}
}

func TestADeskSaysWhichFillWasBroken(t *testing.T) {
	m := testmarket.Start(t, testmarket.Config(t))
	var reports []client.Report
	desk, err := client.OpenDesk(t.Context(), alice(m.Listen().OUCH), func(r client.Report) { reports = append(reports, r) })
	if err != nil {
		t.Fatal(err)
	}
	buy := market.Command{Kind: market.Enter, Order: book.Order{Price: 9 * book.Dollar, Qty: 100}}
	sell := buy
	sell.Order.Side = book.Sell
	err = errors.Join(desk.Send(&buy, "B1", "ABC"), desk.Send(&sell, "S1", "ABC"))
	if _, unsettled := desk.Settle(); err != nil || unsettled != nil {
		t.Fatal(err, unsettled)
	}
	match := reports[len(reports)-1].Match
	_, _, err = m.BreakTrade(t.Context(), admin.TradeID{Match: match}, 'C', "")
	_, unsettled := desk.Settle()
	desk.Close()
	if err != nil || unsettled != nil {
		t.Fatal(err, unsettled)
	}
	var told string
	for _, r := range reports[4:] {
		told += r.String() + "\n" + r.JSON() + "\n"
	}
	for _, want := range []string{
		"B1  buy 100 ABC at 9.00: the operator broke trade", "S1  sell 100 ABC at 9.00: the operator broke trade",
		`"id":"B1","sym":"ABC","side":"buy","qty":100,"price":"9.00","reason":"consent","match":"` + strconv.FormatUint(match, 10),
	} {
		if !strings.Contains(told, want) {
			t.Errorf("want %s in\n%s", want, told)
		}
	}
}
