package server

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/timer"
)

const midnight = 24 * book.Hour

// clock is the market's time of day. It stands still until it is started on a date, so that whatever has to be
// journaled first, after a recovery or at the start of a day, comes before the schedule's next step.
type clock struct {
	config.Clock
	wall    func() int64 // the Unix time in nanoseconds, for the sequencer alone
	unix    func() int64 // the same, for any goroutine
	alarm   *gateway.Alarm
	running atomic.Pointer[dayClock]

	setting sync.Mutex    // held to replace running
	reset   chan struct{} // receives when the operator has changed a test market's speed or time
}

// newClock returns the clock of a term. On a cluster's node it goes by the time that most of the nodes agree on.
func (s *Server) newClock() clock {
	if s.node != nil {
		return clock{Clock: s.config.Clock, wall: s.node.Now, unix: s.node.Now, reset: make(chan struct{}, 1)}
	}
	unix := func() int64 { return time.Now().UnixNano() }
	return clock{Clock: s.config.Clock, wall: timer.NewWall().Now, unix: unix, reset: make(chan struct{}, 1)}
}

type dayClock struct {
	date   book.Date
	scaled *timer.Scaled // of a test market
	speed  float64       // of scaled
	origin int64         // otherwise, the Unix time from which the wall clock counts
}

// now is the engine's Clock. It is zero until the date begins, as over a weekend, and stops short of the next midnight.
// It also waits at the time at which an order expires, until that order has been cancelled.
func (c *clock) now(date book.Date) book.Time {
	var t int64
	switch day := c.running.Load(); {
	case day == nil || day.date != date:
	case day.scaled != nil:
		t = day.scaled.Now()
	default:
		t = c.wall() - day.origin
	}
	return min(max(book.Time(t), 0), cmp.Or(c.alarm.At(), midnight), midnight-1)
}

// start runs the clock on a date. A test market's goes on from the time that the journal has reached, at the
// speed that it had the day before.
func (c *clock) start(date book.Date, reached book.Time) {
	c.setting.Lock()
	defer c.setting.Unlock()
	day := &dayClock{date: date, speed: c.Speed}
	if before := c.running.Load(); before != nil {
		day.speed = before.speed
	}
	if c.Simulated {
		day.scaled = timer.NewScaled(int64(max(c.Start, reached)), day.speed)
	} else {
		day.origin = originOf(date, c.Zone).UnixNano()
	}
	c.running.Store(day)
}

// originOf counts back from noon, so that on the day of a change to or from summer time the schedule still
// follows the clock on the wall.
func originOf(date book.Date, zone *time.Location) time.Time {
	year, month, day := date.Midnight(time.UTC).Date()
	return time.Date(year, month, day, 12, 0, 0, 0, zone).Add(-12 * time.Hour)
}

// read returns the time of a clock that was started, without bounds, and how long it has to midnight in real time.
// Any goroutine may call it.
func (c *clock) read() (now book.Time, left time.Duration) {
	day := c.running.Load()
	if day.scaled != nil {
		now = book.Time(day.scaled.Now())
	} else {
		now = book.Time(c.unix() - day.origin)
	}
	return now, c.inRealTime(midnight - now)
}

func (c *clock) timeOfDay() book.Time {
	now, _ := c.read()
	return now
}

// inRealTime returns how long the clock takes for a span. On a test market it gives an hour for anything longer.
func (c *clock) inRealTime(span book.Time) time.Duration {
	if !c.Simulated {
		return time.Duration(span)
	}
	return time.Duration(min(float64(span)/c.running.Load().speed, float64(time.Hour)))
}

// nextDay returns the trading day to start after a date, which is zero for a new journal. A real market
// passes over the days on which it was down.
func nextDay(c *config.Config, after book.Date, now time.Time) book.Date {
	today := book.DateOf(now.In(c.Clock.Zone))
	switch {
	case c.Clock.Simulated && after == 0 && c.Clock.Date != 0:
		return c.Clock.Date
	case after == 0, !c.Clock.Simulated && today > after:
		after = addDays(today, -1)
	}
	if c.Venue.Plain { // It is always open.
		return addDays(after, 1)
	}
	return c.Calendar.Next(after)
}

func addDays(d book.Date, days int) book.Date {
	return book.DateOf(d.Midnight(time.UTC).AddDate(0, 0, days))
}
