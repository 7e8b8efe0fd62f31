package gateway

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

const (
	password   = "Sesame42"
	today      = book.Date(2026_12_18)
	patience   = 30 * time.Second
	ten        = 10 * book.Dollar
	midMorning = 10 * book.Hour
)

var abc, def = market.NameOf("ABC"), market.NameOf("DEF")

// rig is a gateway on an engine with no journal. ALICE is broker 7 and BOB broker 8.
type rig struct {
	t       testing.TB
	g       *Gateway
	e       *engine.Engine
	clock   timer.Simulated
	log     logBuffer
	address string
}

type logBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

// newRig returns a rig whose engine has not started, with the commands that set it up waiting in an input.
func newRig(t testing.TB, store *retransmit.Store, change func(*Config)) *rig {
	r := &rig{t: t}
	c := Config{
		Users:     []config.User{config.NewUser("ALICE", config.NewSecret(password), 7), config.NewUser("BOB", config.NewSecret(password), 8)},
		Elsewhere: map[market.Name]string{market.NameOf("FAR"): "west"}, Connections: 16,
		Store: store, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	}
	if change != nil {
		change(&c)
	}
	var err error
	r.g, err = New(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.g.Close() })
	r.e, err = engine.New(engine.Config{
		Market: market.Config{MaxOrders: 4096}, Sinks: []engine.Sink{r.g}, RingBytes: 16 << 10,
		Clock:  func(book.Date) market.Time { return market.Time(r.clock.Now()) },
		Layout: engine.Layout{{Stages: engine.Stages(), CPU: engine.Unpinned}},
	})
	if err != nil {
		t.Fatal(err)
	}
	r.g.Attach(r.e)
	setup := r.e.NewInput()
	start := market.StartDay(market.CSE().Plan(today, 0, 1))
	setup.Offer(&start, DaySettings{Partition: 1}.Note())
	for i, name := range []market.Name{abc, def} {
		list := market.ListSymbol(0, book.Symbol(i+1), market.Listing{Name: name, PrevClose: ten, Eligible: true, MarketMaker: 99})
		setup.Offer(&list, nil)
	}
	for _, u := range c.Users {
		setup.Offer(nil, UserNote(u.Name))
	}
	setup.Flush()
	r.settle()
	r.clock.Set(int64(midMorning))
	r.settle()
	r.g.TakeOver()
	r.g.Open()
	return r
}

// settle steps an engine that is not running until it has nothing to do.
func (r *rig) settle() {
	for idle := 0; idle < 3; idle++ {
		if work, err := r.e.Step(); err != nil {
			r.t.Fatal(err)
		} else if work > 0 {
			idle = 0
		}
	}
}

// serve returns a rig that runs by itself and listens on loopback.
func serve(t *testing.T, change func(*Config)) *rig {
	t.Parallel()
	r := newRig(t, retransmit.NewStore(t.TempDir()), change)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r.address = listener.Addr().String()
	var running sync.WaitGroup
	running.Go(func() { r.g.Serve(listener) })
	running.Go(func() {
		for {
			if work, err := r.e.Step(); err != nil {
				return
			} else if work == 0 {
				time.Sleep(200 * time.Microsecond)
			}
		}
	})
	t.Cleanup(func() {
		listener.Close()
		r.e.Stop()
		running.Wait()
	})
	return r
}

func (r *rig) submit(c market.Command, note []byte) {
	r.t.Helper()
	if _, err := r.e.Submit(context.Background(), &c, note); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) moveTo(now book.Time) {
	r.clock.Set(int64(now))
	r.submit(market.Command{Kind: market.Tick}, nil)
}

// await waits for a condition on the gateway's own thread.
func (r *rig) await(what string, condition func() bool) {
	r.t.Helper()
	for holds, deadline := false, time.Now().Add(patience); !holds; time.Sleep(time.Millisecond) {
		if err := r.e.Inspect(context.Background(), func() { holds = condition() }); err != nil || time.Now().After(deadline) {
			r.t.Fatalf("waiting for %s: %v\n%s", what, err, r.log.String())
		}
	}
}

func (r *rig) awaitLog(text string) {
	r.t.Helper()
	r.await("the log to say "+text, func() bool { return strings.Contains(r.log.String(), text) })
}

func (r *rig) dial() net.Conn {
	r.t.Helper()
	socket, err := net.Dial("tcp", r.address)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { socket.Close() })
	return socket
}

