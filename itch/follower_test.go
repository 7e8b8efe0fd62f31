package itch_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/itch"
)

const patience = 20 * time.Second

// exchange is a publisher that sends only what a test tells it to. Its message n is the deletion of order n.
type exchange struct {
	t        *testing.T
	conn     *net.UDPConn
	session  mold.Session
	follower *itch.Follower
}

func newExchange(t *testing.T) *exchange {
	conn := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { conn.Close() })
	return &exchange{t: t, conn: conn, session: mold.Session([]byte("FIRST     "))}
}

func (x *exchange) address() string { return x.conn.LocalAddr().String() }

func (x *exchange) follow(source itch.Source) *itch.Follower {
	source.Feed = "127.0.0.1:0"
	x.follower = must(itch.Follow(source))
	x.t.Cleanup(func() { x.follower.Close() })
	return x.follower
}

func packet(h mold.Header) []byte {
	datagram := h.Append(nil)
	for n := h.Sequence; n < h.End(); n++ {
		datagram = appendFrame(datagram, &itch.Delete{Ref: n})
	}
	return datagram
}

func (x *exchange) send(first uint64, count uint16) {
	must(x.conn.WriteTo(packet(mold.Header{Session: x.session, Sequence: first, Count: count}), x.follower.Addr()))
}

// answer serves re-requests, a few messages at a time, until the test ends.
func (x *exchange) answer() {
	go func() {
		for request := make([]byte, 64); ; {
			n, from, err := x.conn.ReadFrom(request)
			if err != nil {
				return
			}
			h := must(mold.ParseHeader(request[:n]))
			h.Count = min(h.Count, 7)
			x.conn.WriteTo(packet(h), from)
		}
	}()
}

func (x *exchange) next(wait time.Duration) (itch.Message, error) {
	ctx, cancel := context.WithTimeout(x.t.Context(), wait)
	defer cancel()
	return x.follower.Next(ctx)
}

func (x *exchange) expect(first, last uint64) {
	x.t.Helper()
	for n := first; n <= last; n++ {
		m, err := x.next(patience)
		if err != nil || m.(*itch.Delete).Ref != n || x.follower.Sequence() != n {
			x.t.Fatalf("got %+v as number %d, %v; want message %d", m, x.follower.Sequence(), err, n)
		}
	}
}

func (x *exchange) expectError(want error) {
	x.t.Helper()
	if m, err := x.next(patience); err == nil || err.Error() != want.Error() {
		x.t.Fatalf("got %+v, %v; want %v", m, err, want)
	}
}

// settle lets the follower work, with nothing to deliver, until a condition holds.
func (x *exchange) settle(done func() bool) {
	x.t.Helper()
	for start := time.Now(); !done(); {
		if m, err := x.next(5 * time.Millisecond); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) > patience {
			x.t.Fatalf("got %+v, %v", m, err)
		}
	}
}

func TestEachMessageComesOnceAndInOrderWhateverTheNetworkDoes(t *testing.T) {
	for seed := range uint64(20) {
		x, random := newExchange(t), rand.New(rand.NewPCG(seed, 0))
		f := x.follow(itch.Source{Rerequest: []string{x.address()}})
		x.answer()
		const last = 300
		for range 60 {
			first := 1 + random.Uint64N(last)
			x.send(first, uint16(random.Uint64N(min(12, last+2-first))))
		}
		must(x.conn.WriteTo([]byte("not a packet"), f.Addr()))
		x.send(last+1, mold.EndOfSession)
		x.expect(1, last)
		if x.expectError(io.EOF); !f.CaughtUp() {
			t.Errorf("seed %d: not caught up at the end of the session", seed)
		}
	}
}

func TestAFollowerIsNotCaughtUpWhileAGapIsOpen(t *testing.T) {
	for name, reveal := range map[string]uint16{"a later message": 1, "a heartbeat": 0, "the end of the session": mold.EndOfSession} {
		t.Run(name, func(t *testing.T) {
			x := newExchange(t)
			f := x.follow(itch.Source{Rerequest: []string{x.address()}})
			if f.CaughtUp() {
				t.Error("caught up before any packet")
			}
			x.send(1, 2)
			if x.expect(1, 1); f.CaughtUp() {
				t.Error("caught up with a message unread")
			}
			x.expect(2, 2)
			x.send(20, reveal)
			if x.settle(f.GapOpen); f.CaughtUp() {
				t.Error("caught up with a gap open")
			}
			x.send(3, 16)
			if x.expect(3, 18); f.CaughtUp() {
				t.Error("caught up with a gap only partly filled")
			}
			x.answer()
			x.expect(19, mold.Header{Sequence: 20, Count: reveal}.End()-1)
			if reveal == mold.EndOfSession {
				x.expectError(io.EOF)
			}
			x.settle(f.CaughtUp)
		})
	}
}

func TestASilentRerequestServerIsPassedOver(t *testing.T) {
	dead, x := newExchange(t), newExchange(t)
	x.follow(itch.Source{Rerequest: []string{dead.address(), x.address()}, From: 5})
	x.answer()
	x.send(40, 1)
	x.expect(5, 40)
}

func TestMessagesThatCannotBeHadAreReported(t *testing.T) {
	x := newExchange(t)
	f := x.follow(itch.Source{})
	x.send(1, 2)
	x.send(6, 2)
	x.expect(1, 2)
	x.expectError(&itch.GapError{First: 3, Last: 5})
	if x.expect(6, 7); f.CaughtUp() {
		t.Error("caught up after a loss")
	}
}

func TestTheNextSessionWaitsForTheEndOfThisOne(t *testing.T) {
	x := newExchange(t)
	f := x.follow(itch.Source{Rerequest: []string{x.address()}})
	x.answer()
	first, second := x.session, mold.Session([]byte("SECOND    "))
	x.send(1, 1)
	x.session = second
	x.send(2, 50)
	x.session = first
	x.send(4, mold.EndOfSession)
	x.expect(1, 3)
	x.expectError(io.EOF)

	x.session = second
	x.send(3, 0)
	x.session = first
	x.send(4, mold.EndOfSession)
	x.expect(1, 2)
	x.settle(f.CaughtUp)
	f.Close()
	x.expectError(net.ErrClosed)
}
