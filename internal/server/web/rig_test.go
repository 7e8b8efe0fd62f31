package web_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

type event map[string]any

// peer is a plain client, which knows nothing of the protocol but that it is JSON.
type peer struct {
	t      *testing.T
	socket *websocket.Conn
}

func webConfig(t *testing.T) *config.Config {
	c := testmarket.Config(t)
	c.Listen.Web = "127.0.0.1:0"
	return c
}

func dial(t *testing.T, address string) *peer {
	t.Helper()
	socket, _, err := websocket.Dial(t.Context(), "ws://"+address+"/ws", nil)
	if err != nil {
		t.Fatal(err)
	}
	socket.SetReadLimit(-1)
	t.Cleanup(func() { socket.CloseNow() })
	return &peer{t, socket}
}

var passwords = map[string]string{"ALICE": "tulip-1", "BOB": "tulip-2"}

func logIn(t *testing.T, m *testmarket.Market, user string) *peer {
	t.Helper()
	p := dial(t, m.Listen().Web)
	p.send(`{"op":"login","user":"` + user + `","password":"` + passwords[user] + `"}`)
	p.expect(`{"event":"login","user":"`+user+`"}`, `{"event":"ready"}`)
	return p
}

func (p *peer) send(messages ...string) {
	p.t.Helper()
	for _, message := range messages {
		if err := p.socket.Write(p.t.Context(), websocket.MessageText, []byte(message)); err != nil {
			p.t.Fatal(err)
		}
	}
}

func (p *peer) read() (e event, err error) {
	ctx, cancel := context.WithTimeout(p.t.Context(), testmarket.Patience)
	defer cancel()
	_, message, err := p.socket.Read(ctx)
	if err != nil {
		return nil, err
	}
	return e, json.Unmarshal(message, &e)
}

func (p *peer) next() event {
	p.t.Helper()
	e, err := p.read()
	if err != nil {
		p.t.Fatal(err)
	}
	return e
}

// expect checks the given fields of each of the next events, and returns those events.
func (p *peer) expect(wanted ...string) (events []event) {
	p.t.Helper()
	for _, want := range wanted {
		e := p.next()
		p.check(e, want)
		events = append(events, e)
	}
	return events
}

// await passes over events until one of the wanted kind comes, and checks the given fields of that.
func (p *peer) await(want string) event {
	p.t.Helper()
	for {
		if e := p.next(); strings.HasPrefix(want, `{"event":"`+e["event"].(string)+`"`) {
			p.check(e, want)
			return e
		}
	}
}

func (p *peer) check(e event, want string) {
	p.t.Helper()
	var fields event
	if err := json.Unmarshal([]byte(want), &fields); err != nil {
		p.t.Fatal(err)
	}
	for key, value := range fields {
		if !cmp.Equal(e[key], value) {
			got, _ := json.Marshal(e)
			p.t.Fatalf("%s differs:\n got %s\nwant %s", key, got, want)
		}
	}
}
