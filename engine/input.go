package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// Input is a queue of commands for the sequencer. Only one goroutine or step may use it. Its records keep their order.
type Input struct {
	_      [cpu.Pad]byte
	engine *Engine
	ring   *ring.Ring
	batch  batch
	room   int // the bytes of it that the ring is sure to take
	// plainRoom is how many records the batch can hold with no more notes, and not yet be full.
	plainRoom int
	appendage []byte // scratch for OfferWith
	_         [cpu.Pad]byte
}

// NewInput adds an input. It panics once the engine has started.
func (e *Engine) NewInput() *Input {
	e.mustNotHaveStarted("NewInput")
	r := ring.New(max(e.config.RingBytes, minRecordRing), 1)
	e.sequencer.inputs = append(e.sequencer.inputs, r.Reader(0))
	return &Input{engine: e, ring: r, batch: newBatch(e.config.Batch, r.MaxMessage())}
}

// Offer adds a copy of a command and its note to the input's batch, which is sent when it is full or at Flush. A nil
// command makes a note-only record. Offer reports false if the ring is full or the engine is stopping, and never blocks
// or allocates. It panics if the note is longer than MaxNote.
func (in *Input) Offer(c *market.Command, note []byte) bool {
	// An order with no note, in the midst of a batch, is a copy and no more.
	b := &in.batch
	if n := len(b.commands); n < in.plainRoom && len(note) == 0 && c != nil && aboutAnOrder(c) && !in.engine.stopping.Load() {
		b.commands, b.tags = b.commands[:n+1], b.tags[:n+1]
		b.commands[n], b.tags[n] = *c, 0
		return true
	}
	return in.offer(c, nil, note)
}

// OfferWith is Offer for a command that has an appendage, which may be nil. It sends the batch at once. It panics if
// the appendage is longer than market.MaxAppendage. A log that is still under market.Rules1 cannot hold an appendage,
// and the market then rejects the command.
func (in *Input) OfferWith(c *market.Command, a *market.Appendage, note []byte) bool {
	appendage, err := appendStoredAppendage(in.appendage[:0], a)
	if err != nil {
		panic(err)
	}
	in.appendage = appendage
	taken := in.offer(c, appendage, note)
	in.Flush()
	return taken
}

func appendStoredAppendage(dst []byte, a *market.Appendage) ([]byte, error) {
	if a == nil {
		return dst, nil
	}
	return a.AppendBinary(dst)
}

// offer adds any record. After one with an appendage, the caller must Flush.
func (in *Input) offer(c *market.Command, appendage, note []byte) bool {
	if len(note) > MaxNote {
		panic(longNote(len(note)))
	}
	b, need := &in.batch, recordSize+len(note)+len(appendage)
	if in.engine.stopping.Load() || b.size()+need > in.room && !in.makeRoom(need) {
		return false
	}
	t := tag(len(note))
	if c == nil {
		c, t = &market.Command{}, t|noteOnlyTag
	}
	if !aboutAnOrder(c) || len(appendage) > 0 {
		b.flags, b.appendage = b.flags|mixed, append(b.appendage, appendage...)
	}
	b.commands, b.tags = append(b.commands, *c), append(b.tags, t)
	if len(note) > 0 {
		b.notes = append(b.notes, note...)
	}
	in.plainRoom = min(len(b.tags)+(in.room-b.size())/recordSize, cap(b.tags)-1)
	// A batch has one stamp, and the clock starts again after a new day.
	if len(b.tags) == cap(b.tags) || c.Kind == market.NewDay {
		in.Flush()
	}
	return true
}

func longNote(length int) error {
	return fmt.Errorf("a note of %d bytes, where %d is the most", length, MaxNote)
}

func (in *Input) makeRoom(need int) bool {
	in.room = in.ring.Room(in.batch.size() + need)
	if in.batch.size()+need > in.room {
		in.Flush()
		in.room = in.ring.Room(envelopeSize + need)
	}
	return in.batch.size()+need <= in.room
}

// Flush sends all that was offered.
func (in *Input) Flush() {
	if len(in.batch.tags) > 0 {
		in.batch.copyTo(in.ring.Claim(in.batch.size()))
		in.ring.Publish()
		in.batch.reset()
		in.room, in.plainRoom = 0, 0
		in.engine.Wake()
	}
}

