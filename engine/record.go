package engine

import (
	"unsafe"

	"github.com/lastcall/lastcall/market"
)

// Record is one sequenced input.
type Record struct {
	// Seq counts records from 1, with no gap. It is the same after a restart and on every node.
	Seq uint64
	// Command is as the market was given it. In a note-only record only its Time is set.
	Command market.Command
	// Appendage is the command's, or nil.
	Appendage *market.Appendage
	// Note holds whatever the host wants to keep with the command, such as who sent it, the client's ids, or a setting.
	Note []byte
	// NoteOnly marks a record that the market never sees.
	NoteOnly bool
	// Replayed marks a record that was read from the log, in recovery or on a follower. It is the only field that
	// differs between runs, so a sink's state must not depend on it.
	Replayed bool
	// Rules is the version of the rules that the log holds for the record. It is zero in an engine without a log.
	Rules market.RulesVersion
}

// batch is a run of records: what an input flushes, one message of a ring, and one log record. Its parts lie side by
// side, as plain arrays, so that a stage pays for the ring once a batch and then runs a tight loop.
type batch struct {
	envelope
	commands []market.Command
	tags     []tag
	notes    []byte
	// appendage is the stored form of the last command's, since a command that has one ends its batch.
	appendage []byte
}

// envelope is the start of a batch's message. After the ring's own header, its size aligns the commands to 16 bytes.
type envelope struct {
	sampled  int64   // when it was sequenced, if its latency is to be measured; otherwise zero
	witness  witness // only in a batch that was read from the log
	capacity uint32  // the market's MaxOrders
	count    uint16
	flags    flags
	rules    market.RulesVersion // zero in an engine without a log
	appended uint16              // the length of the appendage
	_        [6]byte
}

type flags uint8

const (
	replayed  flags = 1 << iota // so it is durable already
	awaited                     // by a call of Submit
	continued                   // the next message has more of the same log record
	mixed                       // it has an appendage, or a record that is not aboutAnOrder
)

func aboutAnOrder(c *market.Command) bool { return c.Kind >= market.Enter && c.Kind <= market.Amend }

// tag is the length of a record's note, and in its top bit whether that is all there is.
type tag uint16

const noteOnlyTag tag = 1 << 15

func (t tag) noteOnly() bool  { return t&noteOnlyTag != 0 }
func (t tag) noteLength() int { return int(t &^ noteOnlyTag) }

const (
	envelopeSize = int(unsafe.Sizeof(envelope{}))
	commandSize  = int(unsafe.Sizeof(market.Command{}))
	tagSize      = int(unsafe.Sizeof(tag(0)))
	recordSize   = commandSize + tagSize // and its note
)

// newBatch returns an empty batch that can grow to so many records and bytes without allocating.
func newBatch(records, bytes int) batch {
	return batch{
		commands: make([]market.Command, 0, records),
		tags:     make([]tag, 0, records),
		notes:    make([]byte, 0, min(bytes, records*MaxNote)),
	}
}

func (b *batch) reset() {
	b.envelope, b.commands, b.tags, b.notes = envelope{}, b.commands[:0], b.tags[:0], b.notes[:0]
	b.appendage = b.appendage[:0]
}

// size returns the length of the batch's message.
func (b *batch) size() int {
	return envelopeSize + len(b.tags)*recordSize + len(b.notes) + len(b.appendage)
}

func (b *batch) last() *market.Command { return &b.commands[len(b.commands)-1] }

func (b *batch) copyTo(message []byte) {
	b.count, b.appended = uint16(len(b.tags)), uint16(len(b.appendage))
	*envelopeOf(message) = b.envelope
	var to batch
	to.view(message)
	copy(to.commands, b.commands)
	copy(to.tags, b.tags)
	copy(to.notes, b.notes)
	copy(to.appendage, b.appendage)
}

// view makes b the batch in a message, without a copy.
func (b *batch) view(message []byte) {
	b.envelope = *envelopeOf(message)
	b.commands, message = cut[market.Command](message[envelopeSize:], int(b.count))
	b.tags, message = cut[tag](message, int(b.count))
	notes := len(message) - int(b.appended)
	b.notes, b.appendage = message[:notes], message[notes:]
}

// appendageAt reads the appendage of record i into a and returns it, or returns nil if that record has none.
func (b *batch) appendageAt(i int, a *market.Appendage) *market.Appendage {
	if len(b.appendage) == 0 || i != len(b.tags)-1 {
		return nil
	}
	_ = a.UnmarshalBinary(b.appendage) // This program wrote it, or openBatch has read it.
	return a
}

func envelopeOf(message []byte) *envelope {
	return (*envelope)(unsafe.Pointer(&message[:envelopeSize][0]))
}

// cut returns the n values at the start of a message, where they lie, and the rest of it. T must hold no pointer.
// A message is aligned to 8, so its arrays go from the most strictly aligned to the least.
func cut[T any](message []byte, n int) (values []T, rest []byte) {
	rest = message[n*int(unsafe.Sizeof(*new(T))):]
	if n == 0 {
		return nil, rest
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&message[0])), n), rest
}

// result holds the events of a run of records from one batch.
type result struct {
	events []market.Event
	ends   []uint32 // where each record's events end
}

// resultHead is the start of a result's message. An empty message stands for a result on loan.
type resultHead struct{ records, events uint32 }

const (
	resultHeadSize = int(unsafe.Sizeof(resultHead{}))
	eventSize      = int(unsafe.Sizeof(market.Event{}))
	endSize        = int(unsafe.Sizeof(uint32(0)))
)

func (r *result) size() int { return resultHeadSize + len(r.events)*eventSize + len(r.ends)*endSize }

func (r *result) copyTo(message []byte) {
	head, _ := cut[resultHead](message, 1)
	head[0] = resultHead{uint32(len(r.ends)), uint32(len(r.events))}
	var to result
	to.view(message)
	copy(to.events, r.events)
	copy(to.ends, r.ends)
}

func (r *result) view(message []byte) {
	head, message := cut[resultHead](message, 1)
	r.events, message = cut[market.Event](message, int(head[0].events))
	r.ends, _ = cut[uint32](message, int(head[0].records))
}
