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
	// AppendSnapshot appends the sink's state, after a Flush. If that takes long, see Config.Shadow.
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
	logRecord  uint64 // the last that was played whole
	seq        uint64
	eventCount uint64
	digest     uint64      // of all the events
	time       market.Time // of the last record, or zero if that began a day
	capacity   uint32      // of the market at the last record
}

// outlet numbers records and hands them to the sinks, for the pipeline and for a Replica alike.
type outlet struct {
	position
	sinks  []Sink
	record Record

	next, nextNote int // in the batch at hand
}

// pass releases the next records of a batch, as many as a result covers, and reports whether they were its last.
func (o *outlet) pass(b *batch, from *result) (whole bool) {
	r, note, start := &o.record, o.nextNote, uint32(0)
	r.Replayed = b.flags&replayed != 0
	commands, tags := b.commands[o.next:][:len(from.ends)], b.tags[o.next:][:len(from.ends)]
	for i, end := range from.ends {
		noteEnd := note + tags[i].noteLength()
		r.Seq, r.Command = o.seq+uint64(i)+1, commands[i]
		r.Note, r.NoteOnly = b.notes[note:noteEnd:noteEnd], tags[i].noteOnly()
		for _, sink := range o.sinks {
			sink.Release(r, from.events[start:end:end])
		}
		note, start = noteEnd, end
	}
	o.seq += uint64(len(commands))
	o.eventCount += uint64(len(from.events))
	o.digest = fold(o.digest, from.events)
	if o.next, o.nextNote = o.next+len(commands), note; o.next < len(b.tags) {
		return false
	}

	o.next, o.nextNote, o.capacity, o.time = 0, 0, b.capacity, b.last().Time
	if b.last().Kind == market.NewDay {
		o.time = 0
	}
	if b.flags&continued == 0 {
		o.logRecord++
	}
	return true
}

func (o *outlet) flush() error {
	for i, sink := range o.sinks {
		if err := sink.Flush(); err != nil {
			return fmt.Errorf("flush sink %d: %w", i+1, err)
		}
	}
	return nil
}

// fold adds events to a running digest, which lets replicas be compared at any record without a walk of their
// books. Every step can be undone, so a change in one word always shows. It is no defence against a forger.
func fold(digest uint64, events []market.Event) uint64 {
	for i := range events {
		w := (*[eventSize / 8]uint64)(unsafe.Pointer(&events[i]))
		sum := w[0]*0x9e3779b97f4a7c15 + w[1]*0xbf58476d1ce4e5b9 + w[2]*0x94d049bb133111eb + w[3]*0xd6e8feb86659fd93 +
			w[4]*0xa0761d6478bd642f + w[5]*0xe7037ed1a0b428db + w[6]*0x8ebc6af09c88c6e3 + w[7]*0x589965cc75374cc3
		digest = bits.RotateLeft64(digest^sum, 29) * 0x2545f4914f6cdd1d
	}
	return digest
}
