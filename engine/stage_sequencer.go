package engine

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
	"github.com/lastcall/lastcall/timer"
)

// sampleEvery is how many small batches share a latency sample, which costs every stage a reading of the clock.
// A batch of as many records has its own.
const sampleEvery = 16

type phase uint8

const (
	replaying phase = iota // records come from the log
	settling               // none come until all have been released, and the market's clock can be read
	live                   // they come from the inputs
	finished
)

// sequencer is the one writer of the ring of records. Each batch that it puts there becomes one log record.
type sequencer struct {
	meter
	engine  *Engine
	records *ring.Ring
	inputs  []*ring.Reader
	turn    int // the inputs take turns, a batch each, so that a busy one starves no other
	phase   phase

	stored storedBatch // what is left of the log record being replayed
	read   uint64      // its number
	own    batch       // a part of it, or a Tick

	capacity   uint32
	date       book.Date
	now        market.Time // the last stamp
	marketTime market.Time // the last that the market was sent: a note-only record does not move its clock
	published  uint64      // batches

	_ [cpu.Pad]byte
	// writing hands the log over to the journal stage. ended says that the count of records is final.
	writing, ended atomic.Bool
	_              [cpu.Pad]byte
}

func newSequencer(e *Engine, records *ring.Ring, logRecord uint64) *sequencer {
	s := &sequencer{engine: e, records: records, read: logRecord, own: newBatch(e.config.Batch, records.MaxMessage())}
	if e.config.Log == nil {
		s.phase = settling
	}
	return s
}

func (s *sequencer) step() int {
	// This is read before the inputs are, so that nothing that was flushed before a Stop is missed.
	stopping := s.engine.stopping.Load()
	switch s.phase {
	case replaying:
		return s.replay(stopping)
	case settling:
		return s.settle()
	case live:
		if stopping && !s.inputWaits() {
			return s.finish()
		}
		return s.sequence()
	}
	return 0
}

func (s *sequencer) inputWaits() bool {
	for _, in := range s.inputs {
		if in.Peek() != nil {
			return true
		}
	}
	return false
}

func (s *sequencer) finish() int {
	s.phase = finished
	s.ended.Store(true)
	return 1
}

// replay copies the log into the ring. A log record may be larger than the ring, and so take several steps.
func (s *sequencer) replay(stopping bool) int {
	if stopping && s.stored.empty() && !s.inputWaits() {
		return s.finish()
	}
	work := 0
	for work < s.engine.config.Batch && (!s.stored.empty() || s.readLog()) {
		const longest = envelopeSize + recordSize + MaxNote
		room := s.records.Room(longest)
		if room < longest {
			s.full.Add(1)
			break
		}
		s.stored.readInto(&s.own, room)
		s.own.copyTo(s.records.Claim(s.own.size()))
		work += len(s.own.tags)
	}
	s.records.Publish()
	switch s.counted(work); {
	case s.phase != replaying:
		return work + 1
	case stopping && work == 0 && s.stored.empty():
		return s.finish() // A follower will not get to its inputs.
	default:
		return work
	}
}

// readLog takes the log's next record, if it has one.
func (s *sequencer) readLog() bool {
	record, err := s.engine.config.Log.Next()
	switch {
	case errors.Is(err, io.EOF):
		s.phase = settling
		s.writing.Store(true)
		return false
	case err == nil && record == nil:
		return false
	case err == nil:
		s.stored, err = openBatch(record)
	}
	s.read++
	if err != nil {
		s.engine.halt(fmt.Errorf("read log record %d: %w", s.read, err))
	}
	return err == nil
}

// settle takes up the market's date and time, after recovery and after each new day. With every record released,
// no other stage changes them.
func (s *sequencer) settle() int {
	e := s.engine
	if e.release.count.Load() != s.count.Load() {
		return 0
	}
	s.date, s.marketTime = e.market.market.Date(), e.market.market.Now()
	s.now = max(s.marketTime, e.release.time)
	s.capacity = max(uint32(e.config.Market.MaxOrders), e.release.capacity)
	s.phase = live
	select {
	case <-e.leading:
	default:
		close(e.leading)
	}
	return 1
}

func (s *sequencer) sequence() int {
	work := 0
	if clock := s.engine.config.Clock; clock != nil {
		s.now = max(s.now, clock(s.date))
		if due := market.Time(s.engine.market.due.Load()); s.marketTime < due && due <= s.now {
			if work = s.tick(); work == 0 {
				return 0
			}
		}
	}
	for empty := 0; empty < len(s.inputs) && work < s.engine.config.Batch && s.phase == live; {
		in := s.inputs[s.turn]
		if offered := in.Peek(); offered == nil {
			empty++
		} else {
			message := s.claim(len(offered))
			if message == nil {
				break
			}
			copy(message, offered)
			work, empty = work+s.publish(message), 0
			in.Advance()
			in.Release()
		}
		if s.turn++; s.turn == len(s.inputs) {
			s.turn = 0
		}
	}
	return s.counted(work)
}

func (s *sequencer) tick() int {
	s.own.reset()
	s.own.commands, s.own.tags = append(s.own.commands, market.Command{Kind: market.Tick}), append(s.own.tags, 0)
	message := s.claim(s.own.size())
	if message == nil {
		return 0
	}
	s.own.copyTo(message)
	return s.publish(message)
}

func (s *sequencer) claim(size int) []byte {
	message := s.records.Claim(size)
	if message == nil {
		s.full.Add(1)
	}
	return message
}

// publish stamps a claimed batch and sends it on. It returns the number of its records.
func (s *sequencer) publish(message []byte) int {
	var b batch
	b.view(message)
	if s.engine.config.Clock != nil {
		for i, t := range b.tags {
			if b.commands[i].Time = s.now; !t.noteOnly() {
				s.marketTime = s.now
			}
		}
		if b.last().Kind == market.NewDay {
			s.phase = settling
		}
	}
	b.capacity = s.capacity
	if s.published%sampleEvery == 0 || len(b.tags) >= sampleEvery {
		b.sampled = timer.Now()
	}
	s.published++
	*envelopeOf(message) = b.envelope
	s.records.Publish()
	s.sample(b.sampled)
	return len(b.tags)
}
