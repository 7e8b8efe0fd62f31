package engine

import (
	"math"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

const (
	// never is the due time of a market with nothing left on its schedule.
	never = math.MaxInt64
	// eventRoom is how many events a command may cause before the buffer first has to grow. It never shrinks.
	eventRoom = 1 << 14
	// loanSize is the length of the message that stands for events on loan. No list of events has that length.
	loanSize = 1
)

// marketStage applies the records, and writes one message of events for each. It may run ahead of the journal:
// if a record never becomes durable, the engine ends and this market with it.
//
// Events that are too many for a message, as at the close, are not copied. The release stage borrows the buffer,
// and the market waits until it has it back.
type marketStage struct {
	meter
	machine
	engine  *Engine
	records *ring.Reader
	results *ring.Ring
	mail    mailbox

	commands  []market.Command // the batch, side by side, so that the market can prefetch for it
	envelopes []envelope
	next      int  // the first of them whose events are not in the ring
	applied   bool // its events are made, and wait for room

	_      [cpu.Pad]byte
	due    atomic.Int64 // the next instant of the schedule
	onLoan atomic.Bool
	_      [cpu.Pad]byte
}

func newMarketStage(e *Engine, m machine, records *ring.Reader, results *ring.Ring) *marketStage {
	s := &marketStage{
		engine: e, machine: m, records: records, results: results, mail: newMailbox(),
		commands:  make([]market.Command, 0, e.config.Batch),
		envelopes: make([]envelope, 0, e.config.Batch),
	}
	s.events = make([]market.Event, 0, eventRoom)
	s.announceDue()
	return s
}

func (s *marketStage) step() int {
	served := s.mail.serve()
	if s.next == len(s.commands) && !s.gather() {
		return served
	}
	from := s.next
	for ; s.next < len(s.commands) && !s.onLoan.Load(); s.next++ {
		if !s.applied {
			if err := s.apply(&s.commands[s.next], s.envelopes[s.next]); err != nil {
				s.engine.halt(err)
				return 0
			}
			s.applied = true
		}
		if !s.deliver() {
			s.full.Add(1)
			break
		}
		s.applied = false
	}
	s.announceDue()
	s.results.Publish()
	for _, e := range s.envelopes[from:s.next] {
		s.sample(e.sampled)
	}
	return s.counted(s.next-from) + served
}

// gather takes the next batch out of the ring, and reports whether there is one.
func (s *marketStage) gather() bool {
	s.commands, s.envelopes, s.next = s.commands[:0], s.envelopes[:0], 0
	for len(s.commands) < cap(s.commands) {
		message := s.records.Peek()
		if message == nil {
			break
		}
		e, _ := entryOf(message)
		s.commands, s.envelopes = append(s.commands, e.command), append(s.envelopes, e.envelope)
		s.records.Advance()
	}
	s.records.Release()
	if len(s.commands) > 1 {
		s.market.Prefetch(s.commands)
	}
	return len(s.commands) > 0
}

// deliver puts the events in the ring, and reports whether there was room.
func (s *marketStage) deliver() bool {
	if size := len(s.events) * eventSize; size <= s.results.MaxMessage() {
		message := s.results.Claim(size)
		copy(eventsOf(message), s.events)
		return message != nil
	}
	if s.results.Claim(loanSize) == nil {
		return false
	}
	s.onLoan.Store(true)
	return true
}

func (s *marketStage) announceDue() {
	due, scheduled := s.market.Next()
	if !scheduled {
		due = never
	}
	if s.due.Load() != int64(due) {
		s.due.Store(int64(due))
	}
}
