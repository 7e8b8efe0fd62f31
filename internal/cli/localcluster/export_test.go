package localcluster

import (
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// Observe has a function see every reply to the trader.
func (t *Trader) Observe(f func(*ouch.Reply)) { t.observe = f }

func (t *Trader) Send(orders int) error {
	goal := t.sent + orders
	return t.Trade(64, func() bool { return t.sent < goal })
}

// TradeUntil paces itself, so that what it leaves to be checked does not grow with the speed of the machine.
func (t *Trader) TradeUntil(done *atomic.Bool) error {
	return t.Trade(16, func() bool {
		time.Sleep(time.Millisecond)
		return !done.Load()
	})
}

var (
	FreePorts = freePorts
	Load      = load
)
