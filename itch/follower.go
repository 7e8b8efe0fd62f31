package itch

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/mold"
)

// Source says where a live feed is.
type Source struct {
	// Feed is the host:port that the exchange sends to: an address of this machine, or a multicast group.
	Feed string
	// Interface names the network interface on which to join a group. Empty leaves that to the system.
	Interface string
	// Rerequest lists the re-request servers, one for each node of the exchange. One that is silent is passed over.
	Rerequest []string
	// Snapshot lists the GLIMPSE servers. With any, a follower that joins late starts from a snapshot.
	Snapshot []string
	// From is the number of the first message wanted, in place of a snapshot or message 1.
	From uint64
}

// GapError tells of messages that cannot be had. The follower can go on after them, but a Book will be wrong.
type GapError struct {
	// First and Last are the numbers of the lost messages. Last is zero if the session broke off, its end unknown.
	First, Last uint64
}

// Error says which messages were lost.
func (e *GapError) Error() string {
	if e.Last == 0 {
		return fmt.Sprintf("the session broke off before message %d, and another has begun", e.First)
	}
	return fmt.Sprintf("messages %d to %d were missed, and there is no re-request server to ask", e.First, e.Last)
}

const (
	// retryAfter is the wait for a packet that may only be late, or for the answer to a re-request.
	retryAfter = 200 * time.Millisecond
	// silentAfter is three heartbeats.
	silentAfter = 3 * time.Second
	// backlog is how many packets wait for the caller. The system's buffer takes more, and then they are lost.
	backlog = 1024
)

// Follower reads a live feed, which arrives as numbered MoldUDP64 packets. The network may repeat, reorder or lose
// packets, but Next returns the messages in order, and each only once. A Follower asks the Source's servers for
// messages that are missing, and returns a *GapError if it cannot get them.
//
// Use a Follower from one goroutine at a time. The exception is Close, which another goroutine may call at any time.
type Follower struct {
	feed, requests *net.UDPConn
	rerequest      []netip.AddrPort
	snapshot       []string

	life      context.Context
	stop      context.CancelCauseFunc
	packets   chan packet
	snapshots chan snapshot

	stream  stream
	past    []mold.Session
	from    uint64    // where the next session starts; zero for a snapshot or 1
	heard   time.Time // when the session's last packet came
	decoder Decoder
	ready   []byte // frames that are next in order
	number  uint64 // of the last message returned
	copying bool   // ready is a snapshot

	fetching bool
	asked    uint64    // the first message of the gap that is being dealt with
	askedAt  time.Time // and since when
	server   int
}

// Follow starts to listen to a feed.
func Follow(source Source) (*Follower, error) {
	f := &Follower{snapshot: source.Snapshot, from: source.From, packets: make(chan packet, backlog), snapshots: make(chan snapshot, 1)}
	local := &net.UDPAddr{}
	for i, server := range source.Rerequest {
		address, err := net.ResolveUDPAddr("udp", server)
		if err != nil {
			return nil, fmt.Errorf("re-request server: %w", err)
		}
		f.rerequest = append(f.rerequest, netip.AddrPortFrom(address.AddrPort().Addr().Unmap(), address.AddrPort().Port()))
		// Where all the servers are on one loopback network, nothing else needs to reach the answers' socket.
		if i == 0 && address.IP.IsLoopback() {
			local.IP = address.IP
		} else if !address.IP.IsLoopback() || (address.IP.To4() == nil) != (local.IP.To4() == nil) {
			local.IP = nil
		}
	}
	var err error
	if f.feed, err = listen(source.Feed, source.Interface); err != nil {
		return nil, fmt.Errorf("listen to the feed: %w", err)
	}
	f.life, f.stop = context.WithCancelCause(context.Background())
	go f.receive(f.feed)
	if len(f.rerequest) > 0 {
		// Answers need a socket of their own: other programs on this machine may share a multicast port.
		if f.requests, err = net.ListenUDP("udp", local); err != nil {
			f.Close()
			return nil, fmt.Errorf("open a socket for re-requests: %w", err)
		}
		go f.receive(f.requests)
	}
	return f, nil
}

