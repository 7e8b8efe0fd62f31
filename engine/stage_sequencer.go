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

// sampleEvery is the least time between two latency samples, in nanoseconds. Each costs every stage a clock reading.
const sampleEvery = 50_000

type phase uint8

const (
	replaying phase = iota // records come from the log
	settling               // none come until all have been released, and the market's clock can be read
	live                   // they come from the inputs
	finished
)

// sequencer is the one writer of the ring of records. A step makes one batch, which becomes one log record.
type sequencer struct {
	meter
	engine  *Engine
	records *ring.Ring
	inputs  []*ring.Reader
	turn    int // the input that goes first in the next batch, so that a busy one starves no other
	phase   phase

	stored storedBatch // what is left of the log record being replayed
	read   uint64      // its number

	capacity   uint32
	date       book.Date
	now        market.Time // the last stamp
	marketTime market.Time // the last that the market was sent: a note-only record does not move its clock

	first, last *entry // of the batch being made
	size        int
	nextSample  int64

	_ [cpu.Pad]byte
	// writing hands the log over to the journal stage. ended says that the count of records is final.
	writing, ended atomic.Bool
	_              [cpu.Pad]byte
}

func newSequencer(e *Engine, records *ring.Ring, batch uint64) *sequencer {
	s := &sequencer{engine: e, records: records, read: batch}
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
	for s.size < s.engine.config.Batch && (!s.stored.empty() || s.readLog()) {
		e, room := s.claim(s.stored.noteLength())
		if e == nil {
			break
		}
		copy(room, s.stored.next(e))
	}
	switch work := s.publish(); {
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
	batch, err := s.engine.config.Log.Next()
	switch {
	case errors.Is(err, io.EOF):
		s.phase = settling
		s.writing.Store(true)
		return false
	case err == nil && batch == nil:
		return false
	case err == nil:
		s.stored, err = openBatch(batch)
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
	if clock := s.engine.config.Clock; clock != nil {
		s.now = max(s.now, clock(s.date))
		if due := market.Time(s.engine.market.due.Load()); s.marketTime < due && due <= s.now {
			e, _ := s.claim(0)
			if e == nil {
				return 0
			}
			*e = entry{market.Command{Kind: market.Tick}, envelope{capacity: s.capacity}}
			s.stamp(e)
		}
	}
	for range s.inputs {
		if s.turn++; s.turn == len(s.inputs) {
			s.turn = 0
		}
		if !s.take(s.inputs[s.turn]) {
			break
		}
	}
	if s.size == 0 {
		return 0
	}
	s.last.flags |= endsBatch
	if now := timer.Now(); now >= s.nextSample {
		s.first.sampled, s.nextSample = now, now+sampleEvery
		s.sample(now)
	}
	return s.publish()
}

// take moves an input's records into the batch, and reports whether the batch can take more.
func (s *sequencer) take(in *ring.Reader) bool {
	stamps := s.engine.config.Clock != nil
	for s.size < s.engine.config.Batch && s.phase == live {
		message := in.Peek()
		if message == nil {
			in.Release()
			return true
		}
		offered, note := entryOf(message)
		e, room := s.claim(len(note))
		if e == nil {
			break
		}
		*e = *offered
		e.capacity = s.capacity
		if len(note) > 0 {
			copy(room, note)
		}
		in.Advance()
		if stamps {
			s.stamp(e)
		}
	}
	in.Release()
	return false
}

func (s *sequencer) stamp(e *entry) {
	e.command.Time = s.now
	if e.flags&noteOnly == 0 {
		s.marketTime = s.now
	}
	if e.command.Kind == market.NewDay {
		s.phase = settling
	}
}

// claim adds a record to the batch, or returns nil if the ring is full.
func (s *sequencer) claim(noteLength int) (e *entry, note []byte) {
	message := s.records.Claim(entrySize + noteLength)
	if message == nil {
		s.full.Add(1)
		return nil, nil
	}
	s.last, note = entryOf(message)
	if s.size == 0 {
		s.first = s.last
	}
	s.size++
	return s.last, note
}

func (s *sequencer) publish() int {
	size := s.size
	s.size = 0
	s.records.Publish()
	return s.counted(size)
}
