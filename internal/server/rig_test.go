package server

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

const (
	password = "secret"
	ten      = 10 * book.Dollar
	patience = 30 * time.Second
)

var abc = market.NameOf("ABC")

// testConfig returns a market that starts on a Wednesday morning, with ALICE as broker 7 and BOB as broker 8.
func testConfig(t *testing.T, more string) *config.Config {
	t.Helper()
	c, err := config.Parse("test.toml", []byte(`
		clock = {start = "10:00", date = "2026-12-23"}
		listen = {ouch = "127.0.0.1:0"}
		capacity = {orders = 20000}
		journal = {segment_mib = 1}
		thread = [{stages = ["sequencer", "journal", "market", "release"]}]
		user = [{name = "ALICE", password = "secret", broker = 7}, {name = "BOB", password = "secret", broker = 8}]
		[[symbol]]
		name = "ABC"
		prev_close = "10.00"
		moc = true
		market_maker = 99
		`+more))
	if err != nil {
		t.Fatal(err)
	}
	c.Data = t.TempDir()
	return c
}

func start(t *testing.T, o Options, configs ...*config.Config) *Host {
	t.Helper()
	h, err := Start(context.Background(), o, configs...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { h.Stop() })
	return h
}

func stop(t *testing.T, h *Host) {
	t.Helper()
	if err := h.Stop(); err != nil {
		t.Fatal(err)
	}
}

// holdClock stops a server's clock at a time of the current day.
func holdClock(s *Server, at book.Time) {
	running := &s.term.Load().clock.running
	running.Store(&dayClock{date: running.Load().date, scaled: timer.NewScaled(int64(at), 0)})
}

type trader struct {
	*soup.Client
	t *testing.T
}

func logIn(t *testing.T, s *Server, user string, next uint64) trader {
	t.Helper()
	session, err := soup.Dial(t.Context(), s.Listen().OUCH, soup.Login{User: user, Password: password, Next: next})
	if err != nil {
		t.Fatal(err)
	}
	session.Silence = patience
	t.Cleanup(func() { session.Close() })
	return trader{session, t}
}

// exchange sends requests and then an account query, and returns every message up to the answer to that.
func (c trader) exchange(requests ...ouch.Request) (messages [][]byte, err error) {
	marker := config.RandomSecret(8).Reveal()
	for _, r := range append(requests, ouch.Request{Type: ouch.AccountQuery}.WithMemo(marker)) {
		messages = append(messages, r.Append(nil))
	}
	if err := c.Send(messages...); err != nil {
		return nil, err
	}
	for messages = nil; ; {
		msg, err := c.Receive()
		if err != nil {
			return messages, err
		}
		messages = append(messages, slices.Clone(msg))
		if reply := decode(c.t, msg); memoOf(reply) == marker {
			return messages, nil
		}
	}
}

// ask is exchange for a server that is well, with the replies decoded and those to account queries left out.
func (c trader) ask(requests ...ouch.Request) (replies []ouch.Reply) {
	c.t.Helper()
	messages, err := c.exchange(requests...)
	if err != nil {
		c.t.Fatal(err)
	}
	for _, msg := range messages {
		if reply := decode(c.t, msg); reply.Type != ouch.NextRef {
			replies = append(replies, reply)
		}
	}
	return replies
}

// expect checks the types of the replies that are due.
func (c trader) expect(want string, requests ...ouch.Request) []ouch.Reply {
	c.t.Helper()
	replies, got := c.ask(requests...), ""
	for _, reply := range replies {
		got += string(reply.Type)
	}
	if got != want {
		c.t.Fatalf("got replies %s, want %s: %+v", got, want, replies)
	}
	return replies
}

func decode(t *testing.T, msg []byte) (reply ouch.Reply) {
	if err := reply.Decode(msg); err != nil {
		t.Fatal(err)
	}
	return reply
}

func memoOf(r ouch.Reply) string {
	memo, _ := r.Memo()
	return memo
}

func order(ref ouch.Ref, side book.Side, qty book.Qty, price book.Price) ouch.Request {
	return ouch.NewOrder(ref, abc, book.Order{Side: side, Qty: qty, Price: price})
}

func moc(ref ouch.Ref, side book.Side) ouch.Request {
	return ouch.NewOrder(ref, abc, book.Order{Side: side, Qty: 100, Type: book.MOC})
}
