package sandbox

import (
	"context"
	"errors"
	"io"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/market"
)

// flowError is a fault of the file that is replayed.
type flowError struct{ error }

func (e flowError) Unwrap() error { return e.error }

// replay is a place in a flow. It lasts from day to day.
type replay struct {
	flow  script.Flow // nil once it has ended
	close func()
	next  market.Command
}

// start opens the flow, reads up to the start of its first day, and returns the venue that it names, unless that
// is no preset.
func (r *replay) start(open func() (script.Flow, func(), error)) (venueName string, err error) {
	if r.flow, r.close, err = open(); err != nil {
		r.flow = nil
		return "", flowError{err}
	}
	for err = r.advance(); err == nil && r.flow != nil && r.next.Kind != market.NewDay; err = r.advance() {
		if r.next.Kind == market.ChangeVenue {
			venueName, _ = venue.AsPreset(r.next.VenueWith(r.flow.Appendage()))
		}
	}
	return venueName, err
}

func (r *replay) advance() (err error) {
	if r.next, err = r.flow.Next(); err == nil {
		return nil
	}
	r.stop()
	if err == io.EOF {
		return nil
	}
	return flowError{err}
}

func (r *replay) stop() {
	if r.flow != nil {
		r.close()
		r.flow = nil
	}
}

// inDay reports whether the next command belongs to the day that is being played.
func (r *replay) inDay() bool { return r.flow != nil && r.next.Kind != market.NewDay }

// nextDay passes over what is left of a day and enters the next, which after the last is the first again.
func (r *replay) nextDay(open func() (script.Flow, func(), error)) (err error) {
	for err == nil && r.inDay() {
		err = r.advance()
	}
	if err == nil && r.flow == nil {
		_, err = r.start(open)
	}
	if err == nil && r.flow != nil {
		err = r.advance()
	}
	return err
}

// replayedDay sends one day of a flow, each command when the market's clock reaches its time.
type replayedDay struct {
	*Sandbox
	floor *floor
	date  book.Date
	begun bool
	last  *client.Desk // that took the last command

	unlistedTold int
}

func (d *replayedDay) step(ctx context.Context, now book.Time) error {
	if d.begun {
		return d.playUntil(ctx, now)
	}
	d.begun = true
	if err := d.replay.nextDay(d.Replay); err != nil {
		return err
	}
	if d.replay.flow != nil {
		d.floor.rejected = d.rejectionLogger(d.replay.flow.Names())
	}
	d.log.Info("replaying", "up_to", d.Start.String())
	// What comes before the start is hurried through a minute at a time, so that it meets the right sessions.
	for d.replay.inDay() && d.replay.next.Time < d.Start {
		minute := d.replay.next.Time / book.Minute * book.Minute
		if err := d.skipTo(ctx, minute); err != nil {
			return err
		}
		if err := d.playUntil(ctx, min(minute+book.Minute, d.Start)-1); err != nil {
			return err
		}
	}
	return d.skipTo(ctx, d.Start)
}

// rejectionLogger logs the day's first rejections of each reason, and then a sample, so that they cannot flood the log.
func (d *replayedDay) rejectionLogger(names *script.Names) func(id book.OrderID, reason, message string) {
	const first, every = 10, 1000
	counts := map[string]int{}
	return func(id book.OrderID, reason, message string) {
		counts[reason]++
		if count := counts[reason]; count <= first || count%every == 0 {
			d.log.Warn("a replayed command was rejected", "id", names.ID(id), "reason", reason, "count", count, "message", message)
		}
	}
}

// tellUnlisted says how to list the symbols that the flow has used without listing them, each once.
func (d *replayedDay) tellUnlisted(names *script.Names) {
	unlisted := names.Unlisted()
	for _, u := range unlisted[d.unlistedTold:] {
		d.log.Warn("a replayed symbol was not listed", "sym", u.Name, "advice", u.Advice)
	}
	d.unlistedTold = len(unlisted)
}

func (d *replayedDay) skipTo(ctx context.Context, to book.Time) error {
	if err := d.floor.settle(); err != nil {
		return err
	}
	if _, lasts := d.timeOn(d.date); !lasts {
		return errors.New("the day is over")
	}
	if err := d.server.SkipTo(ctx, to); !errors.Is(err, admin.ErrTimePassed) {
		return err
	}
	return nil
}

func (d *replayedDay) playUntil(ctx context.Context, until book.Time) error {
	for r := &d.replay; r.inDay() && r.next.Time <= until; {
		if err := d.play(ctx, r.next); err != nil {
			return err
		}
		if err := r.advance(); err != nil {
			return err
		}
	}
	return nil
}

// play sends a trader's command through the gateway, and carries out an operator's.
func (d *replayedDay) play(ctx context.Context, c market.Command) (err error) {
	flow := d.replay.flow
	d.floor.symbols[c.Symbol] = flow.Names().Symbol(c.Symbol)
	if c.Symbol == 0 {
		d.tellUnlisted(flow.Names())
	}
	switch c.Kind {
	case market.List:
		var refusal book.Reason
		refusal, err = d.server.AddSymbol(ctx, c.Listing())
		if refusal != 0 && refusal != book.DuplicateSymbol { // After the first day it is there already.
			d.log.Warn("a replayed symbol was not listed", "sym", d.floor.symbols[c.Symbol], "advice", refusal.Message())
		}
	case market.Enter, market.Cross, market.Amend, market.Cancel:
		err = d.send(c)
	case market.Away, market.Halt, market.Resume, market.Eligible:
		number, listed := d.server.Symbol(d.floor.symbols[c.Symbol])
		if !listed {
			return nil
		}
		c.Symbol = number
		if err = d.turnTo(nil); err == nil {
			_, err = d.server.Submit(ctx, c)
		}
	case market.Relist, market.Delist, market.CancelErroneous, market.BreakTrade:
		d.log.Warn("the replay leaves out an operator's correction; give it with lastcall admin", "time", c.Time.String())
	}
	return err
}

func (d *replayedDay) send(c market.Command) error {
	// If an id is used again, the report of the earlier order's end must not be taken for that of the new one.
	if (c.Kind == market.Enter || c.Kind == market.Cross) && d.floor.follows(c.ID) {
		if err := d.floor.settle(); err != nil {
			return err
		}
	}
	if err := d.turnTo(d.floor.deskOf(&c)); err != nil {
		return err
	}
	d.floor.Send(c)
	return d.floor.err
}

// turnTo keeps the flow in order. One connection could overtake another, so the last one's answers come first.
func (d *replayedDay) turnTo(desk *client.Desk) (err error) {
	if d.last != nil && d.last != desk {
		_, err = d.last.Settle()
	}
	d.last = desk
	return err
}