// Put is like Offer, but waits for room. A step must not call it, because a step may never block.
func (in *Input) Put(c *market.Command, note []byte) error {
	if len(note) > MaxNote {
		return longNote(len(note))
	}
	if in.Offer(c, note) {
		return nil
	}
	return in.offerUntilTaken(c, nil, note)
}

// PutWith is Put for a command that has an appendage, which may be nil; see OfferWith.
func (in *Input) PutWith(c *market.Command, a *market.Appendage, note []byte) error {
	if a == nil {
		return in.Put(c, note)
	}
	if len(note) > MaxNote {
		return longNote(len(note))
	}
	appendage, err := a.AppendBinary(in.appendage[:0])
	if err != nil {
		return err
	}
	in.appendage = appendage
	if err := in.offerUntilTaken(c, appendage, note); err != nil {
		return err
	}
	in.Flush()
	return nil
}

// offerUntilTaken waits for room in the ring, unless the engine stops first.
func (in *Input) offerUntilTaken(c *market.Command, appendage, note []byte) error {
	for wait := backoff(0); !in.offer(c, appendage, note); wait.pause() {
		if in.engine.stopping.Load() {
			return in.engine.refusal()
		}
	}
	return nil
}

// backoff waits for room in a ring. It yields at first, because the shortest sleep outlasts a whole ring of work.
type backoff int

const yieldsBeforeSleep = 2000

func (b *backoff) pause() {
	*b++
	if *b < yieldsBeforeSleep {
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

var errNoKind = errors.New("the command has an id or an order but no Kind, which makes it a Tick; set its Kind, or use market.EnterOrder")

// Post sends a command and its note, or only the note if the command is nil. It waits for room, but not for the result.
// Any goroutine but the engine's own may call it. Posts and Submits are sequenced in the order of their calls. If the
// command's Kind was left out (see market.Command.LacksKind), Post returns an error and sends nothing.
func (e *Engine) Post(ctx context.Context, c *market.Command, note []byte) error {
	return e.PostWith(ctx, c, nil, note)
}

// PostWith is Post for a command that has an appendage, which may be nil; see Input.OfferWith.
func (e *Engine) PostWith(ctx context.Context, c *market.Command, a *market.Appendage, note []byte) error {
	appendage, err := appendStoredAppendage(nil, a)
	if err != nil {
		return err
	}
	return e.shared.send(ctx, c, appendage, note, nil)
}

// Submit sends a command as Post does, waits until its record is durable and the sinks are flushed, and returns its
// events. After an error the command may still have taken effect.
func (e *Engine) Submit(ctx context.Context, c *market.Command, note []byte) ([]market.Event, error) {
	return e.SubmitWith(ctx, c, nil, note)
}

// SubmitWith is Submit for a command that has an appendage, which may be nil; see Input.OfferWith.
func (e *Engine) SubmitWith(ctx context.Context, c *market.Command, a *market.Appendage, note []byte) ([]market.Event, error) {
	appendage, err := appendStoredAppendage(nil, a)
	if err != nil {
		return nil, err
	}
	reply := make(chan []market.Event, 1)
	if err := e.shared.send(ctx, c, appendage, note, reply); err != nil {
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

func (s *sharedInput) send(ctx context.Context, c *market.Command, appendage, note []byte, reply chan []market.Event) error {
	if len(note) > MaxNote {
		return longNote(len(note))
	}
	if c != nil && c.LacksKind() {
		return errNoKind
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for wait := backoff(0); ; wait.pause() {
		switch in := s.input; {
		case ctx.Err() != nil:
			return ctx.Err()
		case in.engine.stopping.Load():
			return in.engine.refusal()
		case len(s.replies) < maxAwaited && in.makeRoom(recordSize+len(note)+len(appendage)):
			if reply != nil {
				in.batch.flags = awaited
				s.replies <- reply
			}
			// With the room made, only a stop can refuse it, and then nothing more is offered.
			if !in.offer(c, appendage, note) {
				return in.engine.refusal()
			}
			in.Flush()
			return nil
		}
	}
}
