package engine

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// Input is a ring into the sequencer, for one goroutine or step. Its records keep their order.
type Input struct {
	_         [cpu.Pad]byte
	engine    *Engine
	ring      *ring.Ring
	unflushed int
	_         [cpu.Pad]byte
}

// NewInput adds an input. It panics once the engine has started.
func (e *Engine) NewInput() *Input {
	e.mustNotHaveStarted("NewInput")
	in := &Input{engine: e, ring: ring.New(max(e.config.RingBytes, minRecordRing), 1)}
	e.sequencer.inputs = append(e.sequencer.inputs, in.ring.Reader(0))
	return in
}

// Offer copies a command and its note into the ring, to be sequenced after the next Flush. A nil command makes a
// note-only record. It reports false if the ring is full or the engine is stopping, and never blocks or allocates.
// It panics at a note over MaxNote.
func (in *Input) Offer(c *market.Command, note []byte) bool {
	if len(note) > MaxNote {
		panic(longNote(note))
	}
	return in.offer(c, note, 0)
}

func longNote(note []byte) error {
	return fmt.Errorf("a note of %d bytes, where %d is the most", len(note), MaxNote)
}

func (in *Input) offer(c *market.Command, note []byte, f flags) bool {
	if in.engine.stopping.Load() {
		return false
	}
	message := in.ring.Claim(entrySize + len(note))
	if message == nil {
		in.Flush()
		return false
	}
	e, room := entryOf(message)
	if c == nil {
		e.command, f = market.Command{}, f|noteOnly
	} else {
		e.command = *c
	}
	e.envelope = envelope{flags: f}
	if len(note) > 0 {
		copy(room, note)
	}
	in.unflushed++
	return true
}

// Flush publishes all that was offered.
func (in *Input) Flush() {
	if in.unflushed > 0 {
		in.unflushed = 0
		in.ring.Publish()
		in.engine.Wake()
	}
}

// Put is an Offer that waits for room, so a step must not call it. It flushes each full batch;
// the caller flushes the last.
func (in *Input) Put(c *market.Command, note []byte) error {
	if len(note) > MaxNote {
		return longNote(note)
	}
	var wait backoff
	for !in.offer(c, note, 0) {
		if in.engine.stopping.Load() {
			return in.engine.refusal()
		}
		wait.pause()
	}
	if in.unflushed >= in.engine.config.Batch {
		in.Flush()
	}
	return nil
}

// backoff waits for room in a ring. It yields at first, because the shortest sleep outlasts a whole ring of work.
type backoff struct{ since time.Time }

func (b *backoff) pause() {
	if b.since.IsZero() {
		b.since = time.Now()
	}
	if time.Since(b.since) < parkTime/4 {
		runtime.Gosched()
	} else {
		time.Sleep(parkTime / 4)
	}
}

// sharedInput is the input of Post and Submit, which take turns at it.
type sharedInput struct {
	input *Input
	turn  chan struct{}
	// replies has a channel for each awaited record, in the records' order.
	replies chan chan []market.Event
}

func newSharedInput(e *Engine) *sharedInput {
	return &sharedInput{e.NewInput(), make(chan struct{}, 1), make(chan chan []market.Event, maxAwaited)}
}

// Post sends a command, or with a nil command only a note, and waits for room but not for the result.
// Any goroutine but the engine's own may call it. Posts and Submits are sequenced in the order of their calls.
func (e *Engine) Post(ctx context.Context, c *market.Command, note []byte) error {
	return e.shared.send(ctx, c, note, nil)
}

// Submit is a Post that waits until its record is durable and the sinks are flushed, and returns its events.
// After an error the command may still have taken effect.
func (e *Engine) Submit(ctx context.Context, c *market.Command, note []byte) ([]market.Event, error) {
	reply := make(chan []market.Event, 1)
	if err := e.shared.send(ctx, c, note, reply); err != nil {
		return nil, err
	}
	select {
	case events := <-reply:
		return events, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-e.done:
		if len(reply) > 0 {
			return <-reply, nil
		}
		return nil, e.refusal()
	}
}

func (s *sharedInput) send(ctx context.Context, c *market.Command, note []byte, reply chan []market.Event) error {
	if len(note) > MaxNote {
		return longNote(note)
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	var f flags
	if reply != nil {
		f = awaited
	}
	for wait := (backoff{}); ; wait.pause() {
		switch e := s.input.engine; {
		case ctx.Err() != nil:
			return ctx.Err()
		case e.stopping.Load():
			return e.refusal()
		case len(s.replies) < maxAwaited && s.input.offer(c, note, f):
			if reply != nil {
				s.replies <- reply
			}
			s.input.Flush()
			return nil
		}
	}
}
