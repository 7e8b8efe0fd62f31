package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/web"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func TestOnlyKnownPagesMayConnect(t *testing.T) {
	c, err := config.Parse("market.toml", []byte(`web.origins = ["HTTPS://Desk.example:443/"]`))
	if err != nil {
		t.Fatal(err)
	}
	s := newStage(t, web.Options{Origins: c.Web.Origins, Viewers: 100}, false, "")
	for _, page := range []struct {
		origin, host string // The host is only a header: every connection goes to the test's own server.
		allowed      bool
	}{
		{"", s.address, true},
		{"http://" + s.address, s.address, true},
		{"http://localhost:9007", "localhost:9007", true},
		{"http://[::1]:9007", "[::1]:9007", true},
		{"https://desk.example", s.address, true},
		{"http://desk.example", s.address, false},
		{"http://127.0.0.1:1", s.address, false},
		{"http://rebound.example:9007", "rebound.example:9007", false},
		{"null", s.address, false},
	} {
		options := &websocket.DialOptions{Host: page.host, HTTPHeader: http.Header{"Origin": {page.origin}}}
		socket, response, err := websocket.Dial(t.Context(), "ws://"+s.address+"/ws", options)
		if err == nil {
			socket.CloseNow()
		}
		if page.allowed != (err == nil) || err != nil && response.StatusCode != http.StatusForbidden {
			t.Errorf("%+v: %v", page, err)
		}
	}
	for _, origin := range []string{"desk.example", "*", "https://*.example", "https://desk.example/page", "ws://desk.example", "https://"} {
		if _, err := config.Parse("market.toml", []byte(`web.origins = ["`+origin+`"]`)); err == nil || !strings.Contains(err.Error(), "not the origin") {
			t.Errorf("%s: %v", origin, err)
		}
	}
}

func TestARequestIsBounded(t *testing.T) {
	p := dial(t, newStage(t, web.Options{}, false, "").address)
	longest := `{"op":"logout"}` + strings.Repeat(" ", 4096-len(`{"op":"logout"}`))
	p.send(longest)
	p.expect(`{"message":"log in first"}`)
	p.send(longest + " ")
	if _, err := p.read(); websocket.CloseStatus(err) != websocket.StatusMessageTooBig {
		t.Error(err)
	}
}

func TestASlowReaderIsCutOffAndHoldsNobodyUp(t *testing.T) {
	s := newStage(t, web.Options{Patience: time.Hour}, false, trading(200))
	s.play()
	s.play()
	slow := dial(t, s.address)
	// Each request is answered by some 20 KB, which is in all far more than the backlog and the sockets hold.
	for range 2000 {
		if slow.socket.Write(t.Context(), websocket.MessageText, []byte(`{"op":"subscribe","sym":"ABC"}`)) != nil {
			break
		}
	}
	other := dial(t, s.address)
	other.send(`{"op":"subscribe","sym":"ABC"}`)
	other.expect(`{"event":"snapshot"}`)
	testmarket.Await(t, "the cut", func() bool { return strings.Contains(s.log.Log(), "not reading its messages") })
}

func TestAClientThatAnswersNoPingIsCutOff(t *testing.T) {
	s := newStage(t, web.Options{Patience: time.Second}, false, "")
	dial(t, s.address) // It never reads, and so never answers.
	testmarket.Await(t, "the cut", func() bool { return strings.Contains(s.log.Log(), "not answering pings") })
}

func TestViewersMakeWayButUsersStay(t *testing.T) {
	c := webConfig(t)
	c.Capacity.Connections = 2
	m := testmarket.Start(t, c)
	alice := logIn(t, m, "ALICE")
	oldest := dial(t, m.Listen().Web)
	dial(t, m.Listen().Web)
	dial(t, m.Listen().Web)
	if _, err := oldest.read(); err == nil || strings.Count(m.Log(), "too many connections") != 1 {
		t.Error(err, m.Log())
	}
	alice.send(`{"op":"logout"}`)
	alice.expect(`{"reason":"requested"}`)
}
