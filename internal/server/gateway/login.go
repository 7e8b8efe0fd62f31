package gateway

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/guard"
	"github.com/lastcall/lastcall/internal/sys/socket"
)

// lobby holds connections until they have logged in. That happens on goroutines of their own,
// so that a stranger never costs the engine's thread anything.
type lobby struct {
	logins   atomic.Pointer[map[string]config.User] // by name
	refusing atomic.Bool
	arrived  atomic.Bool
	greeters sync.WaitGroup

	strangers guard.Lobby // not yet logged in
	closing   context.Context
	close     context.CancelFunc

	mu       sync.Mutex
	arrivals []*conn // logged in, and waiting for the engine's thread
}

// Serve takes OUCH connections from a listener until it is closed. Any goroutine may call it.
func (g *Gateway) Serve(l net.Listener) {
	for {
		link, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			g.config.Log.Warn("cannot accept a connection", "error", err)
			time.Sleep(upkeepEvery) // Most likely out of descriptors, which takes time to mend.
		default:
			g.letIn(link)
		}
	}
}

// letIn lets a connection into the lobby. When there is no room a stranger makes way,
// so that connections which never log in cannot keep out those that do.
func (g *Gateway) letIn(link net.Conn) {
	l := &g.lobby
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closing.Err() != nil {
		link.Close()
		return
	}
	loggedIn := int(g.Counters.Connections.Add(1)) - 1 - l.strangers.Len()
	if closed := l.strangers.Enter(link, g.config.Connections-loggedIn); closed != nil {
		g.Counters.Connections.Add(-1)
		g.refused(closed.RemoteAddr().String(), errCrowded)
	}
	l.greeters.Go(func() { g.greet(link) })
}

func (g *Gateway) greet(link net.Conn) {
	defer link.Close()
	defer context.AfterFunc(g.lobby.closing, func() { link.Close() })()
	c, err := g.logIn(link)
	switch stayed := g.lobby.strangers.Leave(link); {
	case stayed && err == nil:
		g.arrive(c)
	case stayed:
		g.Counters.Connections.Add(-1)
		g.refused(link.RemoteAddr().String(), err)
	case err == nil: // It was made to leave, and its place has been accounted for.
		unix.Close(c.fd)
	}
}

// arrive leaves a connection that has logged in for the engine's thread.
func (g *Gateway) arrive(c *conn) {
	l := &g.lobby
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closing.Err() != nil {
		g.turnAway(c)
		return
	}
	l.arrivals = append(l.arrivals, c)
	l.arrived.Store(true)
}

func (g *Gateway) turnAway(c *conn) {
	unix.Close(c.fd)
	g.Counters.Connections.Add(-1)
}

func (g *Gateway) refused(address string, why error) {
	g.Counters.Refused.Add(1)
	g.config.Log.Warn("connection refused", "address", address, "reason", why)
}

// logIn checks a connection's login, and takes its socket away from Go's own poller.
func (g *Gateway) logIn(link net.Conn) (*conn, error) {
	if err := link.SetDeadline(time.Now().Add(g.config.LoginLimit)); err != nil {
		return nil, err
	}
	login, err := readLogin(link)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, errNoLogin
	} else if err != nil {
		return nil, err
	}
	// The password is compared even for a user that does not exist, so that the time taken does not tell.
	a, _ := g.lobby.configured(strings.ToUpper(login.User))
	right := a.Password.MatchesFold(login.Password)
	if right {
		g.lobby.strangers.Spare(link)
	}
	g.config.Brake.Hold(g.lobby.closing, link.RemoteAddr().String(), right)
	var rejection soup.Rejection
	switch {
	case !right, a.DropCopy:
		rejection = soup.NotAuthorized
	case g.lobby.refusing.Load():
		rejection = soup.NoSuchSession
	}
	if rejection != 0 {
		link.Write(soup.AppendRejected(nil, rejection)) // The connection is closed whether or not this gets through.
		return nil, rejection
	}
	c := &conn{
		address: link.RemoteAddr().String(), user: a.Name, session: login.Session, wanted: login.Next,
		silenceLimit: max(cmp.Or(login.Timeout, soup.SilenceLimit), leastSilence), in: make([]byte, receiveBytes),
	}
	c.fd, err = socket.Detach(link)
	return c, err
}

