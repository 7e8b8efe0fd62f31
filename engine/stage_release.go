package engine

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/sys/cpu"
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

	batch batch

	eventsReleased atomic.Uint64
	played         atomic.Uint64 // the last log record that is released and flushed
	_              [cpu.Pad]byte
}

func newReleaseStage(e *Engine, start outlet, records, results *ring.Reader) *releaseStage {
	s := &releaseStage{
		outlet: start, engine: e, records: records, results: results, mail: newMailbox(), settled: start.seq,
	}
	s.unlogged = e.config.Log == nil
	s.eventsReleased.Store(start.eventCount)
	s.played.Store(start.logRecord)
	return s
}

func (s *releaseStage) step() int {
	from, fromLogRecord := s.seq, s.logRecord
	sampled, snapshotDue := int64(0), false
	for message := s.results.Peek(); message != nil; message = s.results.Peek() {
		b := &s.batch
		b.view(s.records.Peek())
		if b.flags&replayed == 0 && !s.isDurable() {
			break
		}
		if err := s.check(b.witness); err != nil {
			s.engine.halt(err)
			return 0
		}
		whole := s.releaseResult(b, message)
		s.results.Advance()
		if whole {
			sampled = cmp.Or(sampled, b.sampled)
			s.records.Advance()
		}
		s.midBatch = !whole || b.flags&continued != 0
		if s.midBatch {
			break
		}
		snapshotDue = s.endBatch()
		if snapshotDue || s.seq-from >= uint64(s.engine.config.Batch) || s.mail.waiting() {
			break
		}
	}
	released := int(s.seq - from)
	moved := released > 0 || s.logRecord > fromLogRecord
	if moved && !s.complete(released, sampled) || s.midBatch {
		return released
	}
	if snapshotDue {
		s.engine.snapshots.start()
	}
	if sequencer := s.engine.sequencer; sequencer.ended.Load() && sequencer.logRecord == s.logRecord {
		s.engine.halt(nil)
	}
	if moved && released == 0 {
		return 1 // A seal has no records, but the sequencer may be waiting for it.
	}
	return released + s.mail.serve()
}

// keepsUp reports whether the next result will be released without a wait. It is for the stage's own thread.
func (s *releaseStage) keepsUp() bool { return s.results.Peek() == nil && s.isDurable() }

// isDurable reports whether the log record at hand is.
func (s *releaseStage) isDurable() bool {
	if s.logRecord >= s.durable {
		s.durable = s.engine.journal.durable.Load()
	}
	return s.logRecord < s.durable
}

// releaseResult passes on the records of a batch that a result covers, and reports whether they were its last.
func (s *releaseStage) releaseResult(b *batch, message []byte) (whole bool) {
	var r result
	if len(message) == 0 {
		r = s.engine.market.result
		defer s.engine.market.onLoan.Store(false)
	} else {
		r.view(message)
	}
	if b.flags&awaited != 0 {
		s.answers = append(s.answers, slices.Clone(r.events))
	}
	return s.pass(b, &r)
}

// endBatch reports the digest at a set point, and whether this is the place for an automatic snapshot.
func (s *releaseStage) endBatch() (snapshotDue bool) {
	config, before := &s.engine.config, s.settled
	s.settled = s.seq
	if config.Log == nil {
		return false
	}
	if s.logRecord%compareEvery == 0 {
		config.Log.Compare(s.logRecord, s.digest)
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
	cpu.StoreRelease(&s.played, s.logRecord)
	for i, events := range s.answers {
		reply := <-s.engine.shared.replies
		reply <- events
		s.answers[i] = nil
	}
	s.answers = s.answers[:0]
	return true
}
