package engine

import (
	"fmt"
	"math/bits"
	"unsafe"

	"github.com/lastcall/lastcall/market"
)

// Sink receives what the engine releases. Its state must follow from the records and their events alone, for it is
// rebuilt from them after a restart and on every node. One thread at a time calls it.
type Sink interface {
	// Release takes a durable record with all of its events. It must not keep or change either.
	Release(r *Record, events []market.Event)
	// Flush ends a run of records: it is the time to send. An error stops the engine.
	Flush() error
	// AppendSnapshot appends the sink's state, after a Flush. Nothing is released meanwhile, so it should be quick.
	AppendSnapshot(dst []byte) []byte
	// Restore takes up a state that AppendSnapshot gave, before any Release.
	Restore(state []byte) error
}

// SinkFunc is a Sink that has no state to keep, and nothing to flush.
type SinkFunc func(r *Record, events []market.Event)

// Release calls f.
func (f SinkFunc) Release(r *Record, events []market.Event) { f(r, events) }

// Flush does nothing.
func (SinkFunc) Flush() error { return nil }

// AppendSnapshot appends nothing.
func (SinkFunc) AppendSnapshot(dst []byte) []byte { return dst }

// Restore does nothing.
func (SinkFunc) Restore([]byte) error { return nil }

// position is how far a history has got. It is the same wherever that history is played.
type position struct {
	batch      uint64 // whole log records
	seq        uint64 // records
	eventCount uint64
	digest     uint64      // of all the events
	time       market.Time // the latest of today's records
	capacity   uint32      // of the market at the last record
}

// outlet numbers records and hands them to the sinks, for the pipeline and for a Replica alike.
type outlet struct {
	position
	sinks  []Sink
	record Record
}

func (o *outlet) pass(e *entry, note []byte, events []market.Event) {
	o.seq++
	r := &o.record
	r.Seq, r.Command, r.Note = o.seq, e.command, note
	r.NoteOnly, r.Replayed = e.flags&noteOnly != 0, e.flags&replayed != 0
	for _, sink := range o.sinks {
		sink.Release(r, events)
	}

	o.eventCount += uint64(len(events))
	for i := range events {
		o.digest = fold(o.digest, &events[i])
	}
	if o.time = max(o.time, e.command.Time); e.command.Kind == market.NewDay {
		o.time = 0
	}
	if e.flags&endsBatch != 0 {
		o.batch++
		o.capacity = e.capacity
	}
}

func (o *outlet) flush() error {
	for i, sink := range o.sinks {
		if err := sink.Flush(); err != nil {
			return fmt.Errorf("flush sink %d: %w", i+1, err)
		}
	}
	return nil
}

// fold adds an event to a running digest, which lets replicas be compared at any record without a walk of their
// books. Every step can be undone, so a change in one word always shows. It is no defence against a forger.
func fold(digest uint64, e *market.Event) uint64 {
	w := (*[eventSize / 8]uint64)(unsafe.Pointer(e))
	sum := w[0]*0x9e3779b97f4a7c15 + w[1]*0xbf58476d1ce4e5b9 + w[2]*0x94d049bb133111eb + w[3]*0xd6e8feb86659fd93 +
		w[4]*0xa0761d6478bd642f + w[5]*0xe7037ed1a0b428db + w[6]*0x8ebc6af09c88c6e3 + w[7]*0x589965cc75374cc3
	return bits.RotateLeft64(digest^sum, 29) * 0x2545f4914f6cdd1d
}
