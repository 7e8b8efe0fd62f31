package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
)

const (
	// A frozen server keeps its sockets open, so with another to try, a login gets little time. The allowance
	// doubles each second, for a server that is only slow.
	loginAllowance = 250 * time.Millisecond
	retryPause     = 20 * time.Millisecond
	// After this long with requests out and no reply, the other nodes are asked whether one of them now leads.
	stallLimit = 100 * time.Millisecond

	barrierMark = "login "
)

// ErrReplaced ends a session when a later one has logged in as its user, who has only one connection at a time.
var ErrReplaced = errors.New("another client has logged in as this user")

func isBarrier(memo string) bool { return strings.HasPrefix(memo, barrierMark) }

// connect logs in where it can, at the reply that comes next, and sends the barrier.
func (s *Session) connect() error {
	s.hangUp()
	s.dialing.Lock()
	defer s.dialing.Unlock()
	addresses := s.options.Addresses
	for start := time.Now(); ; s.place = (s.place + 1) % len(addresses) {
		allowance := loginAllowance << min(time.Since(start)/time.Second, 4)
		if len(addresses) == 1 {
			allowance = s.options.Patience
		}
		link, err := s.dial(addresses[s.place], soup.Login{Session: s.name, Next: s.next}, allowance)
		switch {
		case err == nil:
			return s.adopt(link)
		case s.ctx.Err() != nil:
			return s.ctx.Err()
		case errors.Is(err, soup.NotAuthorized), s.logins == 0 && len(addresses) == 1:
			return fmt.Errorf("log in to %s as %s: %w", addresses[s.place], s.options.User, err)
		case time.Since(start) > s.options.Patience:
			return fmt.Errorf("no server took the login in %v; the last was %s: %w", s.options.Patience, addresses[s.place], err)
		}
		time.Sleep(retryPause)
	}
}

func (s *Session) dial(address string, login soup.Login, allowance time.Duration) (*soup.Client, error) {
	ctx, cancel := context.WithTimeout(s.ctx, allowance)
	defer cancel()
	login.User, login.Password = s.options.User, s.options.Password.Reveal()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	if !s.options.Polled {
		return soup.Open(ctx, conn, login)
	}
	polled := &polledConn{Conn: conn}
	link, err := soup.Open(ctx, polled, login)
	if err != nil {
		return nil, err
	}
	if err := polled.startPolling(); err != nil {
		link.Close()
		return nil, err
	}
	return link, nil
}

func (s *Session) adopt(link *soup.Client) error {
	s.mu.Lock()
	s.current = link
	s.mu.Unlock()
	switch {
	case s.ctx.Err() != nil:
		link.Close()
		return s.ctx.Err()
	case s.logins > 0 && link.Next() != s.next:
		return fmt.Errorf("the server has lost replies: it goes on from %d, and this client from %d", link.Next(), s.next)
	}
	s.logins++
	s.link, s.name, s.next, s.barrier = link, link.Session(), link.Next(), fmt.Sprint(s.born, " ", s.logins)
	query := ouch.Request{Type: ouch.AccountQuery}.WithMemo(s.barrier)
	if link.Send(query.Append(nil)) != nil {
		link.Close() // The next read fails, and the search starts again.
	}
	return nil
}

// passBarrier takes the answer to a login's account query, which may be that of an earlier login or another client.
func (s *Session) passBarrier(memo string, free ouch.Ref) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if memo != s.barrier {
		if s.nextRef != 0 && memo > s.born && !strings.HasPrefix(memo, s.born) {
			return ErrReplaced
		}
		return nil
	}
	for _, q := range s.pending {
		if q.kind.TakesRef() && q.ref < free {
			return ErrReplaced
		}
	}
	s.barrier, s.nextRef, s.written, s.caughtUp = "", max(s.nextRef, free, 1), 0, s.current != nil
	go s.Flush() // Not here: a long backlog must not keep its own answers from being read.
	return nil
}

// watch leaves a server that has gone quiet, but only once another has taken a login: a leader that is merely
// slow keeps its client, and the client its orders.
func (s *Session) watch() {
	ticker := time.NewTicker(stallLimit)
	defer ticker.Stop()
	var before uint64
	for waiting := false; ; {
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		link, stalled := s.current, waiting && s.received == before
		waiting, before = len(s.pending) > 0, s.received
		s.mu.Unlock()
		if stalled && link != nil {
			s.lookForLeader(link)
		}
	}
}

func (s *Session) lookForLeader(quiet *soup.Client) {
	s.dialing.Lock()
	defer s.dialing.Unlock()
	s.mu.Lock()
	replaced := s.current != quiet
	s.mu.Unlock()
	for place, address := range s.options.Addresses {
		if replaced || place == s.place {
			continue
		}
		if probe, err := s.dial(address, soup.Login{Session: quiet.Session()}, loginAllowance); err == nil {
			probe.Close()
			quiet.Close()
			s.place = place
			return
		}
	}
}
