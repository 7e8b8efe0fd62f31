package server

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/web"
)

func (t *term) startWeb() error {
	listener, err := bind("web", &t.listen.Web)
	if listener == nil {
		return err
	}
	t.closers = append(t.closers, web.Serve(listener, web.Options{
		Origins: t.config.Web.Origins, Viewers: t.config.Capacity.Connections, Log: t.log,
		Connect: t.gateway.Connect, Feed: t.feed, Now: t.runningTime, MOCDue: t.mocDue, Test: t.config.Clock.Simulated,
	}))
	return nil
}

// runningTime returns the market's time of day, or zero while its clock has not been started, as on a follower.
func (t *term) runningTime() book.Time {
	if t.clock.running.Load() == nil {
		return 0
	}
	return min(max(t.clock.timeOfDay(), 0), midnight-1)
}

// mocDue goes by the configured venue until the term leads, and has looked up the day's own.
func (t *term) mocDue(date book.Date) book.Time {
	venue := cmp.Or(t.venue.Load(), &t.config.Venue)
	return t.config.Calendar.MOCDue(*venue, date)
}
