package localcluster

import (
	"context"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// Trader opens the benchmark's trader to the tests, which are outside the package because they hold the program.
type Trader struct {
	*trader
	cluster *Cluster
}

func (c *Cluster) NewTrader(ctx context.Context, observe func(*ouch.Reply)) (Trader, error) {
	t, err := c.newTrader(ctx)
	t.observe = observe
	return Trader{t, c}, err
}

func (t Trader) Trade(orders int) error {
	goal := t.sent + orders
	return t.trade(64, func() bool { return t.sent < goal })
}

// TradeUntil paces itself, so that what it leaves to be checked does not grow with the speed of the machine.
func (t Trader) TradeUntil(done *atomic.Bool) error {
	return t.trade(16, func() bool {
		time.Sleep(time.Millisecond)
		return !done.Load()
	})
}

func (t Trader) Failover(ctx context.Context, signal syscall.Signal) (time.Duration, error) {
	return t.cluster.failover(ctx, t.trader, signal)
}

func (t Trader) Sent() int { return t.sent }
func (t Trader) Close()    { t.session.Close() }

var (
	FreePorts = freePorts
	Load      = load
)
