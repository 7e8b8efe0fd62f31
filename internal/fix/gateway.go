// Package fix is the FIX 4.2 gateway.
//
//	client ── connection ── quickfix ── translator ── the user's second OUCH port
//
// A connection frames, bounds and authenticates what a client sends. quickfix runs the session protocol. The
// translator turns requests into OUCH and replies into reports, so ownership, risk limits, cancel on disconnect
// and the journal are the OUCH gateway's. All of it runs on ordinary goroutines, off the engine's threads.
package fix

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/quickfixgo/quickfix"
	settings "github.com/quickfixgo/quickfix/config"

	"github.com/lastcall/lastcall/internal/config"
)

// Options is what a Gateway needs of its server.
type Options struct {
	Listener net.Listener // closed by Close
	Dir      string       // for the message stores
	Config   *config.Config
	Log      *slog.Logger
	// Dial returns a SoupBinTCP connection on which a user's login reaches its FIX port.
	Dial func() (net.Conn, error)
}

// Gateway accepts FIX sessions.
type Gateway struct {
	Options
	sessions map[string]*session // by the client's CompID in upper case
	acceptor *quickfix.Acceptor
	// quickfix can only listen for itself, so it does so on a private loopback address. Its own CompID is
	// random, which keeps any other process from a session there.
	inner       string
	innerCompID string

	closing, abandoned context.Context
	close, abandon     context.CancelFunc
	running            sync.WaitGroup
	strangers          lobby
}

// Start opens each user's message store and begins to accept.
func Start(o Options) (*Gateway, error) {
	g := &Gateway{Options: o, sessions: map[string]*session{}, innerCompID: config.RandomSecret(26).Reveal()}
	g.closing, g.close = context.WithCancel(context.Background())
	g.abandoned, g.abandon = context.WithCancel(context.Background())
	if err := g.start(); err != nil {
		g.Close()
		return nil, fmt.Errorf("start the FIX gateway: %w", err)
	}
	g.running.Go(g.accept)
	return g, nil
}

func (g *Gateway) start() error {
	if err := os.MkdirAll(g.Dir, 0o700); err != nil {
		return err
	}
	all := quickfix.NewSettings()
	global := all.GlobalSettings()
	global.Set(settings.BeginString, quickfix.BeginStringFIX42)
	global.Set(settings.SenderCompID, g.innerCompID)
	global.Set(settings.SocketAcceptHost, "127.0.0.1")
	global.Set(settings.CheckLatency, "N") // A client of a test market may well stamp the market's time.
	for _, user := range g.Config.Users {
		store, err := openStore(filepath.Join(g.Dir, url.QueryEscape(user.Name)+".store"), g.Config.Durability == config.Sync)
		if err != nil {
			return err
		}
		compID := strings.ToUpper(user.CompID)
		s := &session{store: store, user: user, log: g.Log.With("user", user.Name, "protocol", "fix"), seat: make(chan struct{}, 1)}
		g.sessions[compID] = s
		own := quickfix.NewSessionSettings()
		own.Set(settings.TargetCompID, compID)
		if s.id, err = all.AddSession(own); err != nil {
			return err
		}
	}
	app := application{g.sessions}
	acceptor, err := quickfix.NewAcceptor(app, app, all, logFactory{g.sessions})
	if err != nil {
		return err
	}
	for range 5 { // Another process may take a free port before quickfix does.
		var probe net.Listener
		if probe, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			break
		}
		g.inner = probe.Addr().String()
		global.Set(settings.SocketAcceptPort, strconv.Itoa(probe.Addr().(*net.TCPAddr).Port))
		probe.Close()
		if err = acceptor.Start(); err == nil {
			g.acceptor = acceptor
			break
		}
	}
	return err
}

func (g *Gateway) accept() {
	for {
		conn, err := g.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			g.Log.Warn("cannot accept a FIX connection", "error", err)
			time.Sleep(100 * time.Millisecond)
		default:
			g.strangers.enter(conn, g.Config.Capacity.Connections)
			g.running.Go(func() { g.serve(conn) })
		}
	}
}

// lobby holds the connections that have not logged on, oldest first. Those that have are bounded by the users.
type lobby struct {
	mu    sync.Mutex
	conns []net.Conn
}

// enter makes the oldest leave if there is no room, so that silent connections cannot keep a client out.
func (l *lobby) enter(conn net.Conn, room int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conns = append(l.conns, conn); len(l.conns) > room {
		l.conns[0].Close()
		l.conns = l.conns[1:]
	}
}

func (l *lobby) leave(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns = slices.DeleteFunc(l.conns, func(c net.Conn) bool { return c == conn })
}

// Sessions counts the clients that are logged on.
func (g *Gateway) Sessions() int {
	n := 0
	for _, s := range g.sessions {
		n += len(s.seat)
	}
	return n
}

// Close logs every client out, gives them a moment to answer, and closes the stores.
func (g *Gateway) Close() error {
	g.Listener.Close()
	g.close()
	if g.acceptor != nil {
		impatience := time.AfterFunc(logoutGrace, g.abandon)
		defer impatience.Stop()
		g.acceptor.Stop()
	}
	g.running.Wait()
	g.abandon()
	var errs []error
	for _, s := range g.sessions {
		errs = append(errs, s.Close())
	}
	return errors.Join(errs...)
}
