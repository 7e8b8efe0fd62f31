// Package watch is a terminal view of a market, drawn from its public feed alone.
package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
)

// Source gives a feed's messages. A live one is an *itch.Follower.
type Source interface {
	Next(context.Context) (itch.Message, error)
}

// Capture is a Source that can tell how many messages it has lacked so far.
type Capture interface {
	Lost() uint64
}

// Options say what to show.
type Options struct {
	Name   string // of the source
	Symbol string // the one to select, once it appears

	// A file is played at Speed times the market's own pace, or as fast as it can be read if that is zero.
	// What comes up to Start is not paced.
	Speed float64
	Start book.Time

	// Tell, if set, is called once the source is no longer being read, with whatever else the user should know.
	Tell func(notes []string)
}

// player reads the feed into a book, on a goroutine of its own.
type player struct {
	source  Source
	live    *itch.Follower // nil for a file
	capture Capture        // nil for any other source

	mu      sync.Mutex // guards the rest
	book    itch.Book
	clock   book.Time // how far a file may be played
	speed   float64
	paused  bool
	ended   bool
	skipped int       // messages that did not fit the book
	misfit  error     // why the first of them did not
	gap     bool      // of a live feed
	lost    uint64    // by a capture
	current time.Time // when a live feed was last caught up
}

func newPlayer(source Source, o Options) *player {
	live, _ := source.(*itch.Follower)
	capture, _ := source.(Capture)
	return &player{source: source, live: live, capture: capture, speed: o.Speed, clock: o.Start}
}

const (
	frameEvery = 50 * time.Millisecond
	// idleLimit is the longest that a file is left to stand still before the clock jumps to its next message.
	idleLimit = 2 * time.Second
)

// play reads a file to its end, or a live feed for ever.
func (p *player) play(ctx context.Context) error {
	for ctx.Err() == nil {
		// The slices let a live feed's status change between messages.
		slice, cancel := context.WithTimeout(ctx, 4*frameEvery)
		err := p.playSome(ctx, slice)
		cancel()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (p *player) playSome(ctx, slice context.Context) error {
	if p.live == nil {
		slice = ctx
	}
	for {
		m, err := p.source.Next(slice)
		if err == nil && p.live == nil {
			p.await(ctx, m)
		}
		p.take(m, err)
		switch {
		case slice.Err() != nil:
			return nil
		case p.live != nil && (err == io.EOF || errors.As(err, new(*itch.GapError))):
			// The next session follows, and a gap shows in the status for as long as it matters.
		case err != nil:
			return err
		}
	}
}

// readUntil reads a file without pauses, up to a time or, if that is zero, to its end.
func (p *player) readUntil(ctx context.Context, until book.Time) error {
	for ctx.Err() == nil {
		m, err := p.source.Next(ctx)
		if err == nil && until != 0 && m.Head().Time > until {
			return nil
		}
		p.take(m, err)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// catchUp reads a live feed until it is current, has ended or has lost messages for good.
func (p *player) catchUp(ctx context.Context) error {
	for !p.ended && p.current.IsZero() {
		slice, cancel := context.WithTimeout(ctx, frameEvery)
		m, err := p.source.Next(slice)
		cancel()
		p.take(m, err)
		switch {
		case errors.As(err, new(*itch.GapError)):
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil && err != io.EOF && !errors.Is(err, context.DeadlineExceeded):
			return err
		}
	}
	return nil
}

// take applies what Next returned.
func (p *player) take(m itch.Message, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		p.apply(m)
	}
	if p.capture != nil {
		p.lost = p.capture.Lost()
	}
	if err == nil || err == io.EOF {
		p.ended = err == io.EOF
	}
	if p.live != nil {
		p.gap = p.live.GapOpen()
		if p.live.CaughtUp() {
			p.current = time.Now()
		}
	}
}

func (p *player) apply(m itch.Message) {
	if err := p.book.Apply(m); err != nil {
		p.skipped++
		p.misfit = cmp.Or(p.misfit, err)
	}
}

// await runs a file's clock up to the time of its next message.
func (p *player) await(ctx context.Context, next itch.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	due := next.Head().Time
	event, isEvent := next.(*itch.SystemEvent)
	newDay := isEvent && event.Event == 'O' && p.book.Time != 0 || due < p.book.Time-book.Hour
	if p.book.Time == 0 && p.clock < due || newDay {
		p.clock = due
	}
	for idle := time.Duration(0); ctx.Err() == nil && p.clock < due; {
		if !p.paused && (p.speed == 0 || idle >= idleLimit) {
			p.clock = due
			return
		}
		p.mu.Unlock()
		start := time.Now()
		time.Sleep(frameEvery / 2)
		p.mu.Lock()
		if slept := time.Since(start); !p.paused {
			idle += slept
			p.clock += book.Time(min(float64(slept)*p.speed, float64(24*book.Hour)))
		}
	}
}

// now returns the market's time on the screen.
func (p *player) now() book.Time {
	if p.live != nil || p.ended {
		return p.book.Time
	}
	return p.clock
}

// status says how the feed stands, and whether that is bad news.
func (p *player) status() (text string, alarm bool) {
	switch {
	case p.gap:
		return "GAP: messages missing", true
	case p.ended:
		text = "ended"
	case p.live != nil && time.Since(p.current) < time.Second:
		text = "live"
	case p.live != nil:
		return "waiting for the feed", true
	case p.paused:
		text = "paused"
	case p.speed == 0:
		text = "full speed"
	default:
		text = fmt.Sprintf("speed %.6gx", p.speed)
	}
	if p.lost > 0 {
		text += fmt.Sprintf(", GAP: %d missing", p.lost)
	}
	if p.skipped > 0 {
		text += fmt.Sprintf(", %d skipped", p.skipped)
	}
	return text, p.lost > 0 || p.skipped > 0
}
