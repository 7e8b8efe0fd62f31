package localcluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// Trader sends buys and sells that fill each other, and checks that each is accepted and filled exactly once.
type Trader struct {
	session *client.Session
	listing market.Listing
	observe func(*ouch.Reply) // optional

	sent, accepted, filled int
	lastAccepted           ouch.Ref
}

func ouchListener(l config.Listen) string { return l.OUCH }

// Sent returns the number of its requests so far.
func (t *Trader) Sent() int { return t.sent }

// Close ends its session.
func (t *Trader) Close() { t.session.Close() }

// NewTrader logs one in to whichever node leads.
func (c *Cluster) NewTrader(ctx context.Context) (*Trader, error) {
	first := c.Nodes[0].Config
	session, err := client.Open(ctx, client.Options{
		Addresses: c.Addresses(ouchListener), User: first.Users[0].Name, Password: first.Users[0].Password, Patience: startLimit,
	})
	return &Trader{session: session, listing: first.Symbols[0].Listing}, err
}

// Trade keeps about window orders unanswered while more says so, and then waits for all to be filled.
func (t *Trader) Trade(window int, more func() bool) error {
	defer time.AfterFunc(startLimit, t.session.Close).Stop()
	var r client.Received
	for sending := true; sending || t.filled < t.sent; {
		if sending && t.sent-t.accepted <= window/2 {
			for sending = more(); sending && t.sent-t.accepted < window; t.sent += 2 {
				for _, side := range [...]book.Side{book.Buy, book.Sell} {
					order := ouch.NewOrder(t.session.Ref(), t.listing.Name, book.Order{Side: side, Qty: 100, Price: t.listing.PrevClose})
					t.session.Queue(&order, 0)
				}
			}
			t.session.Flush()
			continue
		}
		if err := t.session.Receive(&r); err != nil {
			return fmt.Errorf("%d orders were sent, %d accepted and %d filled: %w", t.sent, t.accepted, t.filled, err)
		}
		if err := t.take(&r.Reply); err != nil {
			return err
		}
	}
	return nil
}

func (t *Trader) take(r *ouch.Reply) error {
	if t.observe != nil {
		t.observe(r)
	}
	switch {
	case r.Type == ouch.Accepted && (t.accepted == 0 || r.Ref == t.lastAccepted+1):
		t.accepted, t.lastAccepted = t.accepted+1, r.Ref
	case r.Type == ouch.Executed && r.Qty == 100 && t.filled < t.accepted:
		t.filled++
	case r.Type != ouch.System:
		return fmt.Errorf("after order %d was accepted came a reply of type %c for order %d", t.lastAccepted, r.Type, r.Ref)
	}
	return nil
}

// errMissed says that the server which was struck had just ceased to lead.
var errMissed = errors.New("the blow did not interrupt trading")

// outage trades, strikes a blow in mid-flow, and returns how long it then took for an order to be accepted by a
// server that the trader had to find.
func (t *Trader) outage(strike func() error) (took time.Duration, err error) {
	const window, warmUp, patience = 64, 500, 5 * time.Second
	var struck time.Time
	var strikeErr error
	start, logins, sentSince := t.sent, 0, 0
	err = t.Trade(window, func() bool {
		switch {
		case t.sent-start < warmUp:
		case struck.IsZero():
			struck, logins, sentSince = time.Now(), t.session.Reconnections(), t.sent
			strikeErr = strike()
		case took == 0 && t.accepted > sentSince && t.session.Reconnections() > logins:
			took, sentSince = time.Since(struck), t.sent
		case took == 0 && t.session.Reconnections() == logins && time.Since(struck) > patience:
			strikeErr = errMissed
		}
		return strikeErr == nil && (took == 0 || t.sent-sentSince < warmUp)
	})
	return took, cmp.Or(err, strikeErr)
}

// Failover kills or pauses the leader under load, times the outage, and then brings that node back.
func (c *Cluster) Failover(ctx context.Context, t *Trader, signal syscall.Signal) (time.Duration, error) {
	victim, err := c.Settle(ctx)
	if err != nil {
		return 0, err
	}
	took, err := t.outage(func() error { return victim.Signal(signal) })
	missed := err == errMissed
	switch {
	case err != nil && !missed:
	case signal == syscall.SIGSTOP:
		err = victim.Signal(syscall.SIGCONT)
	default:
		<-victim.Exited()
		err = victim.Start()
	}
	if missed && err == nil {
		return c.Failover(ctx, t, signal)
	}
	return took, err
}
