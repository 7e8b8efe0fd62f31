// Package fix is the gateway for FIX 4.2 and 4.4.
//
//	client ── scanner ── session ── the user's FIX port ── journal
//	   └───── outbox ─── sender ─── the port's stream ────────┘
//
// A session turns requests into OUCH, so ownership, risk limits and cancel on disconnect are the OUCH gateway's. It
// stores nothing. Whatever else it has to say, a Heartbeat too, it journals as an entry, which comes back in the port's
// stream among the replies. Every message to the client, with its MsgSeqNum, is then a function of that stream: the
// same after a crash, and on every node. All of this runs on ordinary goroutines, off the engine's threads.
package fix

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/internal/server/guard"
)

const (
	logonTimeout = 10 * time.Second // passed: close the connection
	seatTimeout  = 2 * time.Second  // for the user's last connection to end; passed: close the new one
	compIDMax    = 40
)

// Options is what a Gateway needs of its server.
type Options struct {
	Listener net.Listener // closed by Close
	Dir      string       // where the first release kept its stores
	Config   *config.Config
	Log      *slog.Logger
	Brake    *guard.Brake
	OpenPort func(ctx context.Context, user string) (*gateway.FIXPort, error)
	Now      func() book.Time // on the market's clock
}

// Gateway accepts FIX sessions.
type Gateway struct {
	Options
	strangers guard.Lobby
	running   sync.WaitGroup
	closing   context.Context
	close     context.CancelFunc

	mu     sync.Mutex
	users  map[string]config.User // by CompID in upper case
	seats  map[string]*seat       // by user name
	paused bool
}

// seat is held by a user's one connection.
type seat struct {
	session *session // nil until it has its port
	vacated chan struct{}
}

// Start checks any stores of the first release, and begins to accept.
func Start(o Options) (*Gateway, error) {
	g := &Gateway{Options: o, seats: map[string]*seat{}}
	g.SetUsers(o.Config.Users)
	for _, user := range o.Config.Users {
		path := storePath(o.Dir, user.Name)
		store, err := readStore(path)
		if err != nil {
			return nil, fmt.Errorf("start the FIX gateway: %w", err)
		}
		if store != nil && store.torn > 0 {
			o.Log.Warn("the end of a FIX store is unfinished, and is passed over", "path", path, "bytes", store.torn)
		}
	}
	g.closing, g.close = context.WithCancel(context.Background())
	g.running.Go(g.accept)
	return g, nil
}

func (g *Gateway) accept() {
	for {
		client, err := g.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			g.Log.Warn("cannot accept a FIX connection", "error", err)
			time.Sleep(100 * time.Millisecond) // Most likely out of descriptors, which takes time to mend.
		default:
			g.strangers.Enter(client, g.Config.Capacity.Connections)
			g.running.Go(func() { g.serve(client) })
		}
	}
}

func (g *Gateway) serve(client net.Conn) {
	defer client.Close()
	defer context.AfterFunc(g.closing, func() { client.Close() })()
	defer func() {
		if fault := recover(); fault != nil {
			g.Log.Error("a FIX connection failed", "panic", fault, "stack", string(debug.Stack()))
		}
	}()
	in := newScanner(client)
	logon, user, err := g.greet(client, in)
	if err == nil {
		err = g.host(client, in, logon, user)
	}
	if err != nil {
		g.Log.Warn("FIX logon refused", "from", client.RemoteAddr().String(), "reason", err)
	}
}

// greet reads and checks a Logon. A stranger gets no further than this, and so cannot move a session's numbers.
func (g *Gateway) greet(client net.Conn, in scanner) (received, config.User, error) {
	defer g.strangers.Leave(client)
	client.SetDeadline(time.Now().Add(logonTimeout))
	defer client.SetDeadline(time.Time{})
	logon, err := in.next()
	if errors.Is(err, net.ErrClosed) {
		err = errors.New("too many connections await their logon, or the server is stopping")
	}
	if err != nil {
		return logon, config.User{}, err
	}
	user, err := g.authenticate(logon, client)
	if err != nil {
		to := envelope{
			dialect:     dialect{version: logon.version},
			ourCompID:   cmp.Or(clip(logon.get(tagTargetCompID), compIDMax), "LASTCALL"),
			theirCompID: cmp.Or(clip(logon.get(tagSenderCompID), compIDMax), "UNKNOWN"),
		}
		client.Write(to.seal(logoutOf(err.Error()), 1, time.Time{})) // It is closed whether or not this gets through.
	}
	return logon, user, err
}

func (g *Gateway) authenticate(logon received, client net.Conn) (config.User, error) {
	switch bad := logon.check(); {
	case versionNumbers[logon.version] == 0:
		return config.User{}, fmt.Errorf("this server speaks %s and %s", fix42, fix44)
	case logon.msgType() != msgLogon:
		return config.User{}, errors.New("the first message must be a Logon")
	case bad != nil:
		return config.User{}, bad
	}
	user := g.userOf(logon.get(tagSenderCompID))
	right := user.Password.Matches(cmp.Or(logon.get(tagPassword), logon.get(tagRawData)))
	if right {
		g.strangers.Spare(client)
	}
	g.Brake.Hold(g.closing, client.RemoteAddr().String(), right)
	target, wanted := logon.get(tagTargetCompID), g.Config.FIX.CompID
	switch {
	case !right:
		return config.User{}, errors.New("unknown SenderCompID or wrong password; send the password in tag 554 or 96")
	case len(target) > compIDMax || wanted != "" && target != wanted:
		return config.User{}, errors.New("wrong TargetCompID")
	}
	return user, checkLogon(logon.message)
}