// readLogin reads not a byte past the login, since a client may send orders right behind it.
func readLogin(r io.Reader) (soup.Login, error) {
	const longestLogin = 51
	for {
		var header [soup.HeaderSize]byte
		if _, err := io.ReadFull(r, header[:2]); err != nil {
			return soup.Login{}, fmt.Errorf("no login: %w", err)
		}
		size := int(binary.BigEndian.Uint16(header[:])) - 1
		if size < 0 {
			return soup.Login{}, errNotLogin
		}
		if _, err := io.ReadFull(r, header[2:]); err != nil {
			return soup.Login{}, fmt.Errorf("no login: %w", err)
		}
		if header[2] != soup.Debug && (header[2] != soup.LoginRequest || size > longestLogin) {
			return soup.Login{}, errNotLogin
		}
		payload := make([]byte, size)
		if _, err := io.ReadFull(r, payload); err != nil {
			return soup.Login{}, fmt.Errorf("no login: %w", err)
		}
		if header[2] == soup.LoginRequest {
			return soup.ParseLogin(payload)
		}
	}
}

func (l *lobby) take() []*conn {
	l.mu.Lock()
	defer l.mu.Unlock()
	arrivals := l.arrivals
	l.arrivals = nil
	l.arrived.Store(false)
	return arrivals
}

func (g *Gateway) closeLobby() {
	l := &g.lobby
	l.mu.Lock()
	l.close()
	l.mu.Unlock()
	for _, c := range l.take() {
		g.turnAway(c)
	}
	for _, link := range g.recounts {
		link.Close()
	}
	l.greeters.Wait()
}

// adopt answers a login, on the engine's thread.
func (g *Gateway) adopt(c *conn) {
	lines := g.linesOf(c.user)
	switch {
	case lines == nil, !g.lobby.mayStay(c):
		g.refuseSession(c)
	case c.fix != nil:
		g.adoptFIX(c, lines[1])
	case c.session == "" || c.session == g.Session():
		g.connect(c, lines[0])
	default:
		past := lines[0].past
		if i := slices.IndexFunc(past, func(d Day) bool { return d.Session() == c.session }); i >= 0 {
			g.recount(c, past[i])
		} else {
			g.refuseSession(c)
		}
	}
}

func (g *Gateway) refuseSession(c *conn) {
	socket.Send(c.fd, soup.AppendRejected(nil, soup.NoSuchSession)) // It is closed whether or not this gets through.
	g.turnAway(c)
	g.refused(c.address, soup.NoSuchSession)
}

// adoptFIX waits until nothing of an earlier connection can reach the stream any more, since the new session
// takes its numbers from there.
func (g *Gateway) adoptFIX(c *conn, ln *line) {
	if c.fix.abandoned.Load() {
		g.turnAway(c)
		return
	}
	if ln.conn != nil {
		g.hangUp(ln.conn, errReplaced)
	}
	if ln.inFlight > 0 {
		g.arrive(c)
		return
	}
	g.connect(c, ln)
	c.fix.adopt(ln, g.today())
}

// connect makes a connection the one of its port, in place of any older.
func (g *Gateway) connect(c *conn, ln *line) {
	if ln.conn != nil {
		g.hangUp(ln.conn, errReplaced)
	}
	c.line, ln.conn, c.heardAt = ln, c, g.now
	next := ln.stream.Next()
	if c.wanted != 0 {
		next = min(next, c.wanted)
	}
	var err error
	if c.offset, err = ln.stream.Offset(next); err != nil {
		g.hangUp(c, err)
		return
	}
	g.Counters.Logins.Add(1)
	g.config.Log.Info("login", "user", c.user, "fix", c.fix != nil, "address", c.address, "next", next)
	c.control = soup.AppendAccepted(nil, g.Session(), next)
	g.watch(c, readable)
	g.write(c)
}
