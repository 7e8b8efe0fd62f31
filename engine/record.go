package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"

	"github.com/lastcall/lastcall/market"
)

// Record is one sequenced input.
type Record struct {
	// Seq counts records from 1, with no gap. It is the same after a restart and on every node.
	Seq uint64
	// Command is as the market was given it. In a note-only record only its Time is set.
	Command market.Command
	// Note is the host's own: who sent the command, its client's ids, a setting.
	Note []byte
	// NoteOnly marks a record that the market never sees.
	NoteOnly bool
	// Replayed marks one that was read from the log, in recovery or on a follower. It is the only field that
	// differs between runs, so a sink's state must not depend on it.
	Replayed bool
}

// entry is a record as it lies in a ring. Its note follows it.
type entry struct {
	command market.Command
	envelope
}

type envelope struct {
	sampled  int64  // when it was sequenced, if its latency is to be measured; otherwise zero
	capacity uint32 // the market's MaxOrders, which is the same for all of a batch
	flags    flags
}

type flags uint8

const (
	noteOnly  flags = 1 << iota
	replayed        // so it is durable already
	awaited         // by a call of Submit
	endsBatch       // it is the last of a log record
)

const (
	entrySize = int(unsafe.Sizeof(entry{}))
	eventSize = int(unsafe.Sizeof(market.Event{}))
)

// Entries and events hold no pointers, and a ring's messages are aligned, so both are used where they lie.

func entryOf(message []byte) (e *entry, note []byte) {
	note = message[entrySize:]
	return (*entry)(unsafe.Pointer(&message[0])), note
}

func eventsOf(message []byte) []market.Event {
	if len(message) < eventSize {
		return nil
	}
	return unsafe.Slice((*market.Event)(unsafe.Pointer(&message[0])), len(message)/eventSize)
}

// A log record holds a batch: one byte of version, four of capacity, and then one or more records as below.
// All numbers are little-endian.
//
//	2 bytes    the note's length; the top bit marks a note-only record
//	64 bytes   the command's stored form; or, in a note-only record, 8 bytes of time
//	           the note
const (
	batchVersion    = 1
	batchHeaderSize = 1 + 4
	noteOnlyBit     = 1 << 15
)

func appendStored(batch []byte, e *entry, note []byte) []byte {
	if len(batch) == 0 {
		batch = binary.LittleEndian.AppendUint32(append(batch, batchVersion), e.capacity)
	}
	if e.flags&noteOnly != 0 {
		batch = binary.LittleEndian.AppendUint16(batch, uint16(len(note))|noteOnlyBit)
		batch = binary.LittleEndian.AppendUint64(batch, uint64(e.command.Time))
	} else {
		batch = binary.LittleEndian.AppendUint16(batch, uint16(len(note)))
		batch, _ = e.command.AppendBinary(batch)
	}
	return append(batch, note...)
}

// storedBatch is what is left to read of a log record.
type storedBatch struct {
	capacity uint32
	records  []byte
}

// openBatch checks the whole of a log record, so that none of it is played unless all of it can be.
func openBatch(batch []byte) (storedBatch, error) {
	switch {
	case len(batch) > 0 && batch[0] != batchVersion:
		return storedBatch{}, fmt.Errorf("the batch is of version %d, and this program reads version %d", batch[0], batchVersion)
	case len(batch) <= batchHeaderSize:
		return storedBatch{}, errors.New("the batch is empty")
	}
	for at := batchHeaderSize; at < len(batch); {
		if len(batch)-at < 2 {
			return storedBatch{}, fmt.Errorf("the batch is cut short at byte %d", at)
		}
		fixed, note := storedSizes(batch[at:])
		if note > MaxNote || fixed+note > len(batch)-at {
			return storedBatch{}, fmt.Errorf("the record at byte %d of the batch has an impossible length", at)
		}
		at += fixed + note
	}
	return storedBatch{binary.LittleEndian.Uint32(batch[1:]), batch[batchHeaderSize:]}, nil
}

func storedSizes(stored []byte) (fixed, note int) {
	head := binary.LittleEndian.Uint16(stored)
	if head&noteOnlyBit != 0 {
		return 2 + 8, int(head &^ noteOnlyBit)
	}
	return 2 + market.CommandSize, int(head)
}

func (b *storedBatch) empty() bool { return len(b.records) == 0 }

// noteLength returns that of the next record.
func (b *storedBatch) noteLength() int {
	_, length := storedSizes(b.records)
	return length
}

// next reads a record into e, and returns its note.
func (b *storedBatch) next(e *entry) (note []byte) {
	stored := b.records
	fixed, length := storedSizes(stored)
	e.envelope = envelope{capacity: b.capacity, flags: replayed}
	if binary.LittleEndian.Uint16(stored)&noteOnlyBit != 0 {
		e.flags |= noteOnly
		e.command = market.Command{Time: market.Time(binary.LittleEndian.Uint64(stored[2:]))}
	} else {
		_ = e.command.UnmarshalBinary(stored[2:fixed]) // Only a wrong length fails.
	}
	if b.records = stored[fixed+length:]; b.empty() {
		e.flags |= endsBatch
	}
	return stored[fixed : fixed+length]
}
