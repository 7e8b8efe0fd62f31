package web

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/soup"
)

// Why a client is cut off.
var (
	errSlow   = errors.New("not reading its messages fast enough")
	errSilent = errors.New("not answering pings")
)

var ops = append([]string{"login", "logout", "subscribe", "unsubscribe"}, script.RequestVerbs...)

// client is one WebSocket connection.
type client struct {
	server *Server
	socket *websocket.Conn
	conn   net.Conn // under the socket
	outbox *outbox
	port   *port // nil before the first login

	life    context.Context
	end     context.CancelCauseFunc
	workers sync.WaitGroup
	// listeningSince is nil while a request is being handled. A pong is not read during that time.
	listeningSince atomic.Pointer[time.Time]
}

// failure is the answer to a request that could not be understood, or did not apply.
type failure struct {
	Event   string `json:"event"`
	Op      string `json:"op,omitempty"`
	ID      string `json:"id,omitempty"`
	Message string `json:"message"`
}

// serveClient handles a connection's requests in order, until it ends.
func serveClient(s *Server, socket *websocket.Conn, conn net.Conn) {
	c := &client{server: s, socket: socket, conn: conn}
	c.life, c.end = context.WithCancelCause(s.life)
	c.outbox = newOutbox(func() { c.end(errSlow) })
	socket.SetReadLimit(requestMax)
	c.workers.Go(c.sendMarketData)
	c.workers.Go(c.ping)

	c.end(c.readRequests())
	s.hub.leave(s.life, c.outbox)
	socket.CloseNow()
	c.workers.Wait()
	s.viewers.Leave(conn)
	why := context.Cause(c.life)
	if why == errSlow || why == errSilent || errors.Is(why, websocket.ErrMessageTooBig) {
		s.options.Log.Warn("web client cut off", "address", conn.RemoteAddr().String(), "reason", why)
	}
}

func (c *client) readRequests() error {
	for {
		now := time.Now()
		c.listeningSince.Store(&now)
		_, message, err := c.socket.Read(c.life)
		if err != nil {
			return err
		}
		c.listeningSince.Store(nil)
		r, err := parseRequest(message)
		if err == nil {
			err = c.handle(r)
		}
		if err != nil {
			c.send(failure{"error", r.op, r.get("id"), err.Error()})
		}
	}
}

func (c *client) handle(r request) error {
	switch {
	case !slices.Contains(ops, r.op):
		return value.Unknown("op", r.op, ops)
	case r.op == "login":
		return c.logIn(r)
	case r.op == "subscribe", r.op == "unsubscribe":
		if err := r.only("sym"); err != nil {
			return err
		}
		return c.server.hub.change(c.life, c.outbox, r.get("sym"), r.op == "subscribe")
	case !c.loggedIn():
		return errors.New("log in first")
	case r.op == "logout":
		if err := r.only(); err != nil {
			return err
		}
		c.port.logOut()
		return nil
	}
	order, err := parseOrder(r)
	if err != nil {
		return err
	}
	return c.port.submit(order)
}

func (c *client) loggedIn() bool { return c.port != nil && !c.port.ended() }

func (c *client) logIn(r request) error {
	if c.loggedIn() {
		return errors.New("this connection is logged in already; log out first")
	}
	if err := r.only("user", "password", "session", "from"); err != nil {
		return err
	}
	from, err := r.number("from")
	if err != nil {
		return err
	}
	conn, err := c.server.options.Connect(c.conn.RemoteAddr())
	if err != nil {
		return err
	}
	// The whole day is read whatever the client asks for, since that is how the port learns of its open orders.
	login := soup.Login{User: r.get("user"), Password: r.get("password"), Session: r.get("session"), Next: 1}
	link, err := soup.Open(c.life, conn, login)
	if err != nil {
		return err
	}
	p := newPort(link, login.User, from, c.send)
	c.port = p
	c.server.viewers.Leave(c.conn)
	c.workers.Go(func() {
		defer context.AfterFunc(c.life, func() { link.Close() })()
		p.receive(func() {
			if c.life.Err() == nil {
				c.server.admitViewer(c.conn)
			}
		})
	})
	p.settle()
	return nil
}

// send waits until the client has room for an event. Any goroutine may call it.
func (c *client) send(event any) { c.write(encode(event)) }

func (c *client) write(message []byte) {
	// The socket may still take a message after the end. If that were the logout which a server's stop causes, the
	// client would think itself replaced by another login, and would not come back.
	if c.life.Err() != nil {
		return
	}
	stuck := time.AfterFunc(c.server.options.Patience, func() { c.end(errSlow) })
	defer stuck.Stop()
	if err := c.socket.Write(c.life, websocket.MessageText, message); err != nil {
		c.end(err)
	}
}

func encode(event any) []byte {
	message, err := json.Marshal(event)
	if err != nil {
		panic(err) // Events hold only strings and whole numbers.
	}
	return message
}

func (c *client) sendMarketData() {
	for c.life.Err() == nil {
		if message := c.outbox.take(); message != nil {
			c.write(message)
			continue
		}
		select {
		case <-c.outbox.filled:
		case <-c.life.Done():
		}
	}
}

// ping finds a client that has vanished. The port sends its own heartbeats, so cancel on disconnect depends on this.
func (c *client) ping() {
	patience := c.server.options.Patience
	for {
		select {
		case <-time.After(patience / 2):
		case <-c.life.Done():
			return
		}
		sent := time.Now()
		ctx, cancel := context.WithTimeout(c.life, patience)
		err := c.socket.Ping(ctx)
		cancel()
		since := c.listeningSince.Load()
		if err != nil && since != nil && since.Before(sent) {
			c.end(errSilent)
		}
	}
}