func listen(feed, interfaceName string) (*net.UDPConn, error) {
	address, err := net.ResolveUDPAddr("udp", feed)
	if err != nil {
		return nil, err
	}
	if address.IP == nil {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	var conn *net.UDPConn
	var via *net.Interface
	if interfaceName != "" {
		if via, err = net.InterfaceByName(interfaceName); err != nil {
			return nil, fmt.Errorf("interface %s: %w", interfaceName, err)
		}
	}
	if address.IP.IsMulticast() {
		conn, err = net.ListenMulticastUDP("udp", via, address)
	} else {
		conn, err = net.ListenUDP("udp", address)
	}
	if err == nil {
		// The system may grant less. That only makes for more re-requests.
		_ = conn.SetReadBuffer(8 << 20)
	}
	return conn, err
}

// receive passes on a socket's packets. It drops a malformed one, which leaves a gap like any other loss.
func (f *Follower) receive(conn *net.UDPConn) {
	buf := make([]byte, mold.MaxDatagram)
	for {
		n, err := conn.Read(buf)
		if err != nil {
			f.stop(err)
			return
		}
		header, body, err := mold.Parse(buf[:n])
		if err != nil || header.Sequence == 0 {
			continue
		}
		select {
		case f.packets <- packet{header, slices.Clone(body)}:
		case <-f.life.Done():
			return
		}
	}
}

// Next waits for the next message, which is valid until the next call. It returns io.EOF at the end of a session,
// and a *GapError for messages that are lost for good. After any error it may be called again to go on.
func (f *Follower) Next(ctx context.Context) (Message, error) {
	// MoldUDP64 allows an empty message, which only takes a number.
	var message []byte
	for len(message) == 0 {
		for len(f.ready) == 0 {
			if err := f.advance(ctx); err != nil {
				return nil, err
			}
		}
		end := 2 + int(binary.BigEndian.Uint16(f.ready))
		message, f.ready, f.number = f.ready[2:end], f.ready[end:], f.number+1
	}
	m, err := f.decoder.Decode(message)
	if err != nil {
		return nil, fmt.Errorf("message %d: %w", f.Sequence(), err)
	}
	return m, nil
}

// advance makes messages ready, or does one thing toward that.
func (f *Follower) advance(ctx context.Context) error {
	s := &f.stream
	if !f.fetching {
		f.number, f.copying = s.next-1, false
		f.ready = s.take()
		if len(f.ready) > 0 {
			return nil
		}
		if s.complete() && !s.finished {
			s.finished = true
			return io.EOF
		}
	}
	var retry <-chan time.Time
	if first, count := s.gap(); count > 0 && !f.fetching {
		if err := f.mend(first, count); err != nil {
			return err
		}
		retry = time.After(time.Until(f.askedAt.Add(retryAfter)))
	}
	select {
	case p := <-f.packets:
		return f.accept(p)
	case snap := <-f.snapshots:
		f.fetching = false
		if snap.err == nil && snap.session == s.session && snap.next >= s.next {
			f.ready, f.copying = snap.frames, true
			s.skipTo(snap.next)
		}
		// The day's messages are another way to the same book.
		if len(f.rerequest) == 0 {
			f.askedAt = time.Now()
			return snap.err
		}
	case <-retry:
	case <-ctx.Done():
		return ctx.Err()
	case <-f.life.Done():
		return context.Cause(f.life)
	}
	return nil
}

// mend deals with a gap: at once by a re-request, or else, when no late packet has closed it, by a snapshot.
func (f *Follower) mend(first, count uint64) error {
	overdue := first == f.asked && time.Since(f.askedAt) >= retryAfter
	if first == f.asked && !overdue {
		return nil
	}
	f.asked, f.askedAt = first, time.Now()
	switch {
	case len(f.rerequest) > 0:
		if overdue {
			f.server = (f.server + 1) % len(f.rerequest)
		}
		request := mold.Header{Session: f.stream.session, Sequence: first, Count: uint16(min(count, mold.MaxCount))}
		// A request that cannot be sent is like one that is lost.
		_, _ = f.requests.WriteToUDPAddrPort(request.Append(nil), f.rerequest[f.server])
	case overdue && len(f.snapshot) > 0:
		f.fetch()
	case overdue:
		f.stream.skipTo(first + count)
		f.stream.lost = true
		return &GapError{first, first + count - 1}
	}
	return nil
}

func (f *Follower) fetch() {
	if session := f.stream.session; !f.fetching {
		f.fetching = true
		go func() { f.snapshots <- fetchSnapshot(f.life, f.snapshot, session) }()
	}
}

// accept takes in a packet. One of another session counts only once the present session is over or has gone silent.
func (f *Follower) accept(p packet) (err error) {
	s := &f.stream
	joined := s.next != 0
	if !joined || p.Session != s.session {
		if slices.Contains(f.past, p.Session) || joined && !s.finished && time.Since(f.heard) < silentAfter {
			return nil
		}
		if joined {
			f.past = append(f.past, s.session)
		}
		if joined && !s.finished {
			err = &GapError{First: s.next}
		}
		*s, f.asked = stream{session: p.Session, next: max(f.from, 1)}, 0
		if f.from == 0 && len(f.snapshot) > 0 && p.Sequence > 1 {
			f.fetch()
		}
		f.from = 0
	}
	f.heard = time.Now()
	s.add(p)
	return err
}

// Sequence returns the number of the message that Next returned last, or zero if that was part of a snapshot.
func (f *Follower) Sequence() uint64 {
	if f.copying || f.stream.next == 0 {
		return 0
	}
	return f.number
}

// GapOpen reports whether messages are missing: ones that are still being asked for, or were lost for good.
func (f *Follower) GapOpen() bool {
	return f.stream.next < f.stream.known || f.stream.lost || f.fetching
}

// CaughtUp reports whether Next has returned every message that the exchange is known to have sent.
// It is false while a gap is open, and while the feed is silent.
func (f *Follower) CaughtUp() bool {
	current := f.stream.ended || len(f.packets) == 0 && time.Since(f.heard) < silentAfter
	return current && len(f.ready) == 0 && !f.GapOpen()
}

// Addr returns the address that the follower listens on.
func (f *Follower) Addr() net.Addr { return f.feed.LocalAddr() }

// Close stops listening. A Next that is waiting returns net.ErrClosed.
func (f *Follower) Close() error {
	f.stop(net.ErrClosed)
	err := f.feed.Close()
	if f.requests != nil {
		err = errors.Join(err, f.requests.Close())
	}
	return err
}
