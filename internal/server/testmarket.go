package server

import (
	"context"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/timer"
)

// This file holds what can be done to a test market alone: changes to its clock, and staged faults.

// testTerm returns the term, if it leads a test market.
func (s *Server) testTerm() (*term, error) {
	if !s.config.Clock.Simulated {
		return nil, admin.ErrWallClock
	}
	return s.leader()
}

// SetSpeed changes the speed of the clock, for as long as this term lasts.
func (s *Server) SetSpeed(_ context.Context, speed float64) error {
	t, err := s.testTerm()
	if err != nil {
		return err
	}
	t.clock.setting.Lock()
	defer t.clock.setting.Unlock()
	t.clock.runFrom(t.clock.timeOfDay(), speed)
	return nil
}

// SkipTo moves the clock ahead, and returns once the market has caught up with it.
func (s *Server) SkipTo(ctx context.Context, to book.Time) error {
	t, err := s.testTerm()
	if err != nil {
		return err
	}
	date, err := t.clock.skipTo(to)
	for err == nil {
		var reached book.Time
		if to < midnight {
			reached, err = t.catchUp(ctx)
		}
		if err != nil || reached >= to || book.Date(t.opened.Load()) > date {
			break
		}
		err = sleep(ctx, time.Millisecond) // Orders are expiring on the way, or the day is ending.
	}
	return err
}

// skipTo returns the date on which it moved the clock.
func (c *clock) skipTo(to book.Time) (book.Date, error) {
	c.setting.Lock()
	defer c.setting.Unlock()
	if to < min(c.timeOfDay(), midnight) {
		return 0, admin.ErrTimePassed
	}
	day := c.running.Load()
	c.runFrom(to, day.speed)
	return day.date, nil
}

// runFrom must be called with setting held.
func (c *clock) runFrom(now book.Time, speed float64) {
	c.running.Store(&dayClock{date: c.running.Load().date, scaled: timer.NewScaled(int64(now), speed), speed: speed})
	select {
	case c.reset <- struct{}{}:
	default:
	}
}

// Today returns the date and the time of a test market, and whether that day has opened and not yet ended.
func (s *Server) Today() (date book.Date, now book.Time, open bool) {
	t, err := s.testTerm()
	if err != nil {
		return 0, 0, false
	}
	day := t.clock.running.Load()
	now = book.Time(day.scaled.Now())
	return day.date, now, book.Date(t.opened.Load()) == day.date && now < midnight
}

// TailFeed returns a follower of the public feed, which calls seen for each message.
func (s *Server) TailFeed(seen func(itch.Message)) (*feed.Tail, error) {
	t, err := s.testTerm()
	if err != nil {
		return nil, err
	}
	return t.feed.Tail(seen), nil
}

// LosePackets leaves the next few packets out of the live feed.
func (s *Server) LosePackets(n int) error {
	t, err := s.testTerm()
	if err == nil {
		t.feed.Lose(n)
	}
	return err
}

// DropConnections cuts the order-entry connections of all users but those that are spared.
func (s *Server) DropConnections(ctx context.Context, spared func(user string) bool) error {
	t, err := s.testTerm()
	if err != nil {
		return err
	}
	for _, u := range *s.users.Load() {
		if spared(u.Name) {
			continue
		}
		if t.fix != nil {
			t.fix.Drop(u.Name)
		}
		if err := t.engine.Inspect(ctx, func() { t.gateway.Drop(u.Name) }); err != nil {
			return err
		}
	}
	return nil
}
