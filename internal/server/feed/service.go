// Package feed serves a market's public feed: live over MoldUDP64, again on request, and as a GLIMPSE snapshot.
package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// Config says where the feed goes and where its servers listen. An address that is empty is off.
type Config struct {
	To        string // unicast or multicast
	Interface string // that multicast leaves by; empty for the system's choice
	TTL       int    // of multicast; zero for the system's, which is one hop

	Rerequest, Snapshot string

	Store *retransmit.Store
	Log   *slog.Logger // nil is silent
}

// Counters count from the start of the service, but for Messages, which counts the session's.
type Counters struct {
	Messages, Packets uint64
	Dropped           uint64 // packets that the system would not take
	Rerequests        uint64 // those that were answered
	Snapshots         uint64
}

// session is one day's feed.
type session struct {
	name      mold.Session
	partition uint8
	strict    bool
	log       *retransmit.Log
	// sent is the number after the last message that has gone out, or never will because it was only replayed.
	// A heartbeat that ran ahead of it would make every listener ask for packets that are on their way.
	sent  atomic.Uint64
	ended atomic.Bool // set after the last change to sent
}

// Service is an engine.Sink that publishes the feed. Only Release and Flush run on the engine's thread.
type Service struct {
	store *retransmit.Store
	log   *slog.Logger

	encoder   itch.Encoder
	pending   []byte // frames that are neither stored nor sent yet
	datagram  []byte
	partition uint8 // of the next session
	strict    bool
	err       error

	// Yesterday's session stays for those who still lack its last messages.
	current, previous atomic.Pointer[session]
	leading           atomic.Bool
	beat              chan struct{} // asks for a heartbeat now

	sender    *sender
	toLose    atomic.Int32 // see Lose
	rerequest *net.UDPConn
	snapshot  net.Listener
	mirror    mirror
	stop      context.CancelFunc
	workers   sync.WaitGroup

	packets, dropped, rerequests, snapshots atomic.Uint64
}

// These bound the memory that one command with very many events can take.
const (
	flushAt      = 256 << 10
	eventsAtOnce = 1024
)

// Start opens the sockets. The servers answer from whatever has been released, on a cluster's follower too.
func Start(c Config) (*Service, error) {
	ctx, stop := context.WithCancel(context.Background())
	s := &Service{
		store: c.Store, log: cmp.Or(c.Log, slog.New(slog.DiscardHandler)), stop: stop, beat: make(chan struct{}, 1),
		pending:  make([]byte, 0, flushAt+eventsAtOnce*itch.MaxEventSize),
		datagram: make([]byte, 0, mold.HeaderSize+mold.MaxBody),
	}
	if err := s.open(ctx, c); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Service) open(ctx context.Context, c Config) (err error) {
	if c.To != "" {
		if s.sender, err = dial(c); err != nil {
			return fmt.Errorf("send the feed to %s: %w", c.To, err)
		}
		s.workers.Go(func() { s.sendHeartbeats(ctx) })
	}
	if c.Rerequest != "" {
		conn, err := net.ListenPacket("udp", c.Rerequest)
		if err != nil {
			return fmt.Errorf("listen for re-requests: %w", err)
		}
		s.rerequest = conn.(*net.UDPConn)
		s.workers.Go(s.answerRerequests)
	}
	if c.Snapshot != "" {
		if s.snapshot, err = net.Listen("tcp", c.Snapshot); err != nil {
			return fmt.Errorf("listen for snapshot requests: %w", err)
		}
		s.workers.Go(func() { s.acceptSnapshotClients(ctx) })
		s.workers.Go(func() { s.keepMirrorNear(ctx) })
	}
	return nil
}

// Shadow returns a twin with no sockets and no files, which given the same records gives the same snapshot.
func (s *Service) Shadow() *Service {
	return &Service{store: s.store.Shadow(), stop: func() {}}
}

// Plan sets the partition number, below 100, and the strictness of the sessions that begin from now on.
// They shape the feed's bytes, so the host takes them from its journal and not from today's configuration.
func (s *Service) Plan(partition int, strict bool) { s.partition, s.strict = uint8(partition), strict }

// Lead starts the heartbeats, once recovery is over and this node leads. Any goroutine may call it.
func (s *Service) Lead() {
	s.leading.Store(true)
	s.beatNow()
}

func (s *Service) beatNow() {
	select {
	case s.beat <- struct{}{}:
	default:
	}
}

