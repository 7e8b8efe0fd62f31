package engine

import (
	"math"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// never is the due time of a market with nothing left on its schedule.
const never = math.MaxInt64

// marketStage applies the records and passes on their events. It may run ahead of the journal: if a record never
// becomes durable, the engine ends and this market with it.
//
// A large result is not copied, if it is too large for a message, as at the close, or if the release stage will take it
// at once on the same thread. The release stage borrows it, and the market waits until it has it back.
type marketStage struct {
	meter
	machine
	engine  *Engine
	records *ring.Reader
	results *ring.Ring
	mail    mailbox

	sharesThread bool // with the release stage
	batch        batch
	next         int  // the first record of the batch at hand whose events are not in the ring
	applied      bool // its result is made, and waits for room

	_      [cpu.Pad]byte
	due    atomic.Int64 // the next instant of the schedule
	onLoan atomic.Bool
	// roundAsOf is the Seq of the last record applied while a round of imbalance messages is open, and otherwise zero.
	roundAsOf atomic.Uint64
	_         [cpu.Pad]byte
}

func newMarketStage(e *Engine, m machine, seq uint64, records *ring.Reader, results *ring.Ring) *marketStage {
	// The close has about an event for each order, and is no time to grow the buffer.
	events := make([]market.Event, min(e.config.Market.MaxOrders, book.DefaultMaxOrders)+enoughEvents)
	if prepare := e.config.Market.Prepare; prepare != nil {
		prepare(unsafe.Slice((*byte)(unsafe.Pointer(&events[0])), len(events)*eventSize))
	}
	m.result = result{events, make([]uint32, e.config.Batch)}
	s := &marketStage{engine: e, machine: m, records: records, results: results, mail: newMailbox()}
	s.sharesThread = slices.ContainsFunc(e.config.Layout, func(t Thread) bool {
		return slices.Contains(t.Stages, Market) && slices.Contains(t.Stages, Release)
	})
	s.announce(seq)
	return s
}

func (s *marketStage) step() int {
	done := 0
	for done < s.engine.config.Batch {
		message := s.records.Peek()
		if message == nil || s.onLoan.Load() {
			break
		}
		b := &s.batch
		b.view(message)
		if !s.applied {
			if err := s.apply(b, s.next); err != nil {
				s.engine.halt(err)
				break
			}
			s.announce(s.count.Load() + uint64(done+len(s.result.ends)))
		}
		s.applied = !s.deliver()
		if s.applied {
			s.full.Add(1)
			break
		}
		done += len(s.result.ends)
		s.next += len(s.result.ends)
		if s.next == len(b.tags) {
			s.next = 0
			s.records.Advance()
			s.sample(b.sampled)
		}
	}
	s.records.Release()
	return s.counted(done) + s.mail.serve()
}

// worthLending is the size of a result, in bytes, from which a loan is cheaper than a copy.
const worthLending = 2048

// deliver publishes the result, and reports whether there was room.
func (s *marketStage) deliver() bool {
	size := s.result.size()
	lend := size > s.results.MaxMessage() || size >= worthLending && s.sharesThread && s.engine.release.keepsUp()
	if lend {
		size = 0
	}
	message := s.results.Claim(size)
	if message == nil {
		return false
	}
	if lend {
		s.onLoan.Store(true)
	} else {
		s.result.copyTo(message)
	}
	s.results.Publish()
	return true
}

// announce tells the sequencer what the market waits for, now that it has applied the records up to seq.
func (s *marketStage) announce(seq uint64) {
	due, scheduled := s.market.Next()
	if !scheduled {
		due = never
	}
	if s.due.Load() != int64(due) {
		s.due.Store(int64(due))
	}
	if !s.market.RoundOpen() {
		seq = 0
	}
	if s.roundAsOf.Load() != seq {
		s.roundAsOf.Store(seq)
	}
}
