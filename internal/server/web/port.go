package web

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/market"
)

// port is a login to a user's OUCH port. One goroutine runs receive, and another makes all other calls.
//
// An order's id travels as its memo, which the gateway journals and echoes. So the port stores nothing: a later login
// learns the same ids from the replay.
type port struct {
	link *soup.Client
	user string
	from uint64 // the first reply that the client wants replayed; zero for none
	send func(event any)

	mark    string        // the memo of this login's account queries, which tells their answers from replayed ones
	settled chan struct{} // gets a token for each answer
	leaving atomic.Bool

	closed atomic.Bool   // set before the client is told, so that it may log in again at once
	done   chan struct{} // closed after that

	mu      sync.Mutex
	blotter blotter
	nextRef ouch.Ref // zero until the replay is over
}

// sessionEvent marks the start of a login, the end of its replay, or its end.
type sessionEvent struct {
	Event   string `json:"event"`
	User    string `json:"user"`
	Session string `json:"session"`
	Next    uint64 `json:"next,omitempty"`
	Reason  string `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
}

var errLoggedOut = errors.New("the login has ended; log in again, and see from the replay whether the request arrived")

func newPort(link *soup.Client, user string, from uint64, send func(any)) *port {
	return &port{
		link: link, user: strings.ToUpper(strings.TrimSpace(user)), from: from, send: send, mark: rand.Text(),
		settled: make(chan struct{}, 1), done: make(chan struct{}), blotter: newBlotter(),
	}
}

func (p *port) ended() bool { return p.closed.Load() }

func (p *port) event(name string) sessionEvent {
	return sessionEvent{Event: name, User: p.user, Session: p.link.Session()}
}

// receive passes the replies on until the login ends. It then calls onEnd, and tells the client.
func (p *port) receive(onEnd func()) {
	defer close(p.done)
	p.send(p.event("login"))
	err := p.relay()
	p.link.Close()
	onEnd()
	p.closed.Store(true)

	last := p.event("logout")
	switch {
	case p.leaving.Load():
		last.Reason, last.Message = "requested", "logged out"
	case errors.Is(err, soup.ErrEnded):
		last.Reason, last.Message = "session_ended", "the trading day is over"
	default:
		last.Reason, last.Message = "disconnected", "the user has logged in elsewhere, or the server has ended the login"
	}
	p.send(last)
}

func (p *port) relay() error {
	live := false
	for {
		seq := p.link.Next()
		message, err := p.link.Receive()
		if err != nil {
			return err
		}
		var reply ouch.Reply
		if err := reply.Decode(message); err != nil {
			return err
		}
		memo, _ := reply.Memo()
		answersQuery := reply.Type == ouch.NextRef && memo == p.mark

		p.mu.Lock()
		r, ok := p.blotter.apply(&reply)
		if answersQuery && !live {
			p.nextRef = reply.Ref
		}
		p.mu.Unlock()

		switch {
		case answersQuery:
			if !live {
				ready := p.event("ready")
				ready.Next, live = seq+1, true
				p.send(ready)
			}
			p.settled <- struct{}{}
		case ok && (live || p.from != 0 && seq >= p.from):
			r.Seq = seq
			p.send(r)
		}
	}
}

// ask sends a request. If that fails, the connection has ended, which receive finds out by itself.
func (p *port) ask(r ouch.Request, memo string) error {
	r = r.WithMemo(memo)
	if p.link.Send(r.Append(nil)) != nil {
		return errLoggedOut
	}
	return nil
}

// settle waits until all that was sent before has been answered and passed on, or the login has ended.
func (p *port) settle() {
	_ = p.ask(ouch.Request{Type: ouch.AccountQuery}, p.mark) // A failure shows as the end of the login.
	select {
	case <-p.settled:
	case <-p.done:
	}
}

func (p *port) logOut() {
	p.settle()
	p.leaving.Store(true)
	p.link.Close()
	<-p.done
}

// parseOrder reads an order, cross, amend or cancel.
func parseOrder(r request) (script.Request, error) {
	o, err := script.ParseRequest(r.op, r.pairs)
	switch {
	case err != nil:
		return o, err
	case o.ID == "" || len(o.ID) > ouch.MaxMemo:
		return o, fmt.Errorf("id: give 1 to %d bytes", ouch.MaxMemo)
	case enters(o) && strings.HasPrefix(o.ID, foreignMark):
		return o, fmt.Errorf("id: those that begin with %s stand for the orders of other programs", foreignMark)
	case o.Order.Broker != 0:
		return o, errors.New("broker: an order is always for the user's own broker, so leave this key out")
	}
	return o, nil
}

func enters(r script.Request) bool { return r.Kind == market.Enter || r.Kind == market.Cross }

// submit sends a request on. It waits only if replies that are still due may change what the request means.
func (p *port) submit(r script.Request) error {
	p.mu.Lock()
	o := p.blotter.byID[r.ID]
	inDoubt := o == nil || o.amending
	if enters(r) {
		inDoubt = o != nil
	}
	p.mu.Unlock()
	if inDoubt {
		p.settle()
	}
	if p.ended() {
		return errLoggedOut
	}

	p.mu.Lock()
	translated, refusal := p.translate(r)
	now := p.blotter.now
	p.mu.Unlock()
	if refusal != 0 {
		p.send(rejection(now, r.ID, refusal))
		return nil
	}
	return p.ask(translated, r.ID)
}

// translate is called with mu held, and with no amend of the order still unanswered.
func (p *port) translate(r script.Request) (ouch.Request, ouch.Reason) {
	o := p.blotter.byID[r.ID]
	switch {
	case enters(r) && o != nil:
		return ouch.Request{}, ouch.Reason(book.DuplicateID)
	case enters(r):
		return p.enter(r), 0
	case o == nil:
		return ouch.Request{}, ouch.Reason(book.UnknownOrder)
	case r.Kind == market.Cancel:
		cancel := ouch.NewCancel(o.key.ref)
		if o.key.channel != 0 {
			cancel.Options = cancel.Options.WithNumber(ouch.TagChannel, uint64(o.key.channel))
		}
		return cancel, 0
	case o.key.channel != 0: // A replace would use up a number that the channel's own client counts on.
		return ouch.Request{}, ouch.Reason(book.UnknownOrder)
	}
	o.amending = true
	amend := ouch.NewAmend(o.key.ref, p.takeRef(), r.Order.Price, r.Order.Qty)
	if r.Order.Stop != book.NoPrice {
		amend.Options = amend.Options.WithNumber(ouch.TagStopPrice, ouch.PriceField(r.Order.Stop))
	}
	return amend, 0
}

func (p *port) enter(r script.Request) ouch.Request {
	newRequest := ouch.NewOrder
	if r.Kind == market.Cross {
		newRequest = ouch.NewCross
	}
	entry := newRequest(p.takeRef(), market.NameOf(r.Symbol), r.Order)
	entry.ClOrdID = ouch.ClOrdIDOf(r.ID)
	p.blotter.add(&order{id: r.ID, key: orderKey{ref: entry.Ref}})
	return entry
}

func (p *port) takeRef() ouch.Ref {
	p.nextRef++
	return p.nextRef - 1
}
