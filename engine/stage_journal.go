package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
)

// stopGrace is how long a stopping engine waits for a log that commits nothing, as a leader without a majority.
const stopGrace = 3 * time.Second

var errUncommitted = errors.New("stopped with records that the log had not committed; none of them was released")

// journalStage appends each batch to the log, and tells the release stage how far the log is durable.
type journalStage struct {
	meter
	engine   *Engine
	log      journal.Log
	records  *ring.Reader
	scratch  []byte
	appended uint64
	last     envelope  // of the last batch written
	deadline time.Time // of a stop

	_       [cpu.Pad]byte
	durable atomic.Uint64 // the number of a log record
	_       [cpu.Pad]byte
}

func newJournalStage(e *Engine, records *ring.Reader, logRecord uint64) *journalStage {
	j := &journalStage{engine: e, log: e.config.Log, records: records, appended: logRecord}
	if j.log == nil {
		j.durable.Store(math.MaxUint64)
	} else {
		j.scratch = make([]byte, min(e.sequencer.records.MaxMessage(), journal.MaxRecord))
	}
	return j
}

// step commits all that is waiting as one group. The ring bounds it, as its room is given back only at the end.
// It is the one step that may block: for a sync, while the next group gathers.
func (j *journalStage) step() int {
	taken, sampled := 0, int64(0)
	for message := j.records.Peek(); message != nil; message = j.records.Peek() {
		var b batch
		b.view(message)
		if err := j.write(&b); err != nil {
			j.engine.halt(fmt.Errorf("append to the log: %w", err))
			return taken
		}
		taken, sampled = taken+len(b.tags), cmp.Or(sampled, b.sampled)
		j.records.Advance()
	}
	j.records.Release()

	progress := 0
	if j.engine.sequencer.writing.Load() && j.commit() {
		progress = 1
	}
	j.sample(sampled)
	return j.counted(taken) + progress
}

func (j *journalStage) write(b *batch) error {
	if b.flags&continued == 0 {
		j.appended++
	}
	if j.log == nil || b.flags&replayed != 0 {
		return nil
	}
	j.last = b.envelope
	return j.log.Append(b.appendStored(j.scratch[:0], j.witness()))
}

// witness returns what the log record being appended is to say of the events so far.
func (j *journalStage) witness() witness {
	release := j.engine.release
	return release.history.witness(j.appended, release.played.Load())
}

// seal ends a clean run with the digest of all its events, so that a replay can check the last of them too.
// No stage runs any more.
func (j *journalStage) seal() error {
	if j.last.rules <= market.Rules1 {
		return nil // This run has written nothing, or only in the format that has no seal.
	}
	j.appended++
	seal := batch{envelope: envelope{capacity: j.last.capacity, rules: j.last.rules}}
	err := j.log.Append(seal.appendStored(nil, j.witness()))
	if err == nil {
		_, err = j.log.Commit()
	}
	if err == nil || errors.Is(err, journal.ErrRestart) {
		return nil // A new leader's records say as much.
	}
	return fmt.Errorf("seal the log: %w", err)
}

// commit reports whether more became durable. It is called when idle too, which is how a leader learns its fate.
func (j *journalStage) commit() bool {
	durable, err := j.log.Commit()
	switch {
	case err != nil:
		j.engine.halt(fmt.Errorf("commit the log: %w", err))
	case durable > j.durable.Load():
		cpu.StoreRelease(&j.durable, durable)
		j.deadline = time.Time{}
		return true
	case durable < j.appended && j.engine.stopping.Load():
		if j.deadline.IsZero() {
			j.deadline = time.Now().Add(stopGrace)
		} else if time.Now().After(j.deadline) {
			j.engine.halt(errUncommitted)
		}
	}
	return false
}
