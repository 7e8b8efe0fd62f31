// Package sandbox puts traders into a test market. They are users like any other: their orders come in over OUCH,
// and they know the market from its public feed.
package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
)

// Options say what happens in a sandbox. The zero value is the demo market as its file has it, with traders.
type Options struct {
	Venue     string    // a name and any overrides; empty for the file's
	Start     book.Time // zero for the file's
	Speed     float64   // zero for the file's
	Seed      uint64
	Scenarios []Scenario
	// Replay, if set, opens a flow to play in place of the traders' own. It is called again when that has ended.
	Replay func() (flow script.Flow, close func(), err error)

	faultEvery time.Duration // zero for faultInterval
}

// Sandbox is a market's configuration, and what is to be played in it.
type Sandbox struct {
	Options
	// Config is for the server. Its clock all but stands still until the traders are ready.
	Config *config.Config

	traders []config.User
	server  *server.Server
	log     *slog.Logger
	replay  replay
}

const (
	// stepEvery is how often the traders look at the market, in real time.
	stepEvery = 20 * time.Millisecond
	// nightLasts gives clients a moment to see the day's last orders expire, before their sessions end.
	nightLasts = 2 * time.Second
	// rollTakes bounds the time from the first sign of a day's end to the clock's showing it.
	rollTakes = time.Second
)

// player is a day's source of orders.
type player interface {
	// step sends what is due. After its first call the market is fit to be shown.
	step(ctx context.Context, now book.Time) error
}

// Run plays day after day in a server that was started with Config, until ctx ends. It calls ready once there is
// someone to trade with. With afresh it passes over what is left of the server's present day.
func (s *Sandbox) Run(ctx context.Context, host *server.Server, log *slog.Logger, afresh bool, ready func()) error {
	s.server, s.log = host, log
	defer s.replay.stop()
	if afresh {
		if err := host.SkipTo(ctx, admin.Tomorrow); err != nil {
			return err
		}
	}
	ctx, stop := context.WithCancelCause(ctx)
	var faults sync.WaitGroup
	defer faults.Wait()
	defer stop(nil)
	release := sync.OnceValue(func() error {
		faults.Go(func() { stop(s.stageFaults(ctx)) })
		defer ready()
		return host.SetSpeed(ctx, s.Speed)
	})
	for played := book.Date(0); ctx.Err() == nil; {
		date, _, open := host.Today()
		if !open || date == played {
			pause(ctx, stepEvery)
			continue
		}
		played = date
		err := s.playDay(ctx, date, release)
		if _, bad := errors.AsType[flowError](err); bad {
			return err
		}
		if err != nil && !s.endsSoon(ctx, date) {
			return fmt.Errorf("the sandbox's traders: %w", err)
		}
	}
	return context.Cause(ctx)
}

// endsSoon reports whether a day is over or about to be. Whatever the traders were doing then fails, and rightly.
func (s *Sandbox) endsSoon(ctx context.Context, date book.Date) bool {
	for start := time.Now(); time.Since(start) < rollTakes; pause(ctx, stepEvery) {
		if _, lasts := s.timeOn(date); !lasts || ctx.Err() != nil {
			return true
		}
	}
	return false
}

// timeOn returns the market's time, and whether it is still that date.
func (s *Sandbox) timeOn(date book.Date) (now book.Time, lasts bool) {
	today, now, open := s.server.Today()
	return now, open && today == date
}

func (s *Sandbox) playDay(ctx context.Context, date book.Date, begun func() error) error {
	floor, err := openFloor(ctx, s.server.Listen().OUCH, s.traders)
	if err != nil {
		return err
	}
	defer floor.close()
	feed, err := newTape(s.server)
	if err != nil {
		return err
	}
	var orders player = s.newTraders(floor, feed, date)
	if s.Replay != nil {
		orders = &replayedDay{Sandbox: s, floor: floor, date: date}
	}
	halts := halter{Sandbox: s, feed: feed}
	nightSince := time.Now()
	for first := true; ctx.Err() == nil; first = false {
		if err := feed.Follow(ctx); err != nil {
			return err
		}
		now, lasts := s.timeOn(date)
		if !lasts {
			return nil
		}
		if err := cmp.Or(halts.step(ctx, first), orders.step(ctx, now), floor.err); err != nil {
			return err
		}
		if first {
			if err := floor.settle(); err != nil {
				return err
			}
			if err := begun(); err != nil {
				return err
			}
		}
		switch {
		case !feed.ordersClosed:
			nightSince = time.Now()
		case time.Since(nightSince) > nightLasts:
			return s.server.SkipTo(ctx, admin.Tomorrow)
		}
		pause(ctx, stepEvery)
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
