// Package watch is a terminal view of a market, drawn from its public feed alone.
package watch

import (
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

// Options say what to show.
type Options struct {
	Name   string // of the source
	Symbol string // the one to select, once it appears

	// A file is played at Speed times the market's own pace, or as fast as it can be read if that is zero.
	// What comes up to Start is not paced.
	Speed float64
	Start book.Time
}

// player reads the feed into a book, on a goroutine of its own.
type player struct {
	source Source
	live   *itch.Follower // nil for a file

	mu      sync.Mutex // guards the rest
	book    itch.Book
	clock   book.Time // how far a file may be played
	speed   float64
	paused  bool
	ended   bool
	skipped int       // messages that did not fit the book
	gap     bool      // of a live feed
	current time.Time // when a live feed was last caught up
}

func newPlayer(source Source, o Options) *player {
	live, _ := source.(*itch.Follower)
	return &player{source: source, live: live, speed: o.Speed, clock: o.Start}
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
			p.await(ctx, m.Head().Time)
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

// take applies what Next returned.
func (p *player) take(m itch.Message, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil && p.book.Apply(m) != nil {
		p.skipped++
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

// await runs a file's clock up to the time of its next message.
func (p *player) await(ctx context.Context, due book.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	newDay := due < p.book.Time-book.Hour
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
	if p.skipped > 0 {
		return fmt.Sprintf("%s, %d skipped", text, p.skipped), true
	}
	return text, false
}