type client struct {
	*soup.Client
	t      testing.TB
	socket net.Conn
}

func (r *rig) logIn(user string, next uint64) *client {
	r.t.Helper()
	socket := r.dial()
	session, err := soup.Open(context.Background(), socket, soup.Login{User: user, Password: password, Next: next})
	if err != nil {
		r.t.Fatal(err)
	}
	session.Silence = patience
	r.t.Cleanup(func() { session.Close() })
	return &client{session, r.t, socket}
}

// send sends requests in one write, so that each is in flight when the next is judged.
func (c *client) send(requests ...ouch.Request) {
	c.t.Helper()
	var messages [][]byte
	for _, r := range requests {
		messages = append(messages, r.Append(nil))
	}
	if err := c.Send(messages...); err != nil {
		c.t.Fatal(err)
	}
}

func (c *client) next() ouch.Reply {
	c.t.Helper()
	var reply ouch.Reply
	msg, err := c.Receive()
	err = cmp.Or(err, reply.Decode(slices.Clone(msg)))
	if err != nil {
		c.t.Fatal(err)
	}
	return reply
}

// drain returns all the replies that are due, by way of an account query.
func (c *client) drain() (replies []ouch.Reply) {
	c.t.Helper()
	c.send(ouch.Request{Type: ouch.AccountQuery}.WithMemo("drain"))
	for {
		reply := c.next()
		if memo, _ := reply.Memo(); memo == "drain" {
			return replies
		}
		replies = append(replies, reply)
	}
}

// expect checks that exactly these replies are due.
func (c *client) expect(want ...string) []ouch.Reply {
	c.t.Helper()
	replies := c.drain()
	var got []string
	for _, reply := range replies {
		got = append(got, spell(reply))
	}
	if !slices.Equal(got, want) {
		c.t.Fatalf("got replies\n\t%q\nwant\n\t%q", got, want)
	}
	return replies
}

func spell(r ouch.Reply) string {
	price := ouch.PriceOf(r.Price)
	switch r.Type {
	case ouch.System:
		return fmt.Sprintf("system %c", r.Code)
	case ouch.Accepted:
		return fmt.Sprintf("accepted %d: %c %d at %s", r.Ref, r.Side, r.Qty, price)
	case ouch.Replaced:
		return fmt.Sprintf("replaced %d by %d: %d at %s %c", r.OldRef, r.Ref, r.Qty, price, r.State)
	case ouch.Canceled:
		return fmt.Sprintf("canceled %d: %d %c", r.Ref, r.Qty, r.Code)
	case ouch.Executed:
		return fmt.Sprintf("executed %d: %d at %s %c", r.Ref, r.Qty, price, r.Liquidity)
	case ouch.Rejected:
		return fmt.Sprintf("rejected %d: %#x", r.Ref, uint16(r.Reject))
	case ouch.Modified:
		return fmt.Sprintf("modified %d: %c %d", r.Ref, r.Side, r.Qty)
	case ouch.Restated:
		return fmt.Sprintf("restated %d: %c %d at %s", r.Ref, r.Code, r.Options.Number(ouch.TagDisplayQty), book.Price(r.Options.Number(ouch.TagDisplayPrice)))
	case ouch.CancelRejected:
		return fmt.Sprintf("not canceled %d", r.Ref)
	}
	return fmt.Sprintf("%c %d", r.Type, r.Ref)
}

func buy(ref ouch.Ref, qty book.Qty, price book.Price) ouch.Request {
	return ouch.NewOrder(ref, abc, book.Order{Side: book.Buy, Qty: qty, Price: price})
}

func sell(ref ouch.Ref, qty book.Qty, price book.Price) ouch.Request {
	return ouch.NewOrder(ref, abc, book.Order{Side: book.Sell, Qty: qty, Price: price})
}

// replace is the standard message, with none of our own tags.
func replace(existing, ref ouch.Ref, qty uint32, price book.Price) ouch.Request {
	return ouch.Request{Type: ouch.Replace, Existing: existing, Ref: ref, Qty: qty, Price: uint64(price), TIF: '0', Display: 'A', Sweep: 'N'}
}

func reduce(ref ouch.Ref, qty uint32) ouch.Request {
	return ouch.Request{Type: ouch.Cancel, Ref: ref, Qty: qty}
}

func with(r ouch.Request, tag ouch.Tag, value uint64) ouch.Request {
	r.Options = slices.Clip(r.Options).WithNumber(tag, value)
	return r
}
