package fix

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// logoutGrace is how long a client has to answer our Logout, and then to close the connection.
const logoutGrace = 500 * time.Millisecond

// How a session ends in good order.
var (
	errLoggedOut = errors.New("logged out")
	errHungUp    = errors.New("closed by the client")
)

// session is one connection of a user that has logged on. Its fields belong to the goroutine of run, which takes the
// client's messages and journals an entry for whatever is to be said. The sender then says it.
type session struct {
	gateway *Gateway
	user    config.User
	log     *slog.Logger
	envelope
	venue *venue

	client  net.Conn
	port    *gateway.FIXPort
	history history
	out     *outbox
	sender  *sender

	// ctx ends when nothing more can be done for the client. It closes the connection.
	ctx   context.Context
	cut   context.CancelCauseFunc
	tasks sync.WaitGroup
	// dismissed receives the reason when the server wants the client logged out.
	dismissed chan string

	expected  int      // the client's next MsgSeqNum
	confirmed position // see entry
	issued    int      // how many entries were journaled, from the logon on
	closed    bool     // the last of them has been

	confirmedAtLogon position

	nextRef  ouch.Ref
	inFlight map[string]int // by ClOrdID, the count of issued that the latest request about it made

	heartbeat         time.Duration
	heardAt, issuedAt time.Time
	receipt           receipt
	gap               gap
	mayHaveRestarted  bool // see answerResendRequest
}

// arrival is a message, or why no more will come.
type arrival struct {
	received
	err error
}

// spawn runs a task of the session. If it fails or panics, that is the end of this connection alone.
func (s *session) spawn(task func() error) {
	s.tasks.Go(func() {
		if err := s.contain(task); err != nil {
			s.cut(err)
		}
	})
}

func (s *session) contain(task func() error) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			s.log.Error("a FIX session failed", "panic", fault, "stack", string(debug.Stack()))
			err = errors.New("the session failed")
		}
	}()
	return task()
}

// run serves the client from its Logon on, and returns why that ended. All that was owed has then been written, if the
// client would take it.
func (s *session) run(in scanner, logon received) error {
	arrivals := make(chan arrival, 64)
	s.spawn(func() error { return s.read(in, arrivals) })
	s.spawn(func() error {
		return fmt.Errorf("its reports cannot be delivered: %w", s.out.deliver(s.client))
	})
	why := s.contain(func() error {
		if err := s.logOn(logon); err != nil {
			return err
		}
		return s.serve(arrivals)
	})
	s.finish(why)
	return why
}

func (s *session) read(in scanner, arrivals chan<- arrival) error {
	for complained := false; ; {
		m, err := in.next()
		if err == errGarbled { // The next message shows a gap, and the client is asked for this one again.
			if !complained {
				s.log.Warn("a FIX message is ignored; further ones are not logged", "reason", err)
			}
			complained = true
			continue
		}
		select {
		case arrivals <- arrival{m, err}:
		case <-s.ctx.Done():
			return nil
		}
		if err != nil {
			return nil
		}
	}
}

func (s *session) serve(arrivals <-chan arrival) error {
	clock := time.NewTicker(tick)
	defer clock.Stop()
	s.heardAt = time.Now()
	for {
		var err error
		select {
		case a := <-arrivals:
			err = a.failure()
			if err == nil {
				err = s.take(a.received)
			}
			s.heardAt = time.Now()
		case <-clock.C:
			err = s.keepAlive(time.Now())
		case why := <-s.dismissed:
			err = s.dismiss(why, arrivals)
		case <-s.ctx.Done():
			err = context.Cause(s.ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (a arrival) failure() error {
	if _, broken := errors.AsType[*net.OpError](a.err); broken || a.err == io.EOF {
		return errHungUp
	}
	return a.err
}

// journal makes an entry, and asks the market if there is a request. It does not wait for either to land.
func (s *session) journal(e entry, remark gateway.Remark, request *ouch.Request) error {
	if s.sender != nil {
		if p := s.sender.position(); !s.confirmed.before(p.lastReport) { // It has every report, and only those count.
			s.confirmed = later(s.confirmed, p.sent)
		}
	}
	e.wall, e.expected, e.confirmed = time.Now(), s.expected, s.confirmed
	if e.kind == requestEntry {
		e.expected--
	}
	if e.closes() {
		s.closed, remark.Role = true, gateway.Closing
	}
	if len(e.message) > 0 {
		s.issuedAt = e.wall
	}
	s.issued++
	remark.Text = e.encode()
	if s.port.Send(remark, request) != nil {
		return gateway.ErrPortClosed
	}
	return nil
}

// say has a session message sent.
func (s *session) say(m message) error {
	return s.journal(entry{kind: sessionEntry, message: m}, gateway.Remark{}, nil)
}

// respond is say for the answer to a client's message.
func (s *session) respond(to, m message) error {
	e := entry{kind: sessionEntry, message: m.with(to.returnRoute()...)}
	return s.journal(e, gateway.Remark{Role: gateway.Response}, nil)
}

// closeWith journals the connection's last entry, with a Logout or no message.
func (s *session) closeWith(logout message) error {
	return s.journal(entry{kind: endEntry, message: logout}, gateway.Remark{}, nil)
}

// settle waits until all entries so far have been played.
func (s *session) settle() error {
	for s.sender.position().landed < s.issued {
		select {
		case <-s.sender.advanced:
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		}
	}
	clear(s.inFlight)
	return nil
}

// awaitLastMessage waits until the closing entry has been played, and all before it has been written.
func (s *session) awaitLastMessage() error {
	select {
	case <-s.sender.done:
	case <-s.ctx.Done():
	}
	return s.out.flush()
}

// finish closes the session in the journal, and lets go of the port.
func (s *session) finish(why error) {
	impatience := time.AfterFunc(writeTimeout, s.abandon)
	defer impatience.Stop()
	defer s.port.Close()
	if s.issued > 0 && !s.closed {
		var logout message
		if why != errHungUp && s.ctx.Err() == nil {
			logout = logoutOf(why.Error())
		}
		s.closeWith(logout) // If the port is closed, the next leader closes the session.
	}
	s.port.Leave() // This is the disconnect that cancels orders, so it does not wait for the client.
	if s.sender != nil {
		s.awaitLastMessage()
	}
	select {
	case <-s.port.Ended():
	case <-s.gateway.closing.Done():
	}
}

// abandon ends the session at once, whatever it is waiting for.
func (s *session) abandon() {
	s.cut(errors.New("the session took too long to end"))
	s.port.Close()
}
