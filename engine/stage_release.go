package engine

import (
	"slices"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// compareEvery is the number of log records between the set points at which the nodes of a cluster compare digests.
const compareEvery = 256

// releaseStage is the only way out of the engine. It passes a record to the sinks when the journal stage has made
// it durable and the market stage has applied it.
type releaseStage struct {
	meter
	outlet
	engine  *Engine
	records *ring.Reader
	results *ring.Reader
	mail    mailbox

	durable  uint64           // the journal stage's, as last read
	midBatch bool             // so the state is not that after any log record
	settled  uint64           // seq at the end of the last whole batch
	answers  [][]market.Event // for the calls of Submit among the records not yet flushed

	eventsReleased atomic.Uint64
	_              [cpu.Pad]byte
}

func newReleaseStage(e *Engine, start outlet, records, results *ring.Reader) *releaseStage {
	return &releaseStage{
		outlet: start, engine: e, records: records, results: results, mail: newMailbox(), settled: start.seq,
	}
}

func (s *releaseStage) step() int {
	released, sampled, snapshotDue := 0, int64(0), false
	for {
		e, note, events, borrowed := s.peek()
		if e == nil {
			break
		}
		s.pass(e, note, events)
		released++
		if sampled == 0 {
			sampled = e.sampled
		}
		if e.flags&awaited != 0 {
			s.answers = append(s.answers, slices.Clone(events))
		}
		if borrowed {
			s.engine.market.onLoan.Store(false)
		}
		s.records.Advance()
		s.results.Advance()
		if s.midBatch = e.flags&endsBatch == 0; !s.midBatch {
			if snapshotDue = s.endBatch(); snapshotDue || released >= s.engine.config.Batch || s.mail.waiting() {
				break
			}
		}
	}
	if released > 0 && !s.complete(released, sampled) {
		return released
	}
	if s.midBatch {
		return released
	}
	if snapshotDue {
		s.engine.snapshots.start()
	}
	if sequencer := s.engine.sequencer; sequencer.ended.Load() && sequencer.count.Load() == s.seq {
		s.engine.halt(nil)
	}
	return released + s.mail.serve()
}

// peek returns the next record and its events, or nil if it cannot be released yet.
func (s *releaseStage) peek() (e *entry, note []byte, events []market.Event, borrowed bool) {
	result := s.results.Peek()
	if result == nil {
		return nil, nil, nil, false
	}
	e, note = entryOf(s.records.Peek())
	if e.flags&replayed == 0 && s.batch >= s.durable {
		if s.durable = s.engine.journal.durable.Load(); s.batch >= s.durable {
			return nil, nil, nil, false
		}
	}
	if len(result) == loanSize {
		return e, note, s.engine.market.events, true
	}
	return e, note, eventsOf(result), false
}

// endBatch reports the digest at a set point, and whether this is the place for an automatic snapshot.
func (s *releaseStage) endBatch() (snapshotDue bool) {
	config, before := &s.engine.config, s.settled
	s.settled = s.seq
	if config.Log == nil {
		return false
	}
	if s.batch%compareEvery == 0 {
		config.Log.Compare(s.batch, s.digest)
	}
	every := config.SnapshotEvery
	return every != 0 && s.seq/every != before/every
}

// complete flushes the sinks, and only then tells anyone that the records were released.
func (s *releaseStage) complete(released int, sampled int64) bool {
	if err := s.flush(); err != nil {
		s.engine.halt(err)
		return false
	}
	s.sample(sampled)
	s.records.Release()
	s.results.Release()
	cpu.StoreRelease(&s.eventsReleased, s.eventCount)
	s.counted(released)
	for i, events := range s.answers {
		reply := <-s.engine.shared.replies
		reply <- events
		s.answers[i] = nil
	}
	s.answers = s.answers[:0]
	return true
}
