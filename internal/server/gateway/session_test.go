package gateway

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
)

var aliceLogin = soup.Login{User: "ALICE", Password: password}

// readToEnd returns all that arrives until the gateway closes the connection.
func readToEnd(t *testing.T, socket net.Conn) []byte {
	t.Helper()
	socket.SetReadDeadline(time.Now().Add(patience))
	got, err := io.ReadAll(socket)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("the connection is still open")
	}
	return got
}

func TestLogin(t *testing.T) {
	r := serve(t, nil)
	for _, c := range []struct {
		login soup.Login
		want  error
	}{
		{soup.Login{User: "alice", Password: strings.ToLower(password)}, nil},
		{soup.Login{User: "ALICE", Password: password, Session: "2026121801", Timeout: time.Minute}, nil},
		{soup.Login{User: "ALICE", Password: password, Session: "2026121701"}, soup.NoSuchSession},
		{soup.Login{User: "ALICE", Password: password[:7]}, soup.NotAuthorized},
		{soup.Login{User: "ALICE"}, soup.NotAuthorized},
		{soup.Login{User: password[:6], Password: password}, soup.NotAuthorized},
		{soup.Login{}, soup.NotAuthorized},
	} {
		session, err := soup.Dial(context.Background(), r.address, c.login)
		if err != c.want {
			t.Errorf("%+v: got %v, want %v", c.login, err, c.want)
		} else if err == nil {
			session.Close()
		}
	}
	r.awaitLog("wrong user or password")
	if log := strings.ToLower(r.log.String()); strings.Contains(log, "sesame") {
		t.Errorf("the log gives away a password:\n%s", log)
	}
}

func TestAFollowerRefusesLogins(t *testing.T) {
	r := serve(t, nil)
	r.g.lobby.refusing.Store(true)
	if _, err := soup.Dial(context.Background(), r.address, aliceLogin); err != soup.NoSuchSession {
		t.Errorf("got %v", err)
	}
}

func TestTheFIXPortHasItsOwnStream(t *testing.T) {
	r := serve(t, nil)
	overFIX, err := r.g.OpenFIXPort(t.Context(), "ALICE")
	if err != nil {
		t.Fatal(err)
	}
	defer overFIX.Close()
	overOUCH := r.logIn("ALICE", 0)
	overOUCH.send(buy(1, 100, ten))
	overOUCH.drain()
	order := sell(overFIX.NextRef, 100, ten)
	if err := overFIX.Send(Remark{Role: Preface, Text: bytes.Repeat([]byte{'x'}, MaxRemark)}, &order); err != nil {
		t.Fatal(err)
	}
	overFIX.Leave()
	var got []string
	err = overFIX.Follow(t.Context(), func(record *Record) error {
		if record.Kind == ReplyRecord {
			got = append(got, spell(record.Reply))
		} else {
			got = append(got, fmt.Sprintf("%c %d %d", record.Kind, record.Port, len(record.Remark.Text)))
		}
		return nil
	})
	want := []string{"system S", "= 1 0", fmt.Sprint("# 0 ", MaxRemark), "accepted 1: S 100 at 10.00", "executed 1: 100 at 10.00 R"}
	if err != ErrPortClosed || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
	overOUCH.expect("executed 1: 100 at 10.00 A")
}

func TestOnlyAFIXPortTakesRemarks(t *testing.T) {
	r := serve(t, nil)
	r.logIn("ALICE", 0).socket.Write(soup.Append(nil, remarkPacket, (&Remark{}).append(nil)))
	r.awaitLog("has no place here")
}

func TestReplayFromAnyNumber(t *testing.T) {
	const orders = 3000 // Their replies outgrow the stream's memory, and the rings.
	r := serve(t, nil)
	alice := r.logIn("ALICE", 1)
	for ref := range ouch.Ref(orders) {
		alice.send(buy(ref+1, 100, ten), ouch.NewCancel(ref+1))
	}
	var live [][]byte
	for range 1 + 2*orders {
		msg, err := alice.Receive()
		if err != nil {
			t.Fatal(err)
		}
		live = append(live, slices.Clone(msg))
	}
	end := uint64(len(live)) + 1
	for wanted, first := range map[uint64]uint64{1: 1, 2: 2, 1234: 1234, end - 1: end - 1, end: end, 0: end, end + 9: end} {
		again := r.logIn("ALICE", wanted)
		if again.Next() != first {
			t.Fatalf("asked for %d and was given %d, not %d", wanted, again.Next(), first)
		}
		for i, want := range live[first-1:] {
			if got, err := again.Receive(); !bytes.Equal(got, want) {
				t.Fatalf("message %d is %q (%v), and was %q", first+uint64(i), got, err, want)
			}
		}
	}
	r.awaitLog(errReplaced.Error())
}

