package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// A log record holds one batch. All numbers are little-endian, and the log adds the checksum.
//
//	1 byte      the version of this format
//	4 bytes     the market's capacity, in orders
//	2 bytes     n, the number of records
//	1 byte      the version of the rules              ┐
//	1 byte      the witness's lag                     │
//	8 bytes     the witness's digest                  │ only in version 2
//	8 bytes     the time of the first command         │
//	2 bytes     the length of the appendage           ┘
//	n × 2       each one's tag: the length of its note, the form of its command, and whether it is note-only
//	            each one's command; see form. Version 1 has only the full form.
//	            the notes
//	            the appendage of the last command
//
// Version 1 is that of the first version of the rules, and is still written for as long as a log is under those, so
// that the programs of that time can read on. In version 2, n may be zero: that is a seal, which ends a clean run with
// the digest of all its events.
const (
	batchVersion1, batchHeaderSize1 = 1, 1 + 4 + 2
	batchVersion2, batchHeaderSize2 = 2, batchHeaderSize1 + 1 + 1 + 8 + 8 + 2
)

func (b *batch) appendStored(dst []byte, w witness) []byte {
	le := binary.LittleEndian
	if b.rules == market.Rules1 {
		dst = le.AppendUint16(le.AppendUint32(append(dst, batchVersion1), b.capacity), b.count)
		for _, t := range b.tags {
			dst = le.AppendUint16(dst, uint16(t))
		}
		for i := range b.commands {
			dst, _ = b.commands[i].AppendBinary(dst) // It never fails.
		}
		return append(dst, b.notes...)
	}

	var first market.Time
	if len(b.commands) > 0 {
		first = b.commands[0].Time
	}
	dst = le.AppendUint16(le.AppendUint32(append(dst, batchVersion2), b.capacity), b.count)
	dst = le.AppendUint64(append(dst, byte(b.rules), w.lag), w.digest)
	dst = le.AppendUint16(le.AppendUint64(dst, uint64(first)), uint16(len(b.appendage)))
	dst = slices.Grow(dst, len(b.tags)*recordSize)
	dst = dst[:len(dst)+pack(dst[len(dst):cap(dst)], b.commands, b.tags, first)]
	return append(append(dst, b.notes...), b.appendage...)
}

// storedBatch is what is left to read of a log record.
type storedBatch struct {
	open     bool // something is left, if only a seal
	capacity uint32
	rules    market.RulesVersion
	witness  witness
	time     market.Time // of the last command read

	tags, commands, notes, appendage []byte
}

// openBatch checks the whole of a log record, so that none of it is played unless all of it can be.
func openBatch(record []byte) (storedBatch, error) {
	s, n, body, err := readBatchHeader(record)
	if err != nil {
		return storedBatch{}, err
	}
	switch {
	case !s.rules.Valid():
		return storedBatch{}, fmt.Errorf("the batch is under version %d of the rules, and this program knows versions 1 to %d", s.rules, market.LatestRules)
	case s.capacity == 0 || s.capacity > book.HighestMaxOrders:
		return storedBatch{}, fmt.Errorf("the batch is for a market with room for %d orders", s.capacity)
	case n == 0 && (s.rules == market.Rules1 || len(s.appendage) > 0), n*tagSize > len(body):
		return storedBatch{}, fmt.Errorf("a batch of %d bytes cannot hold %d records", len(record), n)
	}
	s.tags, body = body[:n*tagSize], body[n*tagSize:]
	commands, notes := 0, 0
	for at := 0; at < len(s.tags); at += tagSize {
		t, f := splitTag(binary.LittleEndian.Uint16(s.tags[at:]))
		if t.noteLength() > MaxNote {
			return storedBatch{}, longNote(t.noteLength())
		}
		if f > idForm || f != fullForm && s.rules == market.Rules1 {
			return storedBatch{}, fmt.Errorf("record %d of the batch has a command of an unknown form", at/tagSize+1)
		}
		commands, notes = commands+f.size(), notes+t.noteLength()
	}
	if commands+notes != len(body) {
		return storedBatch{}, fmt.Errorf("the batch has %d bytes of commands and notes, where its records have %d", len(body), commands+notes)
	}
	s.commands, s.notes = body[:commands], body[commands:]
	if len(s.appendage) > 0 {
		err = new(market.Appendage).UnmarshalBinary(s.appendage)
	}
	if err != nil {
		return storedBatch{}, err
	}
	return s, nil
}

// readBatchHeader returns the number of a log record's records, and what lies between its header and its appendage.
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
	s.time = market.Time(le.Uint64(body[10:]))
	appended, body := int(le.Uint16(body[18:])), record[batchHeaderSize2:]
	switch {
	case s.rules == market.Rules1:
		return s, 0, nil, errors.New("the batch is of version 2, and under rules that are stored in version 1")
	case appended > min(len(body), market.MaxAppendage):
		return s, 0, nil, fmt.Errorf("a batch of %d bytes cannot hold an appendage of %d", len(record), appended)
	}
	body, s.appendage = body[:len(body)-appended], body[len(body)-appended:]
	return s, records, body, nil
}

// readInto makes b the next records: as many as it has capacity for, and as fit a message of so many bytes.
func (s *storedBatch) readInto(b *batch, bytes int) {
	b.reset()
	b.capacity, b.rules, b.flags = s.capacity, s.rules, replayed
	b.witness, s.witness = s.witness, witness{}
	for len(s.tags) > 0 && len(b.tags) < cap(b.tags) {
		t, f := splitTag(binary.LittleEndian.Uint16(s.tags))
		if b.size()+recordSize+t.noteLength()+len(s.appendage) > bytes {
			break
		}
		b.commands, b.tags = append(b.commands, market.Command{Time: s.time}), append(b.tags, t)
		f.unpack(b.last(), s.commands)
		s.time = b.last().Time
		if t.noteOnly() || !aboutAnOrder(b.last()) {
			b.flags |= mixed
		}
		b.notes = append(b.notes, s.notes[:t.noteLength()]...)
		s.tags, s.commands, s.notes = s.tags[tagSize:], s.commands[f.size():], s.notes[t.noteLength():]
	}
	s.open = len(s.tags) > 0
	switch {
	case s.open:
		b.flags |= continued
	case len(s.appendage) > 0:
		b.flags, b.appendage = b.flags|mixed, append(b.appendage, s.appendage...)
	}
}
