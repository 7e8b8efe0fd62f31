package engine

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// never is the due time of a market with nothing left on its schedule.
const never = math.MaxInt64

// marketStage applies the records and passes on their events. It may run ahead of the journal: if a record never
// becomes durable, the engine ends and this market with it.
//
// A result that is too large for a message, as at the close, is not copied. The release stage borrows it,
// and the market waits until it has it back.
type marketStage struct {
	meter
	machine
	engine  *Engine
	records *ring.Reader
	results *ring.Ring
	mail    mailbox

	next    int  // the first record of the batch at hand whose events are not in the ring
	applied bool // its result is made, and waits for room

	_      [cpu.Pad]byte
	due    atomic.Int64 // the next instant of the schedule
	onLoan atomic.Bool
	_      [cpu.Pad]byte
}

func newMarketStage(e *Engine, m machine, records *ring.Reader, results *ring.Ring) *marketStage {
	// The close has about an event for each order, and is no time to grow the buffer.
	events := make([]market.Event, min(e.config.Market.MaxOrders, book.DefaultMaxOrders)+enoughEvents)
	if prepare := e.config.Market.Prepare; prepare != nil {
		prepare(unsafe.Slice((*byte)(unsafe.Pointer(&events[0])), len(events)*eventSize))
	}
	m.result = result{events, make([]uint32, e.config.Batch)}
	s := &marketStage{engine: e, machine: m, records: records, results: results, mail: newMailbox()}
	s.announceDue()
	return s
}

func (s *marketStage) step() int {
	done := 0
	for done < s.engine.config.Batch {
		message := s.records.Peek()
		if message == nil || s.onLoan.Load() {
			break
		}
		var b batch
		b.view(message)
		if !s.applied {
			if err := s.apply(&b, s.next); err != nil {
				s.engine.halt(err)
				break
			}
			s.announceDue()
		}
		if s.applied = !s.deliver(); s.applied {
			s.full.Add(1)
			break
		}
		done += len(s.result.ends)
		if s.next += len(s.result.ends); s.next == len(b.tags) {
			s.next = 0
			s.records.Advance()
			s.sample(b.sampled)
		}
	}
	s.records.Release()
	return s.counted(done) + s.mail.serve()
}

// deliver publishes the result, and reports whether there was room.
func (s *marketStage) deliver() bool {
	sent, lend := &s.result, s.result.size() > s.results.MaxMessage()
	if lend {
		sent = &result{}
	}
	message := s.results.Claim(sent.size())
	if message == nil {
		return false
	}
	sent.copyTo(message)
	if lend {
		s.onLoan.Store(true)
	}
	s.results.Publish()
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
