package server

import (
	"context"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// expiryRetry is how long an expired order that the market would not let go stays before the next try.
const expiryRetry = 10 * book.Second

// awaitMidnight returns when the day is over, and meanwhile cancels the orders that expire at a time of day.
// In a cluster it also begins the drop copies that had to wait for an upgrade.
func (t *term) awaitMidnight(ctx context.Context) (err error) {
	copiesHeldBack := t.node != nil
	for now, left := t.clock.read(); left > 0; now, left = t.clock.read() {
		wait := min(left, time.Second) // The wall clock may be set meanwhile.
		if at := t.gateway.Alarm.At(); at != 0 {
			wait = min(wait, t.clock.inRealTime(at-now))
		}
		select {
		case <-time.After(wait):
		case <-t.gateway.Alarm.Changed():
		case <-t.clock.reset:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := t.expireOrders(ctx); err != nil {
			return err
		}
		if copiesHeldBack {
			copiesHeldBack, err = t.retryDropCopies(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// expireOrders cancels the orders whose time has come. The market's clock waits at each such time, so nothing that
// is stamped later can trade with them, not even a call that a recovery catches up on.
func (t *term) expireOrders(ctx context.Context) error {
	alarm := &t.gateway.Alarm
	for at := alarm.At(); at != 0 && at <= min(t.clock.timeOfDay(), midnight-1); at = alarm.At() {
		// The sequencer's clock may be a hair behind, and a call at this very time must come before the cancel.
		reached, err := t.catchUp(ctx)
		if err != nil {
			return err
		}
		if reached < at {
			continue
		}
		var due []book.OrderID
		if err := t.engine.Inspect(ctx, func() { due = t.gateway.Expired(at) }); err != nil {
			return err
		}
		for _, id := range due {
			if err := t.engine.Post(ctx, &market.Command{Kind: market.Cancel, ID: id}, nil); err != nil {
				return err
			}
		}
		if err := t.tick(ctx); err != nil { // It returns once all before it has been released.
			return err
		}
		if err := t.engine.Inspect(ctx, func() { t.gateway.ResetAlarm(at, at+expiryRetry) }); err != nil {
			return err
		}
	}
	return nil
}

// catchUp runs the steps of the schedule that are due, and returns the market's time.
func (t *term) catchUp(ctx context.Context) (reached book.Time, err error) {
	if err := t.tick(ctx); err != nil {
		return 0, err
	}
	err = t.engine.Query(ctx, func(m *market.Market) { reached = m.Now() })
	return reached, err
}
