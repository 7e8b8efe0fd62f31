package soup

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/lastcall/lastcall/internal/testing/testenv"
)

func TestPacketsOnTheWire(t *testing.T) {
	login := Login{User: "AL", Password: "secret", Session: "DAY", Next: 12}
	withTimeout := login
	withTimeout.Timeout = 1500 * time.Millisecond
	for want, got := range map[string][]byte{
		"\x00\x2fLAL    secret           DAY                  12":      login.Append(nil),
		"\x00\x34LAL    secret           DAY                  12 1500": withTimeout.Append(nil),
		"\x00\x1fA       DAY                   7":                      AppendAccepted(nil, "DAY", 7),
		"\x00\x02JS":  AppendRejected(nil, NoSuchSession),
		"\x00\x03Shi": Append(nil, Sequenced, []byte("hi")),
	} {
		if string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestALoginIsReadHoweverItIsPadded(t *testing.T) {
	got, err := ParseLogin([]byte("    ALsecret\x00\x00\x00\x00          00000000000000000012150\x00\x00"))
	if want := (Login{"AL", "secret", "", 12, 150 * time.Millisecond}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	for _, number := range []string{"-1", "+1", "1 2", "99999999999999999999", "secret"} {
		_, err := ParseLogin([]byte("AL    secret              " + padLeft(number, numberSize)))
		if err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("sequence number %q: %v", number, err)
		}
	}
}

func TestPacketsMaySplitAnywhere(t *testing.T) {
	payloads := [][]byte{{}, []byte("one"), bytes.Repeat([]byte{7}, MaxPayload)}
	var stream []byte
	for _, p := range payloads {
		stream = Append(stream, Sequenced, p)
	}
	r := NewReader(iotest.OneByteReader(bytes.NewReader(append(stream, 0))))
	for i, want := range payloads {
		if kind, got, err := r.Next(); err != nil || kind != Sequenced || !bytes.Equal(got, want) {
			t.Fatalf("packet %d: %c, %d bytes, %v", i, kind, len(got), err)
		}
	}
	if _, _, err := r.Next(); err != io.ErrUnexpectedEOF {
		t.Errorf("half a length: %v", err)
	}
	if _, _, _, err := Cut([]byte{0, 0, 'S'}); err == nil {
		t.Error("a length of zero was taken")
	}
}

func TestFramingAllocatesNothing(t *testing.T) {
	buf, payload := make([]byte, 0, 64), []byte("order")
	if n := testing.AllocsPerRun(100, func() { Cut(Append(buf, Unsequenced, payload)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestRealHeartbeats(t *testing.T) {
	for name, want := range map[string]byte{"soup-client-heartbeat": ClientHeartbeat, "soup-server-heartbeat": ServerHeartbeat} {
		if got := testenv.Capture(t, name)[0]; !bytes.Equal(got, Append(nil, want, nil)) {
			t.Errorf("%s is % x", name, got)
		}
	}
}

// serve answers a login with some bytes, and returns the client's end and the kinds of packet that it then sends.
func serve(answer []byte) (net.Conn, <-chan byte) {
	client, server := net.Pipe()
	kinds := make(chan byte, 64)
	go func() {
		defer close(kinds)
		for r := NewReader(server); ; {
			kind, _, err := r.Next()
			if err != nil {
				return
			}
			if kinds <- kind; kind == LoginRequest {
				go server.Write(answer)
			}
		}
	}()
	return client, kinds
}

func TestAClientCountsMessagesAndKeepsItsConnectionAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer := AppendAccepted(Append(nil, Debug, []byte("hello")), "DAY", 5)
		answer = Append(Append(answer, ServerHeartbeat, nil), Sequenced, []byte("five"))
		conn, kinds := serve(Append(answer, EndOfSession, nil))
		c, err := Open(t.Context(), conn, Login{User: "AL", Next: 9})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := c.Receive(); err != nil || string(got) != "five" || c.Next() != 6 || c.Session() != "DAY" {
			t.Errorf("got %q, %v, with %d of %q next", got, err, c.Next(), c.Session())
		}
		if _, err := c.Receive(); err != ErrEnded {
			t.Errorf("after Z: %v", err)
		}
		if err := c.Send([]byte("a"), []byte("b")); err != nil {
			t.Error(err)
		}
		c.Silence = 2500 * time.Millisecond
		if _, err := c.Receive(); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a silent server: %v", err)
		}
		c.Close()
		var sent []byte
		for kind := range kinds {
			sent = append(sent, kind)
		}
		if string(sent) != "LUURRO" {
			t.Errorf("the client sent %s", sent)
		}
	})
}

func TestALoginThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for want, answer := range map[error][]byte{NotAuthorized: AppendRejected(nil, NotAuthorized), context.DeadlineExceeded: nil} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			conn, _ := serve(answer)
			if _, err := Open(ctx, conn, Login{}); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
			cancel()
		}
		conn, kinds := serve(nil)
		if _, err := Open(t.Context(), conn, Login{Password: "eleven long"}); err == nil || <-kinds != 0 {
			t.Errorf("a password that does not fit was sent: %v", err)
		}
	})
}

func FuzzStream(f *testing.F) {
	f.Add(Login{User: "AL", Password: "secret", Next: 1, Timeout: time.Second}.Append(nil))
	f.Add(Append(AppendAccepted(nil, "DAY", 1), Sequenced, []byte("x")))
	f.Fuzz(func(t *testing.T, stream []byte) {
		r := NewReader(iotest.HalfReader(bytes.NewReader(stream)))
		for {
			kind, payload, n, _ := Cut(stream)
			readKind, read, err := r.Next()
			if (n == 0) != (err != nil) || kind != readKind || !bytes.Equal(payload, read) {
				t.Fatalf("Cut gave %c %q, and Reader %c %q, %v", kind, payload, readKind, read, err)
			}
			if n == 0 {
				return
			}
			if again := Append(nil, kind, payload); !bytes.Equal(again, stream[:n]) {
				t.Fatalf("% x came back as % x", stream[:n], again)
			}
			parseAccepted(payload)
			if login, err := ParseLogin(payload); err == nil {
				if again, err := ParseLogin(login.Append(nil)[HeaderSize:]); err != nil || again != login {
					t.Fatalf("%+v came back as %+v, %v", login, again, err)
				}
			}
			stream = stream[n:]
		}
	})
}
