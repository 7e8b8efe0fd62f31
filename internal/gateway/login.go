package gateway

import (
	"cmp"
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

	"github.com/lastcall/lastcall/internal/socket"
	"github.com/lastcall/lastcall/internal/soup"
)

// lobby holds connections until they have logged in. That happens on goroutines of their own,
// so that a stranger never costs the engine's thread anything.
type lobby struct {
	accounts map[string]*account
	refusing atomic.Bool
	arrived  atomic.Bool
	greeters sync.WaitGroup

	mu        sync.Mutex
	strangers []net.Conn // not yet logged in, oldest first
	arrivals  []*conn    // logged in, and waiting for the engine's thread
	closed    bool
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
			g.letIn(link, false)
		}
	}
}

// DialFIX returns a connection inside the process, on which a login selects the user's FIX port.
// Any goroutine may call it.
func (g *Gateway) DialFIX() (net.Conn, error) {
	ours, theirs, err := socketPair()
	if err == nil {
		g.letIn(ours, true)
	}
	return theirs, err
}

func socketPair() (a, b net.Conn, err error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	first, second := os.NewFile(uintptr(fds[0]), "fix"), os.NewFile(uintptr(fds[1]), "fix")
	defer first.Close()
	defer second.Close()
	if a, err = net.FileConn(first); err != nil {
		return nil, nil, err
	}
	if b, err = net.FileConn(second); err != nil {
		a.Close()
		return nil, nil, err
	}
	return a, b, nil
}

// letIn lets a connection into the lobby. When there is no room the oldest stranger makes way,
// so that connections which never log in cannot keep out those that do.
func (g *Gateway) letIn(link net.Conn, fix bool) {
	l := &g.lobby
	l.mu.Lock()
	defer l.mu.Unlock()
	switch full := g.Counters.Connections.Load() >= int64(g.config.Connections); {
	case l.closed:
		link.Close()
		return
	case full && len(l.strangers) == 0:
		g.refused(link.RemoteAddr().String(), errCrowded)
		link.Close()
		return
	case full:
		g.refused(l.strangers[0].RemoteAddr().String(), errCrowded)
		l.strangers[0].Close()
		l.strangers = slices.Delete(l.strangers, 0, 1)
	default:
		g.Counters.Connections.Add(1)
	}
	l.strangers = append(l.strangers, link)
	l.greeters.Go(func() { g.greet(link, fix) })
}

func (g *Gateway) greet(link net.Conn, fix bool) {
	defer link.Close()
	c, err := g.logIn(link)
	l := &g.lobby
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.Index(l.strangers, link)
	if i < 0 { // It was made to leave, and its place has been accounted for.
		if err == nil {
			unix.Close(c.fd)
		}
		return
	}
	l.strangers = slices.Delete(l.strangers, i, i+1)
	if err != nil {
		g.Counters.Connections.Add(-1)
		g.refused(link.RemoteAddr().String(), err)
		return
	}
	c.fix = fix
	l.arrivals = append(l.arrivals, c)
	l.arrived.Store(true)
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
	a := cmp.Or(g.lobby.accounts[strings.ToUpper(login.User)], new(account))
	var rejection soup.Rejection
	switch {
	case !a.Password.MatchesFold(login.Password):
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

func (l *lobby) close(counters *Counters) {
	l.mu.Lock()
	for _, link := range l.strangers {
		link.Close()
	}
	for _, c := range l.arrivals {
		unix.Close(c.fd)
	}
	counters.Connections.Add(-int64(len(l.strangers) + len(l.arrivals)))
	l.strangers, l.arrivals, l.closed = nil, nil, true
	l.mu.Unlock()
	l.greeters.Wait()
}

// adopt answers a login, on the engine's thread. A port has one connection: the newer replaces the older.
func (g *Gateway) adopt(c *conn) {
	session, lines := g.Session(), g.linesOf(c.user)
	if c.session != "" && c.session != session || lines == nil {
		socket.Send(c.fd, soup.AppendRejected(nil, soup.NoSuchSession)) // It is closed whether or not this gets through.
		unix.Close(c.fd)
		g.Counters.Connections.Add(-1)
		g.refused(c.address, soup.NoSuchSession)
		return
	}
	ln := lines[bit(c.fix)]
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
	g.config.Log.Info("login", "user", c.user, "fix", c.fix, "address", c.address, "next", next)
	c.control = soup.AppendAccepted(nil, session, next)
	g.watch(c, readable)
	g.write(c)
}
