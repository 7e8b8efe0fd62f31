package server_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

// floor is a market as its operator has it: a file, and the admin listener.
type floor struct {
	*testmarket.Market
	t      *testing.T
	path   string
	config *config.Config
}

var floorFile = strings.Replace(testmarket.File, `listen = { `, `admin = { token = "operator" }`+"\n"+`listen = { fix = "127.0.0.1:0", `, 1)

// openFloor starts a market from floorFile, after replacing pairs of texts in it.
func openFloor(t *testing.T, edits ...string) *floor {
	t.Parallel()
	f := &floor{t: t, path: filepath.Join(t.TempDir(), "market.toml")}
	f.edit(edits...)
	f.start()
	return f
}

func (f *floor) edit(edits ...string) {
	f.t.Helper()
	if err := os.WriteFile(f.path, []byte(strings.NewReplacer(edits...).Replace(floorFile)), 0o600); err != nil {
		f.t.Fatal(err)
	}
}

func (f *floor) start() {
	f.t.Helper()
	c, err := config.Load(f.path)
	if err != nil {
		f.t.Fatal(err)
	}
	c.Data = filepath.Join(filepath.Dir(f.path), "data")
	f.config, f.Market = c, testmarket.Start(f.t, c)
}

func (f *floor) try(command admin.Command) (admin.Result, error) {
	return admin.Client{Addresses: []string{f.Listen().Admin}, Token: f.config.Admin.Token}.Do(f.t.Context(), command)
}

func (f *floor) do(command admin.Command) admin.Result {
	f.t.Helper()
	result, err := f.try(command)
	if err != nil {
		f.t.Fatalf("%+v: %v", command, err)
	}
	return result
}

func (f *floor) refuses(command admin.Command, reason, words string) {
	f.t.Helper()
	_, err := f.try(command)
	if refusal, ok := errors.AsType[*admin.Error](err); !ok || refusal.Reason != reason || !strings.Contains(refusal.Message, words) {
		f.t.Fatalf("%+v: got %v, want %s with %q", command, err, reason, words)
	}
}

// member is an OUCH client.
type member struct {
	*soup.Client
	t    *testing.T
	last ouch.Ref
}

func (f *floor) dial(user, password string) (*member, error) {
	session, err := soup.Dial(f.t.Context(), f.Listen().OUCH, soup.Login{User: user, Password: password})
	if err != nil {
		return nil, err
	}
	session.Silence = testmarket.Patience
	f.t.Cleanup(func() { session.Close() })
	return &member{Client: session, t: f.t}, nil
}

func (f *floor) logIn(user, password string) *member {
	f.t.Helper()
	m, err := f.dial(user, password)
	if err != nil {
		f.t.Fatal(err)
	}
	return m
}

// enter sends an order for ABC, and returns the next reply of a type.
func (m *member) enter(o book.Order, until ouch.ReplyType) ouch.Reply {
	m.t.Helper()
	m.last++
	return m.ask(ouch.NewOrder(m.last, market.NameOf("ABC"), o), until)
}

func (m *member) ask(r ouch.Request, until ouch.ReplyType) ouch.Reply {
	m.t.Helper()
	if err := m.Send(r.Append(nil)); err != nil {
		m.t.Fatal(err)
	}
	return m.await(until)
}

func (m *member) await(wanted ouch.ReplyType) (reply ouch.Reply) {
	m.t.Helper()
	for reply.Type != wanted {
		msg, err := m.Receive()
		if err == nil {
			err = reply.Decode(append([]byte(nil), msg...))
		}
		if err != nil || reply.Type == ouch.Rejected && wanted != ouch.Rejected {
			m.t.Fatalf("waiting for %c: %+v, %v", wanted, reply, err)
		}
	}
	return reply
}

func buy(qty book.Qty, price book.Price) book.Order {
	return book.Order{Side: book.Buy, Qty: qty, Price: price}
}

func sell(qty book.Qty, price book.Price) book.Order {
	return book.Order{Side: book.Sell, Qty: qty, Price: price}
}

const (
	bob      = `{ name = "BOB", password = "tulip-2", broker = 8 }`
	dropCopy = `{ name = "COPY", password = "tulip-4", broker = 7, drop_copy = true }`
)

func TestAReloadChangesUsersPasswordsAndLimits(t *testing.T) {
	f := openFloor(t)
	alice, gone := f.logIn("ALICE", "tulip-1"), f.logIn("BOB", "tulip-2")
	goneFIX := testmarket.DialFIX(t, f.Listen().FIX, "BOB").Logon("tulip-2")
	gone.enter(sell(100, 10_0000), ouch.Accepted)

	f.edit(`"tulip-1"`, `"rose-1", max_order_qty = 200`, bob, `{ name = "CAROL", password = "tulip-3", broker = 9 }, `+dropCopy)
	if result := f.do(admin.Reload{}); result.Notice != "" {
		t.Errorf("notice: %s", result.Notice)
	}
	goneFIX.Expect("35=5|58=the exchange has removed*")
	if _, err := gone.Receive(); err == nil {
		t.Error("a removed user is still connected")
	}
	for user, password := range map[string]string{"ALICE": "tulip-1", "BOB": "tulip-2"} {
		if _, err := f.dial(user, password); !errors.Is(err, soup.NotAuthorized) {
			t.Errorf("%s with its old password: %v", user, err)
		}
	}
	if refusal := alice.enter(buy(300, 10_0000), ouch.Rejected); refusal.Reject != ouch.OverOrderQty.RejectCode() {
		t.Errorf("over the new limit: %+v", refusal)
	}
	copies := testmarket.DialFIX(t, f.Listen().FIX, "COPY").Logon("tulip-4")
	alice.enter(buy(200, 10_0000), ouch.Executed) // with the order that the removed user left
	copies.Expect("35=8|32=100|109=ALICE")
	f.logIn("CAROL", "tulip-3").enter(sell(100, 10_0000), ouch.Executed)
	f.logIn("ALICE", "rose-1")

	f.edit()
	f.do(admin.Reload{})
	back := f.logIn("BOB", "tulip-2")
	back.last = gone.last
	back.enter(sell(100, 10_0000), ouch.Accepted)
	f.Stop()
	f.start() // A start checks the replay against the stored streams.
}

func TestAReloadOfABadFileChangesNothing(t *testing.T) {
	f := openFloor(t)
	f.edit(`"tulip-1"`, `"rose-1"`, "broker = 8", "brokr = 8")
	f.refuses(admin.Reload{}, "bad_configuration", "market.toml:")
	f.logIn("ALICE", "tulip-1")
	if !strings.Contains(f.Log(), "brokr") {
		t.Errorf("the log lacks the cause:\n%s", f.Log())
	}
}

func TestAReloadNamesWhatItCannotChange(t *testing.T) {
	f := openFloor(t)
	f.edit(`"10.00"`, `"5.00"`, "65536", "70000", `"operator"`, `"another"`)
	if notice := f.do(admin.Reload{}).Notice; !strings.Contains(notice, "alone: admin, capacity, symbol (") {
		t.Errorf("notice: %s", notice)
	}
}

func TestAnEmptiedFileEndsNobodysSession(t *testing.T) {
	f := openFloor(t)
	alice := f.logIn("ALICE", "tulip-1")
	f.edit(floorFile, "")
	f.refuses(admin.Reload{}, "bad_configuration", "names no user")
	alice.enter(buy(100, 10_0000), ouch.Accepted)
}
