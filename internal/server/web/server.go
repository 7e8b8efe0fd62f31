// Package web serves order entry and market data as JSON over WebSocket, and a page that trades through it.
//
// It has no part in the hot path. For orders it is an OUCH client of the user's own port, so passwords, limits, replay
// and cancel on disconnect are the gateway's. Market data is read from the stored public feed, and only while somebody
// has subscribed.
package web

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/guard"
)

const (
	requestMax  = 4 << 10          // bytes of a client's message; above: close the connection
	headerMax   = 16 << 10         // bytes of an HTTP header; above: refuse
	backlogMax  = 4 << 20          // bytes of market data that wait for one client; above: cut it off
	patience    = 10 * time.Second // for a client to send its header, take a message or answer a ping; then: cut it off
	depthLevels = 20               // of each side; the rest are left out
)

// Options are what a Server needs of its host.
type Options struct {
	Origins []string // of other pages that may connect, in lower case
	Viewers int      // connections that have not logged in; above: one of them is closed
	Log     *slog.Logger
	// Connect returns an OUCH connection on behalf of a client.
	Connect func(client net.Addr) (net.Conn, error)
	Feed    *feed.Service
	// Now returns the market's time of day, or zero if its clock does not run here.
	Now func() book.Time
	// MOCDue returns the time until which MOC orders are sure to be taken on a date, or zero.
	MOCDue func(book.Date) book.Time
	Test   bool // it is a test market, whose operator can skip ahead
	// Patience replaces the usual ten seconds, for tests.
	Patience time.Duration
}

// Server answers on the web listener.
type Server struct {
	options Options
	http    http.Server
	hub     *hub
	viewers guard.Lobby

	life    context.Context
	stop    context.CancelFunc
	joining sync.Mutex // held to add to workers, so that none is added once Close waits
	workers sync.WaitGroup
}

// connKey finds a request's connection in its context.
type connKey struct{}

// Serve starts to answer on a listener, which it then owns.
func Serve(l net.Listener, o Options) *Server {
	o.Patience = cmp.Or(o.Patience, patience)
	s := &Server{options: o, hub: newHub(o)}
	s.life, s.stop = context.WithCancel(context.Background())
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", servePage)
	mux.HandleFunc("GET /ws", s.upgrade)
	s.http = http.Server{
		Handler: mux, MaxHeaderBytes: headerMax, ReadTimeout: o.Patience, WriteTimeout: o.Patience,
		ErrorLog: slog.NewLogLogger(o.Log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			s.admitViewer(conn)
			return context.WithValue(ctx, connKey{}, conn)
		},
		ConnState: func(conn net.Conn, state http.ConnState) {
			if state == http.StateClosed {
				s.viewers.Leave(conn)
			}
		},
	}
	s.workers.Go(func() { s.http.Serve(l) })
	s.workers.Go(func() { s.hub.run(s.life) })
	return s
}

// Close ends every connection.
func (s *Server) Close() error {
	s.joining.Lock()
	s.stop()
	s.joining.Unlock()
	err := s.http.Close()
	s.workers.Wait()
	return err
}

func (s *Server) admitViewer(conn net.Conn) {
	if closed := s.viewers.Enter(conn, s.options.Viewers); closed != nil {
		s.options.Log.Warn("web client cut off", "address", closed.RemoteAddr().String(), "reason", "too many connections")
	}
}

func (s *Server) join() bool {
	s.joining.Lock()
	defer s.joining.Unlock()
	if s.life.Err() != nil {
		return false
	}
	s.workers.Add(1)
	return true
}

func (s *Server) upgrade(w http.ResponseWriter, r *http.Request) {
	if !s.allows(r.Header.Get("Origin"), r.Host) {
		s.options.Log.Warn("web client refused", "address", r.RemoteAddr, "origin", r.Header.Get("Origin"), "reason", "not in web.origins")
		http.Error(w, "A page of this origin may not connect. The operator can list it in web.origins.", http.StatusForbidden)
		return
	}
	if !s.join() {
		http.Error(w, "The server is stopping.", http.StatusServiceUnavailable)
		return
	}
	defer s.workers.Done()
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true}) // The origin has been checked.
	if err != nil {
		return // Accept has told the client why.
	}
	serveClient(s, socket, r.Context().Value(connKey{}).(net.Conn))
}

// allows reports whether a page may connect. A program that is no browser sends no origin.
//
// It is not enough that the origin is the host that was asked for, since whoever owns a name can point it at this
// server. So the server's own page is recognized only under an IP address or localhost.
func (s *Server) allows(origin, host string) bool {
	origin = strings.ToLower(origin)
	if origin == "" || slices.Contains(s.options.Origins, origin) {
		return true
	}
	u, err := url.Parse(origin)
	if err != nil || !strings.EqualFold(u.Host, host) {
		return false
	}
	_, err = netip.ParseAddr(u.Hostname())
	return err == nil || u.Hostname() == "localhost"
}
