package engine

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// A log record holds one batch. All numbers are little-endian, and the log adds the checksum.
//
//	1 byte      the version
//	4 bytes     the market's capacity, in orders
//	2 bytes     n, the number of records
//	n × 2       the length of each one's note; the top bit marks a note-only record
//	n × 64      each one's command, in its stored form
//	            the notes
const (
	batchVersion    = 1
	batchHeaderSize = 1 + 4 + 2
)

func (b *batch) appendStored(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(append(dst, batchVersion), b.capacity)
	dst = binary.LittleEndian.AppendUint16(dst, b.count)
	for _, t := range b.tags {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(t))
	}
	for i := range b.commands {
		dst, _ = b.commands[i].AppendBinary(dst) // It never fails.
	}
	return append(dst, b.notes...)
}

// storedBatch is what is left to read of a log record.
type storedBatch struct {
	capacity              uint32
	tags, commands, notes []byte
}

// openBatch checks the whole of a log record, so that none of it is played unless all of it can be.
func openBatch(record []byte) (storedBatch, error) {
	switch {
	case len(record) > 0 && record[0] != batchVersion:
		return storedBatch{}, fmt.Errorf("the batch is of version %d, and this program reads version %d", record[0], batchVersion)
	case len(record) < batchHeaderSize:
		return storedBatch{}, errors.New("the batch is cut short in its header")
	}
	capacity, n := binary.LittleEndian.Uint32(record[1:]), int(binary.LittleEndian.Uint16(record[5:]))
	commandsAt := batchHeaderSize + n*tagSize
	notesAt := commandsAt + n*market.CommandSize
	switch {
	case capacity == 0 || capacity > book.HighestMaxOrders:
		return storedBatch{}, fmt.Errorf("the batch is for a market with room for %d orders", capacity)
	case n == 0 || notesAt > len(record):
		return storedBatch{}, fmt.Errorf("a batch of %d bytes cannot hold %d records", len(record), n)
	}
	notes := 0
	for at := batchHeaderSize; at < commandsAt; at += tagSize {
		length := tag(binary.LittleEndian.Uint16(record[at:])).noteLength()
		if length > MaxNote {
			return storedBatch{}, longNote(length)
		}
		notes += length
	}
	if notes != len(record)-notesAt {
		return storedBatch{}, fmt.Errorf("the batch has %d bytes of notes, where its records have %d", len(record)-notesAt, notes)
	}
	return storedBatch{capacity, record[batchHeaderSize:commandsAt], record[commandsAt:notesAt], record[notesAt:]}, nil
}

func (s *storedBatch) empty() bool { return len(s.tags) == 0 }

// readInto makes b the next records: as many as it has capacity for, and as fit a message of so many bytes.
func (s *storedBatch) readInto(b *batch, bytes int) {
	b.reset()
	for !s.empty() && len(b.tags) < cap(b.tags) {
		t := tag(binary.LittleEndian.Uint16(s.tags))
		if b.size()+recordSize+t.noteLength() > bytes {
			break
		}
		b.commands, b.tags = append(b.commands, market.Command{}), append(b.tags, t)
		_ = b.last().UnmarshalBinary(s.commands[:market.CommandSize]) // Only a wrong length fails.
		b.notes = append(b.notes, s.notes[:t.noteLength()]...)
		s.tags, s.commands, s.notes = s.tags[tagSize:], s.commands[market.CommandSize:], s.notes[t.noteLength():]
	}
	b.capacity, b.flags = s.capacity, replayed
	if !s.empty() {
		b.flags |= continued
	}
}
