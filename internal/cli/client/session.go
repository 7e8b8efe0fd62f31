// Package client is an OUCH client that outlives its connection, and the desk that trades a script through it.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
)

// Options say where and as whom to log in.
type Options struct {
	Addresses []string // one server, or the nodes of a cluster
	User      string
	Password  config.Secret
	// Patience is how long to look for a server after losing one. Zero is ten seconds.
	Patience time.Duration
	// Replay, if set, is given the day's earlier replies before Open returns.
	Replay func(*ouch.Reply)
	// Polled makes Receive return ErrIdle in place of waiting for a reply.
	Polled bool
}

// ErrIdle is what a polled session's Receive returns when nothing has arrived.
var ErrIdle = errors.New("no reply has arrived")

// Session sends each request exactly once and receives each reply exactly once, across reconnections and failovers.
//
// After each login it sends an account query. The server answers in order, so once that answer is in, a request
// that is still unanswered never reached the journal, and only those are sent again.
//
// One goroutine may call Receive while another calls Ref, Queue and Flush.
type Session struct {
	options Options
	ctx     context.Context
	cancel  context.CancelFunc
	born    string // marks its account queries; a younger session's sorts later

	// The receiver's own.
	link    *soup.Client
	name    string
	next    uint64
	logins  int
	barrier string // the memo of the query that is awaited; empty once caught up

	dialing sync.Mutex // held while looking for a server
	place   int        // of the address in use, or to try first

	writing sync.Mutex // keeps batches in order, and is never taken under mu
	batch   [][]byte

	mu       sync.Mutex
	current  *soup.Client // link, for other goroutines
	caughtUp bool
	nextRef  ouch.Ref
	pending  []request // unanswered, oldest first
	written  int       // how many of them went out on this connection
	received uint64
	arena    []byte // the room for more messages
	// The whole of the memory that pending and arena are the rest of. It is used again whenever all is answered.
	wholePending []request
	wholeArena   []byte
}

type request struct {
	kind    ouch.RequestType
	ref     ouch.Ref
	hasMemo bool
	tag     int64
	message []byte
}

// Received is a reply, valid until the next Receive. If it answers a request, Tag is the one that was queued with it.
type Received struct {
	ouch.Reply
	Answer bool
	Tag    int64
}

// Open logs in. The session ends with the context.
func Open(ctx context.Context, o Options) (*Session, error) {
	o.Patience = cmp.Or(o.Patience, 10*time.Second)
	s := &Session{options: o, born: fmt.Sprintf("%s%016x", barrierMark, time.Now().UnixNano())}
	s.ctx, s.cancel = context.WithCancel(ctx)
	if o.Replay != nil {
		s.next = 1
	}
	context.AfterFunc(s.ctx, s.hangUp)
	err := s.connect()
	for r := new(Received); err == nil && s.nextRef == 0; {
		var deliver bool
		deliver, err = s.step(r)
		if deliver && o.Replay != nil {
			o.Replay(&r.Reply)
		}
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	if len(o.Addresses) > 1 {
		go s.watch()
	}
	return s, nil
}

// Close logs out.
func (s *Session) Close() {
	s.cancel()
	s.hangUp()
}

func (s *Session) hangUp() {
	s.mu.Lock()
	link := s.current
	s.current, s.caughtUp = nil, false
	s.mu.Unlock()
	if link != nil {
		link.Close()
	}
}

// Ref takes the next free UserRefNum.
func (s *Session) Ref() ouch.Ref {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.nextRef++
	return s.nextRef - 1
}

// Queue adds a request to those that Flush sends.
func (s *Session) Queue(r *ouch.Request, tag int64) {
	const arenaSize = 64 << 10
	_, hasMemo := r.Options.Find(ouch.TagMemo)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.pending) == 0 {
		s.pending, s.arena = s.wholePending, s.wholeArena
	}
	if cap(s.arena) < ouch.MaxRequest {
		s.arena = make([]byte, 0, arenaSize)
		s.wholeArena = s.arena
	}
	if len(s.pending) == cap(s.pending) {
		s.pending = slices.Grow(s.pending, max(len(s.pending), 64))
		s.wholePending = s.pending[:0]
	}
	message := r.Append(s.arena)
	s.arena = message[len(message):]
	s.pending = append(s.pending, request{r.Type, r.Ref, hasMemo, tag, message})
}

// Flush sends what is queued. With no server at hand it is sent once Receive has found one.
func (s *Session) Flush() {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	link := s.current
	s.batch = s.batch[:0]
	if s.caughtUp {
		for i := s.written; i < len(s.pending); i++ {
			s.batch = append(s.batch, s.pending[i].message)
		}
		s.written = len(s.pending)
	}
	s.mu.Unlock()
	if len(s.batch) > 0 && link.Send(s.batch...) != nil {
		link.Close() // Receive takes it from here.
	}
}

// Unanswered counts the requests that still await their answer.
func (s *Session) Unanswered() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.pending)
}

// Reconnections counts the logins after the first. It is for the goroutine that receives.
func (s *Session) Reconnections() int { return s.logins - 1 }

// Receive gives the next reply, and finds a server again if it has to.
func (s *Session) Receive(r *Received) error {
	for {
		if deliver, err := s.step(r); deliver || err != nil {
			return err
		}
	}
}

// step reads one message, and reports whether it is for the caller.
func (s *Session) step(r *Received) (deliver bool, err error) {
	message, err := s.link.Receive()
	switch {
	case err == ErrIdle && s.nextRef == 0:
		time.Sleep(100 * time.Microsecond)
		return false, nil
	case err == ErrIdle:
		return false, err
	case errors.Is(err, soup.ErrEnded):
		return false, fmt.Errorf("the trading day is over: %w", err)
	case err != nil:
		return false, s.connect()
	}
	s.next++
	if err := r.Decode(message); err != nil {
		return false, fmt.Errorf("reply %d: %w", s.next-1, err)
	}
	if memo, _ := r.Memo(); r.Type == ouch.NextRef && isBarrier(memo) {
		return false, s.passBarrier(memo, r.Ref)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.received++
	r.Answer = len(s.pending) > 0 && s.pending[0].answeredBy(&r.Reply)
	if r.Answer {
		r.Tag, s.pending, s.written = s.pending[0].tag, s.pending[1:], max(s.written-1, 0)
	}
	return true, nil
}

func (q *request) answeredBy(r *ouch.Reply) bool {
	switch r.Type {
	case ouch.NextRef:
		return q.kind == ouch.AccountQuery
	case ouch.Accepted, ouch.Replaced, ouch.Rejected:
		return q.kind.TakesRef() && r.Ref == q.ref
	case ouch.CancelRejected:
		return q.kind == ouch.Cancel && r.Ref == q.ref
	case ouch.Canceled:
		_, hasMemo := r.Options.Find(ouch.TagMemo)
		return q.kind == ouch.Cancel && r.Ref == q.ref && r.Code == 'U' && hasMemo == q.hasMemo
	}
	return false
}
