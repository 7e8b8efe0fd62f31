package engine

import (
	"fmt"

	"github.com/lastcall/lastcall/market"
)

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
	sinks     []Sink
	record    Record
	appendage market.Appendage
	unlogged  bool // there is no log, and so no use for the digest
	history   digests

	// The sinks again, in the two groups that are given a run of orders.
	byRecord []Sink
	byRun    []RunSink

	next, nextNote int // in the batch at hand
}

func newOutlet(sinks []Sink) outlet {
	o := outlet{sinks: sinks}
	for _, sink := range sinks {
		if run, ok := sink.(RunSink); ok {
			o.byRun = append(o.byRun, run)
		} else {
			o.byRecord = append(o.byRecord, sink)
		}
	}
	return o
}

// resume goes on from the position of a snapshot.
func (o *outlet) resume(p position) {
	o.position, o.history.verified = p, p.logRecord
	o.history.note(p.logRecord, p.digest)
}

// pass releases the next records of a batch, as many as a result covers, and reports whether they were its last.
func (o *outlet) pass(b *batch, from *result) (whole bool) {
	o.record.Replayed, o.record.Rules = b.flags&replayed != 0, b.rules
	if b.flags&mixed != 0 || len(from.ends) <= 1 {
		o.passEach(o.sinks, b, from)
	} else {
		o.passEach(o.byRecord, b, from)
		for _, sink := range o.byRun {
			sink.ReleaseRun(&o.record, from.events)
		}
	}
	o.seq += uint64(len(from.ends))
	o.eventCount += uint64(len(from.events))
	if !o.unlogged {
		o.digest = fold(o.digest, from.events)
	}
	o.next += len(from.ends)
	if o.next < len(b.tags) {
		return false
	}

	o.next, o.nextNote = 0, 0
	if len(b.tags) > 0 {
		o.capacity, o.time = b.capacity, b.last().Time
		if b.last().Kind == market.NewDay {
			o.time = 0
		}
	}
	if b.flags&continued == 0 {
		o.logRecord++
		o.history.note(o.logRecord, o.digest)
	}
	return true
}

// passEach gives sinks each record with its own events. It leaves the last of them in o.record.
func (o *outlet) passEach(sinks []Sink, b *batch, from *result) {
	r, events, ends := &o.record, from.events, from.ends
	commands, tags := b.commands[o.next:][:len(ends)], b.tags[o.next:][:len(ends)]
	r.Seq, r.Note, r.NoteOnly, r.Appendage = o.seq, b.notes[:0:0], false, nil
	if len(sinks) == 1 && len(b.notes) == 0 && b.flags&mixed == 0 {
		passOrders(sinks[0], r, commands, from)
		return
	}
	start := uint32(0)
	for i, end := range ends {
		noteEnd := o.nextNote + tags[i].noteLength()
		if len(sinks) > 0 || i == len(ends)-1 {
			r.Seq, r.Command = o.seq+uint64(i)+1, commands[i]
			r.Note, r.NoteOnly = b.notes[o.nextNote:noteEnd:noteEnd], tags[i].noteOnly()
			r.Appendage = b.appendageAt(o.next+i, &o.appendage)
			for _, sink := range sinks {
				sink.Release(r, events[start:end:end])
			}
		}
		o.nextNote, start = noteEnd, end
	}
}

// passOrders is the loop of passEach for one sink and no notes. Go saves and reloads every live variable around a call,
// so this loop, which has few, is faster.
func passOrders(sink Sink, r *Record, commands []market.Command, from *result) {
	start := uint32(0)
	// A SinkFunc is called directly, which spares the call of its method.
	if release, ok := sink.(SinkFunc); ok {
		for i := range commands {
			end := from.ends[i]
			r.Seq, r.Command = r.Seq+1, commands[i]
			release(r, from.events[start:end:end])
			start = end
		}
		return
	}
	for i := range commands {
		end := from.ends[i]
		r.Seq, r.Command = r.Seq+1, commands[i]
		sink.Release(r, from.events[start:end:end])
		start = end
	}
}

// check compares what a log record says of the events before it with those that were passed.
func (o *outlet) check(w witness) error { return o.history.check(o.logRecord+1, w) }

func (o *outlet) flush() error {
	for i, sink := range o.sinks {
		if err := sink.Flush(); err != nil {
			return fmt.Errorf("flush sink %d: %w", i+1, err)
		}
	}
	return nil
}