// Release encodes a record's events. A new day begins a new session.
func (s *Service) Release(r *engine.Record, events []market.Event) {
	if !r.Replayed && !s.leading.Load() {
		s.Flush()
		s.Lead()
	}
	if r.Command.Kind == market.NewDay {
		// What comes before the answer is the end of the old day.
		if answer := slices.IndexFunc(events, func(e market.Event) bool { return e.Kind == market.Done }); answer >= 0 {
			s.encode(events[:answer])
			s.begin(r.Command.Day().Date)
			events = events[answer:]
		}
	}
	s.encode(events)
}

// ReleaseRun implements engine.RunSink.
func (s *Service) ReleaseRun(last *engine.Record, events []market.Event) { s.Release(last, events) }

func (s *Service) encode(events []market.Event) {
	for len(events) > 0 {
		n := min(len(events), eventsAtOnce)
		s.pending, events = s.encoder.Append(s.pending, events[:n]), events[n:]
		if len(s.pending) >= flushAt {
			s.Flush()
		}
	}
}

// LogName names the feed's log in a store.
const LogName = "feed"

func (s *Service) begin(day book.Date) {
	if s.Flush() != nil {
		return
	}
	// A day that is planned anew takes over its own file.
	old := s.current.Load()
	if old != nil && old.log.Day() == day {
		s.err, old = old.log.Close(), nil
	}
	if older := s.previous.Swap(old); older != nil {
		s.err = cmp.Or(s.err, older.log.Close())
	}
	log, err := s.store.Create(day, LogName, 0)
	s.err = cmp.Or(s.err, err)
	if err == nil {
		s.encoder.Strict = s.strict
		s.adopt(log, s.partition, false)
	}
}

func (s *Service) adopt(log *retransmit.Log, partition uint8, ended bool) {
	day := &session{partition: partition, strict: s.encoder.Strict, log: log}
	copy(day.name[:], fmt.Sprintf("%08d%02d", int32(log.Day()), partition))
	day.sent.Store(log.Next())
	day.ended.Store(ended)
	s.current.Store(day)
	s.beatNow()
}

// Flush stores what has been released and, on a leader, sends it. An error is one of the store, and is final.
func (s *Service) Flush() error {
	frames := s.pending
	s.pending = s.pending[:0]
	if len(frames) == 0 || s.err != nil {
		return s.err
	}
	if s.current.Load() == nil {
		// A market that was never given a date.
		s.begin(0)
		if s.err != nil {
			return s.err
		}
	}
	day := s.current.Load()
	first := day.log.Next()
	s.err = day.log.Append(frames)
	if s.err != nil {
		return s.err
	}
	live := s.sender != nil && s.leading.Load()
	if live {
		s.sendFrames(day.name, first, frames)
	}
	day.sent.Store(day.log.Next())
	if endsDay(frames) {
		day.ended.Store(true)
		if live {
			s.send(day.heartbeat().Append(s.datagram))
		}
	}
	return nil
}

// endsDay reports whether the last of some frames is the system event 'C'.
func endsDay(frames []byte) bool {
	if frames[len(frames)-1] != 'C' {
		return false
	}
	_, count := mold.Fit(frames, len(frames))
	last, _ := mold.Fit(frames, count-1)
	return frames[last+2] == 'S'
}

// Addrs returns where the servers listen. One that is off is nil.
func (s *Service) Addrs() (rerequest, snapshot net.Addr) {
	if s.rerequest != nil {
		rerequest = s.rerequest.LocalAddr()
	}
	if s.snapshot != nil {
		snapshot = s.snapshot.Addr()
	}
	return rerequest, snapshot
}

// Counters may be called from any goroutine.
func (s *Service) Counters() Counters {
	c := Counters{0, s.packets.Load(), s.dropped.Load(), s.rerequests.Load(), s.snapshots.Load()}
	if day := s.current.Load(); day != nil {
		c.Messages = day.log.Next() - 1
	}
	return c
}

// Close stops the servers, once the engine has stopped. It sends no end of session: a restart carries the session on.
func (s *Service) Close() error {
	var errs []error
	s.stop()
	if s.rerequest != nil {
		errs = append(errs, s.rerequest.Close())
	}
	if s.snapshot != nil {
		errs = append(errs, s.snapshot.Close())
	}
	s.workers.Wait()
	if s.sender != nil {
		errs = append(errs, s.sender.close())
		s.sender = nil
	}
	for _, day := range []*session{s.previous.Swap(nil), s.current.Swap(nil)} {
		if day != nil {
			errs = append(errs, day.log.Close())
		}
	}
	return errors.Join(errs...)
}