func TestPacketsMaySplitAndMerge(t *testing.T) {
	r := serve(t, nil)
	order, cancel := buy(1, 100, ten), ouch.NewCancel(1)
	stream := aliceLogin.Append(soup.Append(nil, soup.Debug, []byte("hello")))
	stream = soup.Append(stream, soup.Unsequenced, order.Append(nil))
	stream = soup.Append(stream, soup.ClientHeartbeat, nil)
	stream = soup.Append(stream, soup.Unsequenced, cancel.Append(nil)[:9]) // The form with no appendage length.
	socket := r.dial()
	for i := range stream {
		socket.Write(stream[i : i+1])
		time.Sleep(300 * time.Microsecond)
	}
	tail := soup.Append(nil, soup.Debug, make([]byte, soup.MaxPayload))
	socket.Write(soup.Append(soup.Append(tail, soup.Unsequenced, []byte{'Q'}), soup.Logout, nil))
	var got []string
	for rest := readToEnd(t, socket); len(rest) > 0; {
		kind, payload, n, _ := soup.Cut(rest)
		var reply ouch.Reply
		if rest = rest[n:]; kind == soup.Sequenced && reply.Decode(payload) == nil {
			got = append(got, spell(reply))
		}
	}
	if want := []string{"accepted 1: B 100 at 10.00", "canceled 1: 100 U", "Q 2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMalformedClientIsCutOff(t *testing.T) {
	r := serve(t, nil)
	bob := r.logIn("BOB", 0)
	order := buy(1, 100, ten)
	whole := order.Append(nil)
	packet := func(kind byte, payload string) []byte {
		return soup.Append(aliceLogin.Append(nil), kind, []byte(payload))
	}
	for reason, stream := range map[string][]byte{
		errNotLogin.Error():       []byte("GET / HTTP/1.1\r\n\r\n"),
		"not 47 or 52":            soup.Append(nil, soup.LoginRequest, []byte("ALICE")),
		"has length 0":            append(aliceLogin.Append(nil), 0, 0),
		"longer than any message": append(aliceLogin.Append(nil), 0xFF, 0xFF, 'U'),
		"type 'L' has no place":   aliceLogin.Append(aliceLogin.Append(nil)),
		ouch.ErrType.Error():      packet('U', "?"),
		ouch.ErrLength.Error():    packet('U', string(whole[:46])),
		ouch.ErrAppendage.Error(): packet('U', string(whole[:46])+"\x02\x05\x03"),
	} {
		socket := r.dial()
		socket.Write(stream)
		readToEnd(t, socket)
		r.awaitLog(reason)
		bob.expect()
	}
}

func TestASilentClientGetsHeartbeatsAndIsCutOff(t *testing.T) {
	r := serve(t, func(c *Config) { c.LoginLimit = time.Second })
	stranger, silent, login := r.dial(), r.dial(), aliceLogin
	login.Timeout = 2 * time.Second
	silent.Write(login.Append(nil))
	if got := readToEnd(t, silent); !bytes.HasSuffix(got, []byte{0, 1, 'H'}) {
		t.Errorf("no heartbeat in %q", got)
	}
	readToEnd(t, stranger)
	r.awaitLog(errSilent.Error())
	r.awaitLog(errNoLogin.Error())
}

func TestAClientThatDoesNotReadDelaysNobody(t *testing.T) {
	r := serve(t, func(c *Config) { c.StuckLimit = 500 * time.Millisecond })
	bob := r.logIn("BOB", 0)
	fd, socket, err := socketPair() // Its buffers are smaller than TCP's.
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	far, err := fileConn(fd)
	if err != nil {
		t.Fatal(err)
	}
	r.g.letIn(far)
	query := ouch.Request{Type: ouch.AccountQuery}.WithMemo(strings.Repeat("x", ouch.MaxMemo))
	socket.Write(append(aliceLogin.Append(nil), bytes.Repeat(soup.Append(nil, soup.Unsequenced, query.Append(nil)), 10_000)...))
	bob.send(buy(1, 100, ten))
	bob.expect("accepted 1: B 100 at 10.00")
	r.awaitLog(errStuck.Error())
	bob.expect()
}

func TestConnectionsAreBounded(t *testing.T) {
	r := serve(t, func(c *Config) { c.Connections = 2 })
	alice, stranger := r.logIn("ALICE", 0), r.dial()
	r.await("the stranger", func() bool { return r.g.Counters.Connections.Load() == 2 })
	bob := r.logIn("BOB", 0)
	readToEnd(t, stranger)
	readToEnd(t, r.dial())
	r.awaitLog(errCrowded.Error())
	alice.expect()
	bob.expect()
	alice.Close()
	bob.Close()
	r.await("all to leave", func() bool { return r.g.Counters.Connections.Load() == 0 })
}
