// Package client trades on a lastcall server and follows its market, through the server's web listener.
//
// A request returns as soon as it is sent. Its outcome arrives as an Event from Next, and so does all market data. If a
// request's context ends before it is sent, the connection may be closed, since a part of it may have gone out.
package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/coder/websocket"

	"github.com/lastcall/lastcall/book"
)

const (
	backlog  = 4096     // events that wait for Next; reached: no more are read, and in time the server cuts the client off
	eventMax = 16 << 20 // bytes
)

// Conn is a connection to a server. Its methods may be called from any goroutine, but only one call of Login may run at
// a time. It does not reconnect by itself. After an error, call Dial again, and log in with Login.From set to replay
// the reports that were missed.
type Conn struct {
	socket *websocket.Conn
	events chan Event
	logins chan error // the answer to a login
	life   context.Context
	end    context.CancelCauseFunc
}

// Dial connects to the address of a server's listen.web, such as "127.0.0.1:9007", or to a whole URL, such as
// "wss://trade.example.com/ws". The context limits only the time taken to connect.
func Dial(ctx context.Context, address string) (*Conn, error) {
	if !strings.Contains(address, "://") {
		address = "ws://" + address + "/ws"
	}
	socket, _, err := websocket.Dial(ctx, address, nil)
	if err != nil {
		return nil, err
	}
	socket.SetReadLimit(eventMax)
	c := &Conn{socket: socket, events: make(chan Event, backlog), logins: make(chan error, 1)}
	c.life, c.end = context.WithCancelCause(context.Background())
	go func() {
		c.end(c.receive())
		socket.CloseNow()
		close(c.events)
	}()
	return c, nil
}

// Close ends the connection at once, and with it any login. A request that has had no answer may be lost.
func (c *Conn) Close() error {
	c.end(net.ErrClosed)
	if err := c.socket.CloseNow(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

func (c *Conn) receive() error {
	for {
		_, message, err := c.socket.Read(c.life)
		if err != nil {
			return err
		}
		e, err := decode(message)
		if err != nil {
			return fmt.Errorf("the server sent an event that cannot be read: %w", err)
		}
		if e.Name == "error" && e.Op == "login" {
			c.logins <- errors.New(e.Message)
			continue
		}
		if e.Name == "login" {
			c.logins <- nil
		}
		select {
		case c.events <- e:
		case <-c.life.Done():
			return net.ErrClosed
		}
	}
}

// Next waits for the next event. Once the connection has ended, it returns the events that had already arrived, and
// then the error that ended it. If ctx ends first, the connection stays open and no event is lost.
func (c *Conn) Next(ctx context.Context) (Event, error) {
	select {
	case e, open := <-c.events:
		if !open {
			return Event{}, context.Cause(c.life)
		}
		return e, nil
	case <-ctx.Done():
		return Event{}, ctx.Err()
	}
}

// Login says who is logging in, and which reports are to be replayed.
type Login struct {
	User, Password string
	Session        string // the name of the day's session; empty for the current one
	From           uint64 // the Seq of the first report to replay: 1 for the whole day, zero for none
}

// Login waits until the server has taken the password. Next then returns the event "login", any reports that are
// replayed, and the event "ready". Logging in ends any other login of the same user over WebSocket or OUCH. If ctx ends
// first, the connection is closed.
func (c *Conn) Login(ctx context.Context, l Login) error {
	err := c.send(ctx, request{"op": "login", "user": l.User, "password": l.Password, "session": l.Session, "from": l.From})
	if err != nil {
		return err
	}
	select {
	case err := <-c.logins:
		return err
	case <-c.life.Done():
		return context.Cause(c.life)
	case <-ctx.Done():
		c.end(ctx.Err())
		return ctx.Err()
	}
}

// Subscribe asks for a symbol's market data or, if symbol is empty, for the quotes of all. It needs no login.
func (c *Conn) Subscribe(ctx context.Context, symbol string) error {
	return c.send(ctx, request{"op": "subscribe", "sym": symbol})
}

// Unsubscribe undoes Subscribe.
func (c *Conn) Unsubscribe(ctx context.Context, symbol string) error {
	return c.send(ctx, request{"op": "unsubscribe", "sym": symbol})
}

// Enter sends an order, under an id that none of the user's live orders has. Leave its Broker zero, because the server
// uses the user's broker.
func (c *Conn) Enter(ctx context.Context, id, symbol string, o book.Order) error {
	r, err := orderRequest(id, symbol, o)
	if err != nil {
		return err
	}
	return c.send(ctx, r)
}

// Amend gives an order a new price, or a new total quantity that counts its fills. Zero keeps either as it is.
func (c *Conn) Amend(ctx context.Context, id string, price book.Price, qty book.Qty) error {
	r := request{"op": "amend", "id": id}
	r.setIf(price != book.NoPrice, "price", price.String())
	r.setIf(qty != 0, "qty", qty)
	return c.send(ctx, r)
}

// Cancel cancels all that is open of an order.
func (c *Conn) Cancel(ctx context.Context, id string) error {
	return c.send(ctx, request{"op": "cancel", "id": id})
}

func (c *Conn) send(ctx context.Context, r request) error {
	message, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return c.socket.Write(ctx, websocket.MessageText, message)
}
