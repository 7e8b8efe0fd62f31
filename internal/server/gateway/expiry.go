package gateway

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
)

// Alarm holds a time no later than that of the day's next timed expiry. The market knows only dates, so the server
// stops the market's clock at this time until it has cancelled what is due. Any goroutine may read it.
type Alarm struct {
	at      atomic.Int64 // zero for none
	changed chan struct{}
}

// At returns the time, or zero if no order expires at a time of today.
func (a *Alarm) At() book.Time { return book.Time(a.at.Load()) }

// Changed receives when the time has become earlier.
func (a *Alarm) Changed() <-chan struct{} { return a.changed }

func (a *Alarm) advanceTo(at book.Time) {
	if set := a.At(); set != 0 && set <= at {
		return
	}
	a.at.Store(int64(at))
	select {
	case a.changed <- struct{}{}:
	default:
	}
}

// watchExpiry notes an order that is to be cancelled at a time of today.
func (l *Ledger) watchExpiry(o *order) {
	if at := l.annexes[o.id].expireAt; at != 0 && o.terms.Expire == l.day {
		l.expiring[o.id] = at
		l.Alarm.advanceTo(at)
	}
}

// Expired returns the live orders whose time has come by now.
func (l *Ledger) Expired(now book.Time) []book.OrderID {
	ids := slices.Sorted(maps.Keys(l.expiring))
	return slices.DeleteFunc(ids, func(id book.OrderID) bool { return l.expiring[id] > now })
}

// ResetAlarm sets the alarm anew after the orders that were due by now have been cancelled. Those that the market
// would not let go, as in an extension, are due again at retry.
func (l *Ledger) ResetAlarm(now, retry book.Time) {
	var next book.Time
	for _, at := range l.expiring {
		if at <= now {
			at = retry
		}
		if next == 0 || at < next {
			next = at
		}
	}
	l.Alarm.at.Store(int64(next))
}