// host runs a user's session, and returns an error if it could not begin one. The client is then told nothing: it will
// try again, and its engine would count a Logout as one of the session's messages and so pass over a real one.
func (g *Gateway) host(client net.Conn, in scanner, logon received, user config.User) error {
	place, err := g.takeSeat(user.Name)
	if err != nil {
		return err
	}
	vacate := sync.OnceFunc(func() { g.vacate(user.Name) })
	defer vacate()
	s, err := g.newSession(client, logon, user)
	if err != nil {
		return err
	}
	defer s.tasks.Wait()
	defer s.cut(errLoggedOut)
	defer s.port.Close()
	defer context.AfterFunc(g.closing, s.abandon)()
	if !g.sit(place, s) {
		return gateway.ErrPortClosed
	}
	s.log.Info("FIX client connected", "from", client.RemoteAddr().String(), "version", logon.version)
	if why := s.run(in, logon); why == errLoggedOut || why == errHungUp {
		s.log.Info("FIX client disconnected", "reason", why)
	} else {
		s.log.Warn("FIX client cut off", "reason", why)
	}
	vacate()
	linger(client)
	return nil
}

func (g *Gateway) newSession(client net.Conn, logon received, user config.User) (*session, error) {
	opening, cancel := context.WithTimeout(g.closing, logonTimeout)
	defer cancel()
	port, err := g.OpenPort(opening, user.Name)
	if err != nil {
		return nil, err
	}
	s := &session{
		gateway: g, user: user, log: g.Log.With("user", user.Name, "protocol", "fix"), client: client, port: port, nextRef: port.NextRef,
		envelope:  envelope{dialect{logon.version, user.FIXStrict}, logon.get(tagTargetCompID), logon.get(tagSenderCompID)},
		dismissed: make(chan string, 1),
	}
	s.ctx, s.cut = context.WithCancelCause(context.Background())
	context.AfterFunc(s.ctx, func() { client.Close() })
	s.history, s.out = history{s.ctx, port}, newOutbox(s.ctx)
	s.venue = &venue{g.Config, s.history.today().Date}
	return s, nil
}

// linger gives the client a moment to close first. Unread bytes would turn our close into a reset, which may overtake
// the last messages.
func linger(client net.Conn) {
	if tcp, ok := client.(*net.TCPConn); ok && tcp.CloseWrite() == nil {
		tcp.SetReadDeadline(time.Now().Add(logoutGrace))
		io.Copy(io.Discard, tcp)
	}
}

// takeSeat waits a while for the user's last connection to end, since a client may be back before that is noticed.
func (g *Gateway) takeSeat(user string) (*seat, error) {
	for timeout := time.After(seatTimeout); ; {
		g.mu.Lock()
		taken, own := g.seats[user], &seat{vacated: make(chan struct{})}
		if taken == nil {
			g.seats[user] = own
		}
		g.mu.Unlock()
		if taken == nil {
			return own, nil
		}
		select {
		case <-taken.vacated:
		case <-timeout:
			return nil, fmt.Errorf("%s is logged on already", user)
		}
	}
}

// sit reports whether a session may begin.
func (g *Gateway) sit(place *seat, s *session) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.paused || !g.stillKnows(s.user) {
		return false
	}
	place.session = s
	return true
}

func (g *Gateway) vacate(user string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	close(g.seats[user].vacated)
	delete(g.seats, user)
}

// seated returns the seats of the clients that are logged on.
func (g *Gateway) seated() (seats []seat) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, place := range g.seats {
		if place.session != nil {
			seats = append(seats, *place)
		}
	}
	return seats
}

// Sessions counts the clients that are logged on.
func (g *Gateway) Sessions() int { return len(g.seated()) }

// Pause logs every client out with a reason, and takes no Logon until Resume. It returns once all have gone, or when
// ctx ends. The ports must still take entries meanwhile.
func (g *Gateway) Pause(ctx context.Context, why string) {
	g.mu.Lock()
	g.paused = true
	g.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, 4*logoutGrace)
	defer cancel()
	seats := g.seated()
	for _, place := range seats {
		place.session.askToLeave(why)
	}
	for _, place := range seats {
		select {
		case <-place.vacated:
		case <-ctx.Done():
			place.session.abandon()
		}
	}
}

// Resume takes Logons again.
func (g *Gateway) Resume() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.paused = false
}

// Close ends every connection without a word. Call Pause first to log the clients out.
func (g *Gateway) Close() error {
	g.Listener.Close()
	g.close()
	g.running.Wait()
	return nil
}
