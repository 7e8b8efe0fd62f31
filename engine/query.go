package engine

import (
	"context"
	"sync/atomic"

	"github.com/lastcall/lastcall/market"
)

// Query runs f on the market's thread, between two commands, and waits for it. The market waits too, so f should be
// quick, and it must change nothing. It may see commands that are not yet durable. Any goroutine but the engine's own
// may call it, also after Run has returned. After an error, f has not run and will not.
func (e *Engine) Query(ctx context.Context, f func(*market.Market)) error {
	return e.send(ctx, e.market.mail, func() { f(e.market.market) })
}

// Inspect does for the sinks what Query does for the market. It runs f on the release stage's thread, after a Flush.
func (e *Engine) Inspect(ctx context.Context, f func()) error { return e.send(ctx, e.release.mail, f) }

// mailbox holds the functions that wait to run on a stage's thread.
type mailbox chan *call

type call struct {
	f     func()
	taken atomic.Bool // by the stage to run it, or by the caller to withdraw it
	done  chan struct{}
}

func newMailbox() mailbox { return make(mailbox, 16) }

func (m mailbox) waiting() bool { return len(m) > 0 }

// serve runs at most one function, so that orders get their turn between any two.
func (m mailbox) serve() int {
	if !m.waiting() {
		return 0
	}
	if c := <-m; !c.taken.Swap(true) {
		c.f()
		close(c.done)
	}
	return 1
}

func (e *Engine) send(ctx context.Context, m mailbox, f func()) error {
	c := &call{f: f, done: make(chan struct{})}
	select {
	case m <- c:
		e.Wake()
	case <-e.done:
	case <-ctx.Done():
	}
	select {
	case <-c.done:
	case <-e.done:
	case <-ctx.Done():
	}
	if c.taken.Swap(true) {
		<-c.done
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	e.retired.Lock()
	defer e.retired.Unlock()
	f()
	return nil
}
