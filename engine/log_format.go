package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// A log record holds one batch. All numbers are little-endian, and the log adds the checksum.
//
//	1 byte      the version of this format
//	4 bytes     the market's capacity, in orders
//	2 bytes     n, the number of records
//	1 byte      the version of the rules       ┐
//	1 byte      the witness's lag              │ only in version 2
//	8 bytes     the witness's digest           ┘
//	n × 2       the length of each one's note; the top bit marks a note-only record
//	n × 64      each one's command, in its stored form
//	            the notes
//
// Version 1 is that of the first version of the rules, and is still written for as long as a log is under those, so
// that the programs of that time can read on. In version 2, n may be zero: that is a seal, which ends a clean run with
// the digest of all its events.
const (
	batchVersion1, batchHeaderSize1 = 1, 1 + 4 + 2
	batchVersion2, batchHeaderSize2 = 2, batchHeaderSize1 + 1 + 1 + 8
)

// littleEndian reports whether tags and commands lie in memory just as they are stored.
var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

func (b *batch) appendStored(dst []byte, w witness) []byte {
	le := binary.LittleEndian
	if b.rules == market.Rules1 {
		dst = le.AppendUint16(le.AppendUint32(append(dst, batchVersion1), b.capacity), b.count)
	} else {
		dst = le.AppendUint16(le.AppendUint32(append(dst, batchVersion2), b.capacity), b.count)
		dst = le.AppendUint64(append(dst, byte(b.rules), w.lag), w.digest)
	}
	if littleEndian {
		return append(append(append(dst, bytesOf(b.tags)...), bytesOf(b.commands)...), b.notes...)
	}
	for _, t := range b.tags {
		dst = le.AppendUint16(dst, uint16(t))
	}
	for i := range b.commands {
		dst, _ = b.commands[i].AppendBinary(dst) // It never fails.
	}
	return append(dst, b.notes...)
}

func bytesOf[T any](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(*new(T))))
}

// storedBatch is what is left to read of a log record.
type storedBatch struct {
	open                  bool // something is left, if only a seal
	capacity              uint32
	rules                 market.RulesVersion
	witness               witness
	tags, commands, notes []byte
}

// openBatch checks the whole of a log record, so that none of it is played unless all of it can be.
func openBatch(record []byte) (storedBatch, error) {
	s, n, body, err := readBatchHeader(record)
	if err != nil {
		return storedBatch{}, err
	}
	commandsAt := n * tagSize
	notesAt := commandsAt + n*market.CommandSize
	switch {
	case !s.rules.Valid():
		return storedBatch{}, fmt.Errorf("the batch is under version %d of the rules, and this program knows versions 1 to %d", s.rules, market.LatestRules)
	case s.capacity == 0 || s.capacity > book.HighestMaxOrders:
		return storedBatch{}, fmt.Errorf("the batch is for a market with room for %d orders", s.capacity)
	case n == 0 && s.rules == market.Rules1, notesAt > len(body):
		return storedBatch{}, fmt.Errorf("a batch of %d bytes cannot hold %d records", len(record), n)
	}
	notes := 0
	for at := 0; at < commandsAt; at += tagSize {
		length := tag(binary.LittleEndian.Uint16(body[at:])).noteLength()
		if length > MaxNote {
			return storedBatch{}, longNote(length)
		}
		notes += length
	}
	if notes != len(body)-notesAt {
		return storedBatch{}, fmt.Errorf("the batch has %d bytes of notes, where its records have %d", len(body)-notesAt, notes)
	}
	s.tags, s.commands, s.notes = body[:commandsAt], body[commandsAt:notesAt], body[notesAt:]
	return s, nil
}

func readBatchHeader(record []byte) (s storedBatch, records int, body []byte, err error) {
	switch {
	case len(record) > 0 && record[0] != batchVersion1 && record[0] != batchVersion2:
		return s, 0, nil, fmt.Errorf("the batch is of version %d, and this program reads versions 1 to %d", record[0], batchVersion2)
	case len(record) < batchHeaderSize1, record[0] == batchVersion2 && len(record) < batchHeaderSize2:
		return s, 0, nil, errors.New("the batch is cut short in its header")
	}
	le := binary.LittleEndian
	s = storedBatch{open: true, capacity: le.Uint32(record[1:]), rules: market.Rules1}
	records, body = int(le.Uint16(record[5:])), record[batchHeaderSize1:]
	if record[0] == batchVersion1 {
		return s, records, body, nil
	}
	s.rules, s.witness = market.RulesVersion(body[0]), witness{le.Uint64(body[2:]), body[1]}
	if s.rules == market.Rules1 {
		return s, 0, nil, errors.New("the batch is of version 2, and under rules that are stored in version 1")
	}
	return s, records, record[batchHeaderSize2:], nil
}

// readInto makes b the next records: as many as it has capacity for, and as fit a message of so many bytes.
func (s *storedBatch) readInto(b *batch, bytes int) {
	b.reset()
	b.capacity, b.rules, b.flags = s.capacity, s.rules, replayed
	b.witness, s.witness = s.witness, witness{}
	for len(s.tags) > 0 && len(b.tags) < cap(b.tags) {
		t := tag(binary.LittleEndian.Uint16(s.tags))
		if b.size()+recordSize+t.noteLength() > bytes {
			break
		}
		b.commands, b.tags = append(b.commands, market.Command{}), append(b.tags, t)
		_ = b.last().UnmarshalBinary(s.commands[:market.CommandSize]) // Only a wrong length fails.
		if t.noteOnly() || !aboutAnOrder(b.last()) {
			b.flags |= mixed
		}
		b.notes = append(b.notes, s.notes[:t.noteLength()]...)
		s.tags, s.commands, s.notes = s.tags[tagSize:], s.commands[market.CommandSize:], s.notes[t.noteLength():]
	}
	s.open = len(s.tags) > 0
	if s.open {
		b.flags |= continued
	}
}
