package engine

import (
	"fmt"
	"math/bits"
	"unsafe"

	"github.com/lastcall/lastcall/market"
)

// fold adds events to a running digest, which lets replicas be compared at any record without a walk of their
// books. Each word of an event is multiplied by an odd number of its own, which loses no bit, so a change in any one
// word always shows. Journals hold the result, so the numbers never change. It is no defence against a forger.
func fold(digest uint64, events []market.Event) uint64 {
	for i := range events {
		w := (*[eventSize / 8]uint64)(unsafe.Pointer(&events[i]))
		sum := w[0]*0x9e3779b97f4a7c15 + w[1]*0xbf58476d1ce4e5b9 + w[2]*0x94d049bb133111eb + w[3]*0xd6e8feb86659fd93 +
			w[4]*0xa0761d6478bd642f + w[5]*0xe7037ed1a0b428db + w[6]*0x8ebc6af09c88c6e3 + w[7]*0x589965cc75374cc3
		digest = bits.RotateLeft64(digest^sum, 29) * 0x2545f4914f6cdd1d
	}
	return digest
}

// witness is what a log record says of the events that came before it. A record is written before its own events are
// known, so it gives the digest as it stood after an earlier one: the latest that had been released.
type witness struct {
	digest uint64
	lag    uint8 // how many log records earlier that was; zero if the record says nothing
}

const maxLag = 255

// digests remembers the digest after each of the latest log records.
type digests struct {
	after    [maxLag + 1]uint64 // indexed by the record's number modulo its length
	verified uint64             // the last log record that a witness has confirmed, or where the replay began
}

func (d *digests) note(logRecord, digest uint64) { d.after[logRecord%uint64(len(d.after))] = digest }

// witness returns what a log record is to say, when those up to another have been released.
func (d *digests) witness(logRecord, released uint64) witness {
	if logRecord-released > maxLag {
		return witness{}
	}
	return witness{d.after[released%uint64(len(d.after))], uint8(logRecord - released)}
}

// check compares the witness of a log record with what the replay has made of the records before it.
func (d *digests) check(logRecord uint64, w witness) error {
	if w.lag == 0 || logRecord <= d.verified+uint64(w.lag) {
		return nil
	}
	earlier := logRecord - uint64(w.lag)
	if d.after[earlier%uint64(len(d.after))] != w.digest {
		return &DivergenceError{d.verified + 1, earlier}
	}
	d.verified = earlier
	return nil
}

// DivergenceError says that a replay of the log gives other events than its records gave when they were written.
type DivergenceError struct {
	// The first difference lies in the log records from First to Last.
	First, Last uint64
}

func (e *DivergenceError) Error() string {
	place := fmt.Sprintf("log record %d", e.Last)
	if e.First != e.Last {
		place = fmt.Sprintf("one of the log records %d to %d", e.First, e.Last)
	}
	return place + " replays to other events than it gave when it was written; this program does not match orders as the one that wrote it did"
}
